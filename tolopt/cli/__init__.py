"""Thin commands over the library calls."""
