"""The allocator: one Pyomo model, refined on HiGHS to a proven optimum."""
