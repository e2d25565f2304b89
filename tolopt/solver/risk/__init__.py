"""Allocates to the true share of rejects, as a sequence of problems that the formula states."""
