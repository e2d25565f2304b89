"""For the designer: what opening each of the dearest tolerances by one grade would save."""

from collections.abc import Callable, Iterator
from typing import Any

from tolopt.kinds.derived.figures import Row
from tolopt.kinds.result import Result
from tolopt.kinds.route.inputs import Route
from tolopt.resolve.chains import limits_of
from tolopt.resolve.changes import changed
from tolopt.resolve.units import grade_widths
from tolopt.route_search.building import Building, Candidate
from tolopt.route_search.candidates import Options
from tolopt.route_search.part import Part, part_of
from tolopt.route_search.reasons import differences
from tolopt.route_search.search import Search
from tolopt.route_search.sequences import Stage, Toolroom
from tolopt.schema.base import plain
from tolopt.schema.notation import read_size
from tolopt.util.budget import DISCRETE_GAP
from tolopt.util.text import clean, number

_MOST_ENTRIES = 3
_GRADE = 1.6  # each ISO grade is about this much wider than the one before


def savings(
    best: Building, result: Result, cost: float, search: Callable[[Options], Search]
) -> Iterator[Row]:
    """Each is planned again near the best route, so the saving is the least that can be had."""
    part = best.part
    dearness = _dearness(best, result)
    for entry in sorted(dearness, key=lambda name: -dearness[name][0])[:_MOST_ENTRIES]:
        words, changes = _opened(part, entry)
        options = Options.of(Toolroom(part_of(Route(**changed(plain(part.drawing), changes)))))
        other = search(options)
        other.run(_near(best.candidate, options, dearness[entry][1]), patience=0)
        if (found := other.best.answer) is not None:
            saving = cost - other.best.cost
            is_real = saving > DISCRETE_GAP * cost  # less lies within the proof's gap
            yield {
                "entry": entry,
                "cost": dearness[entry][0],
                "opened": words,
                "saving": saving * is_real,
                "saves": number(saving, 3) if is_real else "nothing",
                "change": differences(best, found.building) or "none",
            }


def _dearness(best: Building, result: Result) -> dict[str, tuple[float, list[str]]]:
    """For each entry: what the cuts beyond roughing cost on its surfaces, and those surfaces."""
    costs = {row["name"]: float(row.get("cost") or 0) for row in result.sheets["operations"].rows}
    spent = dict.fromkeys(best.sequences, 0.0)
    for name, (surface, index) in best.made.items():
        spent[surface] += costs[name] * (best.sequences[surface][index].stage > Stage.ROUGH)
    surfaces: dict[str, list[str]] = {size.entry: list(size.faces) for size in best.part.lengths}
    for surface, need in best.part.needs.items():
        for key, entry in need.entries.items():
            if surface not in surfaces.setdefault(entry, []) and (
                key != "runout" or best.candidate.dialled_in or _is_full(result, entry)
            ):
                surfaces[entry].append(surface)
    found = {
        entry: (max((spent[s] for s in own), default=0.0), own) for entry, own in surfaces.items()
    }
    return {entry: own for entry, own in found.items() if own[0] > 0}


def _is_full(result: Result, entry: str) -> bool:
    chain = result.chains[entry]
    return _GRADE**2 * chain.spread > (chain.required.tolerance or 0.0)


def _opened(part: Part, name: str) -> tuple[str, dict[str, Any]]:
    """A fit keeps its limit nearest to the nominal. The roughness goes up a class with it."""
    entry, words, keys = part.drawing.drawing[name], [], dict[str, Any]()
    least, most = limits_of(entry, part.drawing)
    if entry.runout and most:
        keys["max"] = float(number(_GRADE * most, 2))
        words.append(f"runout {number(keys['max'])}")
    elif least is not None and most is not None:
        width, middle = most - least, (least + most) / 2
        nominal = (entry.dim and read_size(entry.dim).nominal) or middle
        grades = grade_widths(nominal, part.drawing.unit).values()
        more = min((own for own in grades if own > 1.2 * width), default=_GRADE * width) - width
        below = 0.5 if abs(middle - nominal) < 1e-6 * width else float(middle < nominal)
        keys = {
            "min": clean(least - below * more, middle),
            "max": clean(most + (1 - below) * more, middle),
        }
        words.append(f"{number(keys['min'])} to {number(keys['max'])}")
        if entry.dim:  # the nominal stays, since it decides which band of the tables is read
            upper, lower = (clean(keys[key] - nominal, middle) for key in ("max", "min"))
            keys = {"dim": f"{nominal:.9f} {upper:+.9f}/{lower:+.9f}"}
    if entry.ra is not None:
        keys["ra"] = 2 * entry.ra
        words.append(f"Ra {number(2 * entry.ra)}")
    return ", ".join(words), {f"drawing.{name}.{key}": value for key, value in keys.items()}


def _near(best: Candidate, options: Options, surfaces: list[str]) -> Iterator[Candidate]:
    cheapest = options.tidied(
        best.changed({surface: options.sequences[surface][0] for surface in surfaces})
    )
    yield from (cheapest._replace(dialled_in=False), cheapest, best)
