"""Finds where everything is on a sheet, as a `Layout` that the user can correct."""
