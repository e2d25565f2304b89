"""Planners derive links and chains for the one allocator, and read their sheets off its result."""
