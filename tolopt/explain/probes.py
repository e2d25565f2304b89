"""The two questions that an explanation asks of the allocator, of an assembly as well."""

from tolopt.allocate import allocation
from tolopt.budget import Clock
from tolopt.network.assembly.counts import with_each_run, without_steps
from tolopt.network.assembly.expansion import as_plain
from tolopt.network.model import Network, Sizes


def is_feasible(network: Network, clock: Clock) -> bool:
    if (relaxed := without_steps(network)) is not network and not allocation.is_feasible(
        as_plain(relaxed), clock
    ):
        return False
    return any(allocation.is_feasible(as_plain(own), clock) for own in with_each_run(network))


def tightest_sizes(network: Network, clock: Clock) -> Sizes:
    """With those of the links that an expansion adds."""
    return allocation.tightest_sizes(as_plain(network), clock)
