"""Reads a sheet by its `Layout`, into a problem's data."""
