"""Runs the search, and works its best route out to a result."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from tolopt import api
from tolopt.kinds.derived.figures import Row
from tolopt.kinds.result import Result
from tolopt.kinds.route.inputs import Route
from tolopt.resolve.changes import changed
from tolopt.route_search.building import Unheld
from tolopt.route_search.candidates import Options
from tolopt.route_search.dead_ends import unmakeable
from tolopt.route_search.dear_tolerances import savings
from tolopt.route_search.part import part_of
from tolopt.route_search.reach import refuse_unreachable
from tolopt.route_search.reasons import differences, reasons
from tolopt.route_search.search import Data, Proposal, Search
from tolopt.route_search.sequences import Toolroom
from tolopt.schema.base import Attached, plain
from tolopt.schema.result import Clash, Conflict, Planning, Sheet
from tolopt.schema.study_result import CaseResult
from tolopt.studies.cases import Case
from tolopt.studies.inputs import Variant
from tolopt.studies.supervision import Supervisor
from tolopt.studies.workers import Job, run_all
from tolopt.util.budget import Clock
from tolopt.util.errors import InputError, refusal
from tolopt.util.text import clean, listing, number

_RUNNERS_UP = 5
_LAST_SOLVE = 5.0  # seconds for the best route, however short the time limit
_ASSUMED = (
    "The blank, the set-up errors and what heat treatment holds and distorts are assumed. Put your "
    "own into the route file, and solve it again."
)


def propose(
    drawing: Route,
    clock: Clock,
    executor: Supervisor | None,
    workers: int,
    progress: Callable[[int, float | None], None] | None,
) -> Result:
    refuse_unreachable(part := part_of(drawing))
    warnings, options = (room := Toolroom(part)).check(), Options.of(room)

    def judge(routes: Sequence[Data]) -> list[CaseResult]:
        if progress is not None:
            progress(search.tried, search.best.cost if search.best.answer else None)
        cases = [Case("", "", Variant.model_construct(set=data), {}) for data in routes]
        job = Job({}, "cost", clock.left, clock.memory)
        results = run_all(job, cases, executor, workers, clock.stop, None)
        if executor is not None and executor.trouble:
            # Routes that were never solved must not be taken for routes that cannot be made.
            return run_all(job._replace(time_limit=clock.left), cases, None, 1, clock.stop, None)
        return results

    search = Search(options, judge, clock)
    if clashes := unmakeable(options):
        return _without_a_route(search, warnings, clashes)
    with suppress(KeyboardInterrupt):
        search.run(options.first())
    if (best := search.best.answer) is None:
        return _without_a_route(search, warnings, _clashes(search))
    complete = bool(clock.left)
    data, result = _worked_out(best, clock)
    opened = list(
        savings(best.building, result, search.best.cost, lambda own: Search(own, judge, clock))
    )
    sheets = {
        "reasons": _sheet(
            "Why each operation is there",
            reasons(best.building, result),
            operation="Operation",
            why="Why",
        )
    }
    sheets |= result.sheets
    sheets["runners_up"] = _sheet(
        "Runners-up", _runners_up(search, best), more="Costs more", change="Route"
    )
    columns = {
        "entry": "Entry",
        "cost": "Finishing costs",
        "opened": "Opened to",
        "saves": "Saves",
    }
    sheets["openings"] = _sheet(
        "What one grade wider would save", opened, **columns, change="Change to the route"
    )
    route = _sized(data, result)
    planning = Planning(
        tried=search.tried,
        pruned=search.pruned,
        complete=complete,
        sizes_proven=result.status == "optimal",
        route=route,
    )
    keys = {"status": "feasible", "lower_bound": None, "gap": None, "planning": planning}
    remarks = {
        "warnings": [*warnings, *result.warnings],
        "notes": [_ASSUMED, *_read_as(room), *result.notes],
    }
    planned = result.model_copy(update=keys | remarks | {"sheets": sheets})
    planned._input = Attached(Route(**route))
    return planned


def _worked_out(best: Proposal, clock: Clock) -> tuple[Data, Result]:
    """Loose lengths that leave a cut more stock than it takes are held closer, if they can be."""

    def solved(data: Data) -> Result:
        return api.solve_within(
            Route(**data), replace(clock.with_grace(), seconds=max(clock.left, _LAST_SOLVE))
        )

    result, changes = solved(best.data), Data()
    for name, (surface, _) in best.building.made.items():
        stock, kind = result.chains.get(f"{name}.stock"), best.building.part.needs[surface].kind
        most = best.building.room.shop.find(
            result.links[name].process or "", (kind,)
        ).process.most_stock
        if (
            stock
            and most
            and (stock.max or 0)
            > (limit := most * (1 if kind == "face" else 2))
            > (stock.required.min or 0)
        ):
            changes |= {
                f"cuts.{name}.max_stock": limit,
                f"cuts.{name}.process": result.links[name].process,
            }
    data = changed(best.data, changes)
    if changes and api.decide_only(Route(**data), _LAST_SOLVE, None, clock.memory).is_valid:
        return data, solved(data)
    return best.data, result


def _sheet(title: str, rows: Any, **columns: str) -> Sheet:
    return Sheet(title=title, columns=columns, rows=list(rows))


def _read_as(room: Toolroom) -> list[str]:
    part, notes = room.part, []
    for is_plating, word in ((True, "plating"), (False, "hardening")):
        guessed = (own.entry for own in part.layers if own.is_plating == is_plating)
        if names := [name for name in guessed if part.drawing.drawing[name].by is None]:
            notes.append(f"By its depth, {listing(names)} is made by {word}. `by` says otherwise.")
    for name, entry in part.drawing.drawing.items():
        if entry.keyway and entry.of is None:
            notes.append(
                f"By its size, {name} lies in {part.keyways[entry.keyway]}. `of` says otherwise."
            )
    return notes


def _runners_up(search: Search, best: Proposal) -> list[Row]:
    """Those that a bound ruled out come with what they would cost more at least."""
    others = [(cost, "", own) for cost, own in search.solved if own is not best]
    others += [(own.bound, "at least ", own) for own in search.dearer]
    rows: list[Row] = []
    for cost, words, proposal in sorted(others, key=lambda own: own[0])[:_RUNNERS_UP]:
        extra = max(clean(cost - search.best.cost, 1e4 * cost), 0.0)
        change = differences(best.building, proposal.building) or "the same cuts, in other grips"
        rows.append({"extra": extra, "more": f"{words}{number(extra, 3)}", "change": change})
    return rows


def _sized(data: Data, result: Result) -> Data:
    """With each process and tolerance written. The nominals stay free, to follow later edits."""
    data = plain(data)
    for operation in data["operations"]:
        for name, cut in operation.get("cuts", {}).items():
            if link := result.links.get(name):
                cut |= {"process": link.process, "tolerance": link.tolerance}
    for name, entry in data["blank"].items():
        if not {"dim", "tolerance", "upper"} & entry.keys():
            entry["tolerance"] = result.links[name].tolerance
    return data


def _clashes(search: Search) -> list[Clash]:
    """Those of the route that came nearest, with the remedies that the drawing can take."""
    if search.nearest is None:
        if isinstance(search.fault, InputError) and search.clock.left:
            raise search.fault
        if isinstance(search.fault, Unheld) and search.clock.left:
            raise refusal(
                f"no grip leaves {search.fault} free to be cut. Write this route yourself."
            )
        return []
    if not search.clock.left:
        return []
    conflict = api.solve(search.nearest[1].data, time_limit=search.clock.left).conflict
    return [
        clash.model_copy(
            update={
                "remedies": [
                    r.model_copy(update={"cost": None})  # planned anew, it may get another route
                    for r in clash.remedies
                    if not any(p.startswith(("operations", "cuts")) for p in r.changes)
                ]
            }
        )
        for clash in (conflict.clashes if conflict else ())
    ]


def _without_a_route(search: Search, warnings: list[str], clashes: list[Clash]) -> Result:
    drawing, complete = search.options.room.part.drawing, bool(clashes or search.clock.left)
    result = Result(
        status="infeasible" if complete else "timeout",
        kind="route",
        title=drawing.title,
        unit=drawing.unit,
        conflict=Conflict.of(clashes) if clashes else None,
        planning=Planning(
            tried=search.tried,
            pruned=search.pruned,
            complete=complete,
            sizes_proven=False,
            route=None,
        ),
        warnings=warnings,
        notes=[_ASSUMED] if search.nearest else [],
    )
    result._input = Attached(Route(**search.nearest[1].data) if search.nearest else drawing)
    return result
