"""From the bytes of a Dynare file or a CSV table to plain data."""
