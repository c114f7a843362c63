"""Runs Django's and SQLAlchemy's own tests on nextkey: `make suites`."""
