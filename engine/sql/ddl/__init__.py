"""Statements that define things. Each makes new definitions, checks them, and hands them to the catalog in one step."""

from . import alter_table, create_table, databases, drop, maintenance, rename, views

__all__ = ["alter_table", "create_table", "databases", "drop", "maintenance", "rename", "views"]
