"""The incumbent of a search over a program: its best valid point so far, and the bound."""

from dataclasses import dataclass, field

from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import CONTINUOUS_GAP, DISCRETE_GAP, Clock
from tolopt.util.incumbent import Incumbent


@dataclass
class BestPoint(Incumbent[Point]):
    """The cheapest valid point found so far for a program, with the lower bound proven so far."""

    program: Program = field(kw_only=True)

    @classmethod
    def of(cls, program: Program, clock: Clock) -> "BestPoint":
        """Start with no answer, and with the wider target gap if anything is chosen or rounded."""
        is_discrete = program.has_choices or program.is_rounded
        return cls(clock, DISCRETE_GAP if is_discrete else CONTINUOUS_GAP, program=program)

    def consider(self, point: Point | None) -> bool:
        """Keep the point if it is valid and the cheapest so far, and return whether it was kept."""
        if point is None or not self.program.holds(point):
            return False
        return self.offer(point, self.program.cost(point))
