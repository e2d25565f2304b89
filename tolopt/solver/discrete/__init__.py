"""Searches the choices of process and the rounded widths."""
