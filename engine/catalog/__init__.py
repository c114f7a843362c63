"""Databases, table definitions and metadata locks."""
