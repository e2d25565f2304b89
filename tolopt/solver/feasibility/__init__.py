"""Place the nominals for given tolerances, and decide whether any valid allocation exists."""
