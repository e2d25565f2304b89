"""Shows and saves results."""
