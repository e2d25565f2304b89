"""Lower bounds on the cost, which prove how close to the cheapest an allocation is.

There are three: Lagrangian relaxation (`lagrangian`), variable elimination (`elimination`) and
outer approximation by a MILP (`outer`). The other modules build or narrow that MILP.

The notation is that of `Program`: T is a tolerance, x is the move of a nominal or free field, and R
is a statistical chain's root sum of squares. A *cone* is the constraint R² ≥ Σ squares·T² + base. A
*piece* is one way to make a link: a process with a range of widths over which its cost is convex.
"""
