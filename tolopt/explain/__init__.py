"""Says why no allocation exists, and what to change."""
