"""The global methods, and the Newton iteration that they share."""
