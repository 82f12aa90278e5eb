"""What a global solve attempts, within what budget, and what it records."""
