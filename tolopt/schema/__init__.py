"""What the user states and what comes back, as frozen data."""
