"""Timelines: scripts of several clients' statements, played on a private engine and drawn as text or as a page."""
