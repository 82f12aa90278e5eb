"""The `Solution` that users hold, and what is computed from it."""
