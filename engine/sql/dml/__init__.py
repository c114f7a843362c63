"""The statements that write rows."""
