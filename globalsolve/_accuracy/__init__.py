"""Euler and portfolio errors of any rule."""
