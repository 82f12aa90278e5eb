"""Paths, moments and responses of any rule."""
