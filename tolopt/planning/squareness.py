"""Finds the lengths of a solved route that are closer than their datum may be square."""

from collections.abc import Iterator

from tolopt.engine.result import Result
from tolopt.planning.assumptions import ROUGH_SQUARENESS
from tolopt.planning.building import Building
from tolopt.planning.sequences import Stage
from tolopt.text import number


def doubts(building: Building, result: Result) -> Iterator[tuple[str, str]]:
    """By cut. The chains cannot see this, since they take a tolerance to include the runout."""
    runouts = {
        face: (entry.get("spatial_error", 0.0), "raw")
        for entry in building.blank.values()
        for face in entry.get("between", ())
    }
    for operation in building.operations:
        in_this_grip: set[str] = set()
        for name, cut in operation.get("cuts", {}).items():
            if cut.get("regrip"):
                in_this_grip = set()
            if (face := cut.get("face")) is None:
                continue
            datum, width = cut["from"], result.links[name].tolerance
            runout, state = runouts[datum]
            if datum not in in_this_grip and width < runout * (1 - 1e-9):
                yield (
                    name,
                    (
                        f"{name} holds {number(width)} from the {state} face {datum}, which may "
                        f"run out by more. Square {datum} first, or expect some rejects there."
                    ),
                )
            is_rough = building.sequences[face][building.made[name][1]].stage == Stage.ROUGH
            runouts[face] = building.part.mm(ROUGH_SQUARENESS) * is_rough, "roughed"
            in_this_grip.add(face)
