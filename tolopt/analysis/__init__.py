"""Judges sizes against requirements. It knows nothing of how they were chosen."""
