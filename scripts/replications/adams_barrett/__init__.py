"""The tables and figures of Adams and Barrett (2018)."""
