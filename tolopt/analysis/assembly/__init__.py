"""Judges an expanded assembly, and tells of it in the user's own links and chains."""
