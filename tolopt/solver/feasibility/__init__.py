"""Places nominals, and settles whether any valid answer exists."""
