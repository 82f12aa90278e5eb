"""Compare the solutions of one model by several methods."""
