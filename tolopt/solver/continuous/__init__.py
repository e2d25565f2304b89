"""Solve the convex problem that is left when every process is chosen and nothing is rounded."""
