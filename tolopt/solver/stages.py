"""The stages of a solve, in the order in which a network passes through them."""

from tolopt.solver.allocation import allocate
from tolopt.solver.nonlinear.allocation import allocate_nonlinear, needs_cuts
from tolopt.solver.risk.search import allocate_at_risk, has_risk_rules
from tolopt.solver.shim_counts import allocate_assembly, is_assembly
from tolopt.solver.shop_numbers import allocate_in_shop_numbers, wants_shop_numbers
from tolopt.solver.stage import Pipeline, Stage

ASSEMBLY = Stage("assembly", is_assembly, allocate_assembly)
"""States shims, fitted links, play and temperatures as plain chains, and counts shims' sizes."""

SHOP_NUMBERS = Stage("shop numbers", wants_shop_numbers, allocate_in_shop_numbers)
"""Allows only round tolerances and nominals, and finer ones where there is no other answer."""

RISK = Stage("risk", has_risk_rules, allocate_at_risk)
"""States each promise on the true share of rejects as chains that the root-sum formula judges."""

NONLINEAR = Stage("nonlinear", needs_cuts, allocate_nonlinear)
"""States each nonlinear chain as linear cuts."""

LINEAR = Stage("linear", lambda _: True, lambda network, clock, _: allocate(network, clock))
"""Builds the Pyomo model, solves it with HiGHS, and rechecks the sizes as they will be printed."""

PIPELINE = Pipeline((ASSEMBLY, SHOP_NUMBERS, RISK, NONLINEAR, LINEAR))
