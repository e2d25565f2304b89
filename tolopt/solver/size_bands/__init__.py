"""Decides which ISO size bands a solved nominal may choose from."""
