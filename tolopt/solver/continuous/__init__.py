"""Solves the convex problem that is left with processes held and nothing rounded."""
