"""States the problem in Pyomo, and compiles it to arrays."""
