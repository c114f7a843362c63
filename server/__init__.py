"""What people start and call."""
