"""Allocates chains by their true functions, as a sequence of linear problems."""
