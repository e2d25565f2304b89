"""Tell the designer what opening each of the dearest tolerances by one grade would save."""

import logging
from collections.abc import Callable, Iterator
from typing import Any

from tolopt.kinds.result import Result
from tolopt.kinds.route.inputs import Route
from tolopt.kinds.route.rows import OpeningRow
from tolopt.resolve.chains import read_chain_limits
from tolopt.resolve.changes import apply_path_changes
from tolopt.resolve.units import look_up_grade_widths
from tolopt.route_search.building import Candidate, RouteBuilder
from tolopt.route_search.candidates import Options
from tolopt.route_search.part import TurnedPart, read_part
from tolopt.route_search.reasons import describe_differences
from tolopt.route_search.search import RouteSearch
from tolopt.route_search.sequences import Phase, Toolroom
from tolopt.schema.base import to_plain_data
from tolopt.schema.notation import read_size
from tolopt.util.budget import DISCRETE_GAP
from tolopt.util.text import drop_float_error, format_number

_MOST_ENTRIES = 3
_GRADE = 1.6  # each ISO grade is about this much wider than the one before
_NEXT_GRADE = 1.2  # a grade must be this much wider than the present width to count as the next
_CENTRED = 1e-6  # a field this near its nominal, as a share of its width, is symmetric

logger = logging.getLogger(__name__)


def find_savings(
    best: RouteBuilder, result: Result, cost: float, make_search: Callable[[Options], RouteSearch]
) -> Iterator[OpeningRow]:
    """Yield a row for each of the dearest drawing entries, with what opening it would save.

    `result` and `cost` belong to the `best` route. Each opened drawing is planned again only near
    that route, so the saving is the least that can be had.
    """
    part = best.part
    finishing = _sum_finishing_costs(best, result)
    for entry in sorted(finishing, key=lambda name: -finishing[name][0])[:_MOST_ENTRIES]:
        finishing_cost, surfaces = finishing[entry]
        description, changes = _open_entry(part, entry)
        logger.info("Planning again with %r opened to %s", entry, description)
        drawing = Route(**apply_path_changes(to_plain_data(part.drawing), changes))
        options = Options.of(Toolroom(read_part(drawing)))
        search = make_search(options)
        search.run(_propose_nearby(best.candidate, options, surfaces), patience=0)
        proposal = search.best.answer
        if proposal is None:
            continue
        saving = cost - search.best.cost
        is_real = saving > DISCRETE_GAP * cost  # less lies within the proof's gap
        yield {
            "entry": entry,
            "cost": finishing_cost,
            "opened": description,
            "saving": saving * is_real,
            "saves": format_number(saving, 3) if is_real else "nothing",
            "change": describe_differences(best, proposal.building) or "none",
        }


def _sum_finishing_costs(best: RouteBuilder, result: Result) -> dict[str, tuple[float, list[str]]]:
    """Return, for each drawing entry, the cost of finishing its dearest surface, and its surfaces.

    Finishing means every cut after roughing. Entries that cost nothing are left out, and so are
    runouts that are met easily.
    """
    costs = {row["name"]: float(row.get("cost") or 0) for row in result.sheets["operations"].rows}
    spent = dict.fromkeys(best.sequences, 0.0)
    for name, (surface, index) in best.made.items():
        if best.sequences[surface][index].phase > Phase.ROUGH:
            spent[surface] += costs[name]
    surfaces_by_entry = {length.entry: list(length.faces) for length in best.part.lengths}
    for surface, need in best.part.needs.items():
        for key, entry in need.entries.items():
            surfaces = surfaces_by_entry.setdefault(entry, [])
            if surface in surfaces:
                continue
            if key != "runout" or best.candidate.dialled_in or _is_nearly_used_up(result, entry):
                surfaces.append(surface)
    finishing = {}
    for entry, surfaces in surfaces_by_entry.items():
        dearest = max((spent[surface] for surface in surfaces), default=0.0)
        if dearest > 0:
            finishing[entry] = (dearest, surfaces)
    return finishing


def _is_nearly_used_up(result: Result, entry: str) -> bool:
    """Tell whether a requirement's spread is within two grades of what it allows."""
    chain = result.chains[entry]
    return _GRADE**2 * chain.spread > (chain.required.tolerance or 0.0)


def _open_entry(part: TurnedPart, name: str) -> tuple[str, dict[str, Any]]:
    """Widen a drawing entry by one grade. Return the new limits in words, and the changes by path.

    A symmetric field grows on both sides. Any other keeps the limit that is nearer its nominal, as
    a fit does. The roughness goes up by a class too.
    """
    entry = part.drawing.drawing[name]
    words: list[str] = []
    keys: dict[str, Any] = {}
    least, most = read_chain_limits(entry, part.drawing)
    if entry.runout and most:
        keys["max"] = float(format_number(_GRADE * most, 2))
        words.append(f"runout {format_number(keys['max'])}")
    elif least is not None and most is not None:
        width, middle = most - least, (least + most) / 2
        nominal = (entry.dim and read_size(entry.dim).nominal) or middle
        grades = look_up_grade_widths(nominal, part.drawing.unit).values()
        wider = (grade for grade in grades if grade > _NEXT_GRADE * width)
        growth = min(wider, default=_GRADE * width) - width
        is_symmetric = abs(middle - nominal) < _CENTRED * width
        share_below = 0.5 if is_symmetric else float(middle < nominal)
        keys = {
            "min": drop_float_error(least - share_below * growth, middle),
            "max": drop_float_error(most + (1 - share_below) * growth, middle),
        }
        words.append(f"{format_number(keys['min'])} to {format_number(keys['max'])}")
        if entry.dim:  # the nominal stays, since it decides which band of the tables is read
            upper, lower = (drop_float_error(keys[key] - nominal, middle) for key in ("max", "min"))
            keys = {"dim": f"{nominal:.9f} {upper:+.9f}/{lower:+.9f}"}
    if entry.ra is not None:
        keys["ra"] = 2 * entry.ra
        words.append(f"Ra {format_number(2 * entry.ra)}")
    return ", ".join(words), {f"drawing.{name}.{key}": value for key, value in keys.items()}


def _propose_nearby(best: Candidate, options: Options, surfaces: list[str]) -> Iterator[Candidate]:
    """Yield the best route with these surfaces at their cheapest, and then as it is."""
    sequences = {surface: options.sequences[surface][0] for surface in surfaces}
    cheapest = options.tidy(best.replace_sequences(sequences))
    yield from (cheapest._replace(dialled_in=False), cheapest, best)
