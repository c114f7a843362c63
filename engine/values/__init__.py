"""Types, conversions, collations, time and JSON."""
