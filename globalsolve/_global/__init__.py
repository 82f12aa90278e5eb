"""The global methods."""
