"""The two questions that an explanation asks of the allocator, of an assembly as well."""

from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.assembly.counts import with_each_run, without_steps
from tolopt.resolve.assembly.expansion import as_plain
from tolopt.resolve.network import Network, Sizes
from tolopt.resolve.risk_rules import find_risk_rules
from tolopt.solver import allocation
from tolopt.solver.model.menus import without_widths
from tolopt.solver.nonlinear.stand_ins import with_risk_stand_ins
from tolopt.util.budget import Clock

_TURNS = 2  # of placing the nominals by the stand-ins that were made at the last placing


def is_feasible(network: Network, clock: Clock) -> bool:
    """Whether any sizes meet every chain."""
    relaxed = without_steps(network)
    if relaxed is not network and not _can_be_met(as_plain(relaxed), clock):
        return False
    return any(_can_be_met(as_plain(own), clock) for own in with_each_run(network))


def tightest_sizes(network: Network, clock: Clock) -> Sizes:
    """Every link at its tightest, placed as well as can be, with those that an expansion adds."""
    return allocation.tightest_sizes(_by_formula(as_plain(network), clock), clock)


def _can_be_met(plain: Network, clock: Clock) -> bool:
    return allocation.is_feasible(_by_formula(plain, clock), clock)


def _by_formula(plain: Network, clock: Clock) -> Network:
    """With the chains under a rule on risk replaced by their stand-ins at the tightest sizes."""
    if not find_risk_rules(plain).chains or without_widths(plain):
        return plain
    stack, linear = Stack(plain), plain
    for _ in range(_TURNS if plain.has_positions else 1):
        verdict = Verdict(plain, stack, allocation.tightest_sizes(linear, clock))
        linear = with_risk_stand_ins(plain, verdict.risks.stand_ins().values())
    return linear
