"""Ask the solver the two questions of an explanation: is it feasible, and how tight can it be?

The solver takes only plain linear chains. These functions first expand an assembly into such
chains, and replace each chain that is judged by its true share of rejects by a stand-in.
"""

from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.assembly.counts import enumerate_shim_runs, relax_shim_steps
from tolopt.resolve.assembly.expansion import expand_to_plain_network
from tolopt.resolve.network import Network, Sizes
from tolopt.resolve.risk_rules import find_risk_rules
from tolopt.solver import allocation
from tolopt.solver.model.menus import list_links_without_widths
from tolopt.solver.nonlinear.stand_ins import substitute_risk_stand_ins
from tolopt.util.budget import Clock

# Stand-ins depend on where the nominals lie, and the nominals are placed by the stand-ins. So
# where there are any to place, the stand-ins are made a second time, at the new placing.
_PLACING_ROUNDS = 2


def is_feasible(network: Network, clock: Clock) -> bool:
    """Return whether any sizes meet every chain. Raises `OutOfTime` if that cannot be settled.

    A given set of shims is first tried as if it had every size between its ends, which rules out
    most failures in one test. Then each promising stretch of the set is tried with its real steps.
    """
    relaxed = relax_shim_steps(network)
    if relaxed is not network and not _can_be_met(expand_to_plain_network(relaxed), clock):
        return False
    return any(
        _can_be_met(expand_to_plain_network(variant), clock)
        for variant in enumerate_shim_runs(network)
    )


def find_tightest_sizes(network: Network, clock: Clock) -> Sizes:
    """Return every link at its tightest tolerance, with its nominal placed as well as it can be.

    The links that the expansion of an assembly adds are included.
    """
    return allocation.find_tightest_sizes(
        _replace_risk_chains(expand_to_plain_network(network), clock), clock
    )


def _can_be_met(plain: Network, clock: Clock) -> bool:
    """Return whether a network is feasible, once any assembly in it has been expanded."""
    return allocation.is_feasible(_replace_risk_chains(plain, clock), clock)


def _replace_risk_chains(plain: Network, clock: Clock) -> Network:
    """Replace each chain that is under a rule on risk by its stand-in at the tightest sizes."""
    if not find_risk_rules(plain).chains or list_links_without_widths(plain):
        return plain
    stack, linear = Stack(plain), plain
    for _ in range(_PLACING_ROUNDS if plain.has_positions else 1):
        verdict = Verdict(plain, stack, allocation.find_tightest_sizes(linear, clock))
        linear = substitute_risk_stand_ins(plain, verdict.risks.stand_ins().values())
    return linear
