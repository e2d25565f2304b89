"""Judge sizes against the requirements of a network.

This package cannot import the solver and knows nothing of how the sizes were chosen, so it is an
independent check on the solver's answers. `verdict` is the entry point.
"""
