"""The planner for `kind: route`, which connects a route to the shared branch and bound.

Some decisions change the chains themselves: a fixture, a bar, or a process that alters a later
stock. The planner derives the chains for any set of such decisions, says which to branch on next,
and adds the route's sheets and advice to the result.
"""

import itertools
from dataclasses import replace
from functools import cache, partial
from typing import Any

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.derived.draft import Draft
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.planner import Planner, Runner, reword_clashes
from tolopt.kinds.result import Result, add_workings, get_workings
from tolopt.kinds.route.advice import Adviser, warn_of_unsquare_faces
from tolopt.kinds.route.costing.account import Account, round_minutes
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.inputs import Route
from tolopt.kinds.route.sheet import build_route_sheets, warn_of_negative_sizes
from tolopt.kinds.route.simulation.setting_up import build_inspector
from tolopt.schema.result import Sheet
from tolopt.util import limits
from tolopt.util.errors import make_refusal
from tolopt.util.text import join_names


class RoutePlanner(Planner[Route]):
    """The planner of a route. It keeps one `Derivation` for each set of decisions that is tried."""

    def __init__(self, problem: Route, solving: bool) -> None:
        super().__init__(problem, solving)
        self._derived = cache(partial(Derivation, problem, solving=solving))

    def draft(self, picks: Picks) -> Draft:
        """Return the route's links and chains under these decisions."""
        return self._derived(picks).draft

    def roots(self) -> list[Picks]:
        """Return the starting cases: every way to decide which cuts use a self-guided process.

        A self-guided cut leaves a different axis than other cuts do, so no one draft covers both.
        Raise InputError if too many cuts have that choice.
        """
        mixed = list(self._derived(Picks()).machining.mixed)
        if len(mixed) > limits.MIXED_CUTS:
            raise make_refusal(
                f"at most {limits.MIXED_CUTS} cuts may choose between self-guided processes and "
                f"others, but {join_names(mixed)} do. Decide some.",
                "operations",
            )
        combinations = itertools.product((False, True), repeat=len(mixed))
        return [
            Picks(guided=dict(zip(mixed, is_guided, strict=True))) for is_guided in combinations
        ]

    def branches(self, picks: Picks, verdict: Verdict) -> list[Picks]:
        """Return the cases that cover the next open decision, or none if all are made.

        Fixtures are decided first, with the cheapest tried first. Then come processes and listed
        sizes.
        """
        for index, operation in enumerate(self.problem.operations):
            fixtures = operation.fixtures
            if len(fixtures) > 1 and index not in picks.fixtures:
                order = sorted(
                    range(len(fixtures)), key=lambda i: (fixtures[i].cost, fixtures[i].setup_error)
                )
                return [
                    replace(picks, fixtures={**picks.fixtures, index: choice}) for choice in order
                ]
        derived = self._derived(picks)
        return derived.machining.branches(
            verdict.sizes,
            derived.cuts_behind_limits,
            solving=self.solving,
            bar_first=self.problem.costing is not None,
        )

    def pin(self, picks: Picks, data: dict[str, Any]) -> None:
        """Leave only the chosen fixture of each operation in `data`, the filled-in file."""
        for index, choice in picks.fixtures.items():
            operation = data["operations"][index]
            operation["fixtures"] = [operation["fixtures"][choice]]

    def read(self, picks: Picks, result: Result, run: Runner) -> Result:
        """Add the route's sheets and warnings to a result, and explain any clash by its cuts."""
        derivation = self._derived(picks)
        too_rough = derivation.drawing.too_rough
        if too_rough and self.solving and result.links:
            result = Result(status="infeasible", kind="route", title=result.title, unit=result.unit)
        if result.links:
            result = _add_sheets_and_warnings(derivation, result)
        verdict = get_workings(result).verdict
        if verdict is not None:
            result = add_workings(result, inspectors=[build_inspector(derivation, verdict)])
        clashes = [*too_rough, *(result.conflict.clashes if result.conflict else [])]
        return reword_clashes(result, Adviser(derivation, clashes, run), clashes)


def _add_sheets_and_warnings(derivation: Derivation, result: Result) -> Result:
    """Return a copy of a result that has sizes, with everything that the route adds to it."""
    sheets = build_route_sheets(derivation, result)
    warnings = [
        *warn_of_unsquare_faces(derivation, result),
        *warn_of_negative_sizes(derivation, result),
        *derivation.machining.list_warnings(result),
        *result.warnings,
    ]
    update: dict[str, Any] = {"sheets": sheets, "warnings": warnings}
    if derivation.ledger is not None:
        account = Account(derivation.route, derivation.ledger, result)
        operations = _add_minutes_column(sheets.pop("operations"), account)
        update["sheets"] = {"operations": operations, "times": account.build_sheet()} | sheets
        update["warnings"] = [*warnings, *account.warnings]
        update["minutes"] = account.minutes
        update["estimated"] = derivation.ledger.is_built_in or result.estimated
    if derivation.drawing.too_rough:
        update["status"] = "fail"
    return result.model_copy(update=update)


def _add_minutes_column(operations: Sheet, account: Account) -> Sheet:
    """Return the operation sheet with each cut's minutes, and its cost including its stock."""
    rows = []
    for row in operations.rows:
        if spent := account.cuts.get(str(row["name"])):
            row = row | {"minutes": round_minutes(spent.minutes), "cost": spent.cost}
        rows.append(row)
    *before, cost, remark = operations.columns.items()
    columns = dict([*before, ("minutes", "Minutes"), cost, remark])
    return operations.model_copy(update={"rows": rows, "columns": columns})
