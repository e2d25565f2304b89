"""Run the route search for a drawing, and turn its outcome into a `Result`."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from tolopt import api
from tolopt.kinds.derived.figures import build_sheet
from tolopt.kinds.derived.origins import Role
from tolopt.kinds.registry import make_planner
from tolopt.kinds.result import Result, add_workings
from tolopt.kinds.route.inputs import Route
from tolopt.kinds.route.rows import RunnerUpRow
from tolopt.resolve.changes import apply_path_changes
from tolopt.route_search.building import RouteBuilder, Unheld
from tolopt.route_search.candidates import Options
from tolopt.route_search.dead_ends import find_dead_ends
from tolopt.route_search.dear_tolerances import find_savings
from tolopt.route_search.part import TurnedPart, read_part
from tolopt.route_search.reach import refuse_unreachable
from tolopt.route_search.reasons import describe_differences, explain_operations
from tolopt.route_search.search import Data, Proposal, RouteSearch
from tolopt.route_search.sequences import Toolroom
from tolopt.schema.base import to_plain_data
from tolopt.schema.result import Clash, Conflict, Planning, Sheet
from tolopt.schema.study_result import CaseResult
from tolopt.studies.cases import Case
from tolopt.studies.inputs import Variant
from tolopt.studies.supervision import Supervisor
from tolopt.studies.workers import CaseJob, run_cases
from tolopt.util.budget import Clock
from tolopt.util.errors import InputError, make_refusal
from tolopt.util.text import drop_float_error, format_number, join_names

logger = logging.getLogger(__name__)

_RUNNERS_UP = 5
_LAST_SOLVE = 5.0  # seconds for the best route, however short the time limit
# Makes `drop_float_error` drop four more digits of a cost, which are the solver's noise.
_NOISE_SCALE = 1e4
_ASSUMED = (
    "The blank, the set-up errors and what heat treatment holds and distorts are assumed. Put your "
    "own into the route file, and solve it again."
)


def propose_route(
    drawing: Route,
    clock: Clock,
    *,
    executor: Supervisor | None,
    workers: int,
    progress: Callable[[int, float | None], None] | None,
) -> Result:
    """Return the best route that the search finds, fully solved, or else why there is none.

    `progress` is called with the number of routes tried and the best cost. Raises `InputError` if
    the drawing is not of a part that can be turned.
    """
    part = read_part(drawing)
    refuse_unreachable(part)
    room = Toolroom(part)
    warnings = room.check_processes()
    options = Options.of(room)
    logger.info(
        "The part has %d surfaces, with %d sequences of cuts to choose from",
        len(options.sequences),
        sum(map(len, options.sequences.values())),
    )

    def solve_routes(routes: Sequence[Data]) -> list[CaseResult]:
        if progress is not None:
            progress(search.tried, search.best.cost if search.best.answer else None)
        # Each route runs as a case of a study, whose variant sets every key of an empty base.
        cases = [Case("", "", Variant.model_construct(set=data), {}) for data in routes]
        job = CaseJob({}, "cost", clock.left, clock.memory)
        results = run_cases(job, cases, executor, workers, clock.stop, None)
        if executor is not None and executor.trouble:
            # Routes that were never solved must not be taken for routes that cannot be made.
            return run_cases(job._replace(time_limit=clock.left), cases, None, 1, clock.stop, None)
        return results

    search = RouteSearch(options, solve_routes, clock)
    dead_ends = find_dead_ends(options)
    if dead_ends:
        return _report_no_route(search, warnings, dead_ends)
    with suppress(KeyboardInterrupt):
        search.run(options.propose_first())
    logger.info("The search solved %d routes and ruled out %d", search.tried, search.pruned)
    if search.best.answer is None:
        return _report_no_route(search, warnings, _explain_failure(search))
    return _report_route(search, search.best.answer, warnings)


def _report_route(search: RouteSearch, best: Proposal, warnings: list[str]) -> Result:
    """Solve the best route in full, and add the sheets and notes that explain it.

    The status is `feasible` with no bound, since a route that was not tried may be cheaper.
    """
    is_complete = bool(search.clock.left)
    data, result = _solve_best(best, search.clock)
    sheets = _build_sheets(search, best, result)
    route = _write_sizes(data, result)
    planning = Planning(
        tried=search.tried,
        pruned=search.pruned,
        complete=is_complete,
        sizes_proven=result.status == "optimal",
        route=route,
    )
    planned = result.model_copy(
        update={
            "status": "feasible",
            "lower_bound": None,
            "gap": None,
            "planning": planning,
            "warnings": [*warnings, *result.warnings],
            "notes": [_ASSUMED, *_note_guesses(best.building.part), *result.notes],
            "sheets": sheets,
        }
    )
    return add_workings(planned, problem=Route(**route))


def _solve_best(best: Proposal, clock: Clock) -> tuple[Data, Result]:
    """Solve the best route in full, and return its file's data and the result.

    Loose lengths may leave a cut more stock than its process can take. Then that stock is limited
    and the route is solved again, provided that it can still be made.
    """

    def solve_route(data: Data) -> Result:
        return api.solve_within(
            Route(**data), replace(clock.with_grace(), seconds=max(clock.left, _LAST_SOLVE))
        )

    result = solve_route(best.data)
    changes = _limit_excess_stock(best.building, result)
    data = apply_path_changes(best.data, changes)
    if changes and api.decide_only(Route(**data), _LAST_SOLVE, None, clock.memory).is_valid:
        return data, solve_route(data)
    return best.data, result


def _limit_excess_stock(building: RouteBuilder, result: Result) -> Data:
    """Return the changes, by path, that limit each cut's stock to what its process can take."""
    changes: Data = {}
    for name, (surface, _) in building.made.items():
        kind, process = building.part.needs[surface].kind, result.links[name].process
        most_per_side = building.room.shop.find(process or "", (kind,)).process.most_stock
        stock = result.chains.get(Role.STOCK.name_for(name))
        if not stock or not most_per_side:
            continue
        limit = most_per_side * (1 if kind == "face" else 2)
        if (stock.required.min or 0) < limit < (stock.max or 0):
            changes[f"cuts.{name}.max_stock"] = limit
            changes[f"cuts.{name}.process"] = process
    return changes


def _build_sheets(search: RouteSearch, best: Proposal, result: Result) -> dict[str, Sheet]:
    """Return the route's own sheets, with the reasons before them and the alternatives after."""

    def make_search(options: Options) -> RouteSearch:
        return RouteSearch(options, search.judge, search.clock)

    savings = list(find_savings(best.building, result, search.best.cost, make_search))
    return {
        "reasons": build_sheet(
            title="Why each operation is there",
            columns={"operation": "Operation", "why": "Why"},
            rows=explain_operations(best.building, result),
        ),
        **result.sheets,
        "runners_up": build_sheet(
            title="Runners-up",
            columns={"more": "Costs more", "change": "Route"},
            rows=_list_runners_up(search, best),
        ),
        "openings": build_sheet(
            title="What one grade wider would save",
            columns={
                "entry": "Entry",
                "cost": "Finishing costs",
                "opened": "Opened to",
                "saves": "Saves",
                "change": "Change to the route",
            },
            rows=savings,
        ),
    }


def _note_guesses(part: TurnedPart) -> list[str]:
    """Return a note on each guess about the drawing: how a layer is made, where a keyway lies."""
    notes = []
    for is_plating, word in ((True, "plating"), (False, "hardening")):
        entries = (layer.entry for layer in part.layers if layer.is_plating == is_plating)
        names = [name for name in entries if part.drawing.drawing[name].by is None]
        if names:
            notes.append(
                f"By its depth, {join_names(names)} is made by {word}. `by` says otherwise."
            )
    for name, entry in part.drawing.drawing.items():
        if entry.keyway and entry.of is None:
            notes.append(
                f"By its size, {name} lies in {part.keyways[entry.keyway]}. `of` says otherwise."
            )
    return notes


def _list_runners_up(search: RouteSearch, best: Proposal) -> list[RunnerUpRow]:
    """Return a row for each of the next cheapest routes, with its extra cost and how it differs.

    A route that its bound ruled out was never solved, so its extra cost is given as "at least".
    """
    others = [(cost, "", proposal) for cost, proposal in search.solved if proposal is not best]
    others += [(proposal.bound, "at least ", proposal) for proposal in search.dearer]
    rows: list[RunnerUpRow] = []
    for cost, prefix, proposal in sorted(others, key=lambda other: other[0])[:_RUNNERS_UP]:
        extra = max(drop_float_error(cost - search.best.cost, _NOISE_SCALE * cost), 0.0)
        change = describe_differences(best.building, proposal.building)
        rows.append(
            {
                "extra": extra,
                "more": f"{prefix}{format_number(extra, 3)}",
                "change": change or "the same cuts, in other grips",
            }
        )
    return rows


def _write_sizes(data: Data, result: Result) -> Data:
    """Return a copy of a route's data with each chosen process and tolerance written in.

    The nominals stay free, so that they follow the user's later edits.
    """
    data = to_plain_data(data)
    for operation in data["operations"]:
        for name, cut in operation.get("cuts", {}).items():
            link = result.links.get(name)
            if link:
                cut |= {"process": link.process, "tolerance": link.tolerance}
    for name, entry in data["blank"].items():
        if not {"dim", "tolerance", "upper"} & entry.keys():
            entry["tolerance"] = result.links[name].tolerance
    return data


def _explain_failure(search: RouteSearch) -> list[Clash]:
    """Return the clashes of the route that came nearest to working, or none if time is up.

    Raises `InputError` if no route could even be built.
    """
    if not search.clock.left:
        return []
    if search.nearest is None:
        if isinstance(search.fault, InputError):
            raise search.fault
        if isinstance(search.fault, Unheld):
            raise make_refusal(
                f"no grip leaves {search.fault} free to be cut. Write this route yourself."
            )
        return []
    conflict = api.solve(search.nearest.proposal.data, time_limit=search.clock.left).conflict
    if conflict is None:
        return []
    return [_keep_drawing_remedies(clash) for clash in conflict.clashes]


def _keep_drawing_remedies(clash: Clash) -> Clash:
    """Drop the remedies that change operations or cuts, which a drawing does not have.

    The others lose their cost, since the changed drawing may be given another route.
    """
    remedies = [
        remedy.model_copy(update={"cost": None})
        for remedy in clash.remedies
        if not any(path.startswith(("operations", "cuts")) for path in remedy.changes)
    ]
    return clash.model_copy(update={"remedies": remedies})


def _report_no_route(search: RouteSearch, warnings: list[str], clashes: list[Clash]) -> Result:
    """Return the result of a search that found no route: `infeasible`, or `timeout`."""
    drawing, is_complete = search.options.room.part.drawing, bool(clashes or search.clock.left)
    result = Result(
        status="infeasible" if is_complete else "timeout",
        kind="route",
        title=drawing.title,
        unit=drawing.unit,
        conflict=Conflict.of(clashes) if clashes else None,
        planning=Planning(
            tried=search.tried,
            pruned=search.pruned,
            complete=is_complete,
            sizes_proven=False,
            route=None,
        ),
        warnings=warnings,
        notes=[_ASSUMED] if search.nearest else [],
    )
    if search.nearest is None:
        return add_workings(result, problem=drawing)
    nearest = Route(**search.nearest.proposal.data)
    planner = make_planner(nearest, solving=True)
    return add_workings(result, problem=nearest, words=planner.draft(planner.roots()[-1]).words)
