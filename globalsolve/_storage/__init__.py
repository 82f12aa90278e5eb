"""Stored files: their container, their schema and its migrations, and fingerprints."""
