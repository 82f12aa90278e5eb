"""Solve one model at many calibrations, and gather the results in a table."""
