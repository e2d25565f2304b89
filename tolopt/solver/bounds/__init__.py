"""True lower bounds: the Lagrangian and the outer MILP."""
