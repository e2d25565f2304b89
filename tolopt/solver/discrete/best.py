"""The incumbent of a program."""

from dataclasses import dataclass, field

from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import CONTINUOUS_GAP, DISCRETE_GAP, Clock
from tolopt.util.incumbent import Incumbent


@dataclass
class BestPoint(Incumbent[Point]):
    program: Program = field(kw_only=True)

    @classmethod
    def of(cls, program: Program, clock: Clock) -> "BestPoint":
        is_discrete = program.has_choices or program.is_rounded
        return cls(clock, DISCRETE_GAP if is_discrete else CONTINUOUS_GAP, program=program)

    def consider(self, point: Point | None) -> bool:
        """True if the point is valid and the best so far."""
        if point is None or not self.program.holds(point):
            return False
        return self.offer(point, self.program.cost(point))
