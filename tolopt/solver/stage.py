"""Defines what a stage of a solve is, and how a list of stages is run.

A stage removes one difficulty from a network, such as its shims or its nonlinear chains. It hands
one or more simpler networks to the stages after it, and turns their answers into an answer for the
network that it was given. `stages.py` lists the stages in order.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

from tolopt.resolve.network import Network
from tolopt.solver.allocation import Allocation
from tolopt.util.budget import Clock

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stage:
    """A stage is one step of a solve, which removes one difficulty from a network."""

    name: str
    applies: Callable[[Network], bool]
    """Tells whether a network has this stage's difficulty. If not, the stage is skipped."""
    allocate: Callable[[Network, Clock, "Pipeline"], Allocation]
    """Finds the cheapest sizes, by solving simpler networks with the later stages."""


@dataclass(frozen=True)
class Pipeline:
    """A pipeline is the list of stages that a network has yet to pass through."""

    stages: tuple[Stage, ...]
    only_shop_numbers: bool = False
    """Calls a problem infeasible if it cannot be met in shop numbers on every link."""

    def allocate(self, network: Network, clock: Clock) -> Allocation:
        """Find the cheapest sizes, beginning with the first stage that applies to the network."""
        for index, stage in enumerate(self.stages):
            if stage.applies(network):
                logger.debug(
                    "Stage %r takes %d links and %d chains.",
                    stage.name,
                    len(network.links),
                    len(network.chains),
                )
                later = replace(self, stages=self.stages[index + 1 :])
                return stage.allocate(network, clock, later)
        raise ValueError("the last stage of a pipeline must apply to every network")

    def starting_at(self, stage: Stage) -> "Pipeline":
        """Return the pipeline without the stages that come before this one."""
        return replace(self, stages=self.stages[self.stages.index(stage) :])

    def strict(self) -> "Pipeline":
        """Return the same pipeline, allowing no exception to shop numbers."""
        return replace(self, only_shop_numbers=True)
