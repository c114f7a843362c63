"""Runs SET, SHOW and the account statements. Importing it registers their handlers."""

from . import accounts, grants, settings, show, show_create

__all__ = ["accounts", "grants", "settings", "show", "show_create"]
