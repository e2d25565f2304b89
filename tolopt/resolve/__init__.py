"""Resolve a problem as the user wrote it into a network: links and chains in plain numbers.

`resolver` is the entry point, and `network` defines what it returns. Names, drawing notation,
standard tables and equations are all worked out here, so later stages need not know them.
"""
