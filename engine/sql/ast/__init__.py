"""Syntax trees. The parser makes them, and nothing changes them afterwards."""
