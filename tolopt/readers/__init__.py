"""Reads problem files as people really save them, and writes files back safely."""
