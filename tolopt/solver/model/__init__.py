"""States a linear network as a Pyomo model, and compiles that model to arrays for the searches.

`formulation.py` is the model, `compiling.py` reads it, and `program.py` holds the arrays.
"""
