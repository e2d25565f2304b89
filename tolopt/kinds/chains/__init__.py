"""Solves or checks a `chains` problem, and assembles the result."""
