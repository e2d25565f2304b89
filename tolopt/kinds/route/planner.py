"""The route planner."""

import itertools
from dataclasses import replace
from functools import cache, partial
from typing import Any

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.derived.draft import Draft
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.planner import Planner, Runner, reworded
from tolopt.kinds.result import Result
from tolopt.kinds.route.advice import Adviser, squareness_warnings
from tolopt.kinds.route.costing.account import Account, minutes_shown
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.inputs import Route
from tolopt.kinds.route.sheet import geometry_warnings, route_sheets
from tolopt.kinds.route.simulation.setting_up import inspector_for
from tolopt.schema.base import Attached
from tolopt.util import limits
from tolopt.util.errors import refusal
from tolopt.util.text import listing


class RoutePlanner(Planner[Route]):
    def __init__(self, problem: Route, solving: bool) -> None:
        super().__init__(problem, solving)
        self._derived = cache(partial(Derivation, problem, solving=solving))

    def draft(self, picks: Picks) -> Draft:
        return self._derived(picks).draft

    def roots(self) -> list[Picks]:
        """A self-guided cut leaves another axis than others do, so no one draft covers both."""
        mixed = list(self._derived(Picks()).machining.mixed)
        if len(mixed) > limits.MIXED_CUTS:
            raise refusal(
                f"at most {limits.MIXED_CUTS} cuts may choose between self-guided processes and "
                f"others, but {listing(mixed)} do. Decide some.",
                "operations",
            )
        ways = itertools.product((False, True), repeat=len(mixed))
        return [Picks(guided=dict(zip(mixed, own, strict=True))) for own in ways]

    def branches(self, picks: Picks, verdict: Verdict) -> list[Picks]:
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
        for index, choice in picks.fixtures.items():
            operation = data["operations"][index]
            operation["fixtures"] = [operation["fixtures"][choice]]

    def read(self, picks: Picks, result: Result, run: Runner) -> Result:
        derivation = self._derived(picks)
        too_rough = derivation.drawing.too_rough
        if too_rough and self.solving and result.links:
            result = Result(status="infeasible", kind="route", title=result.title, unit=result.unit)
        if result.links:
            keys: dict[str, Any] = {"sheets": route_sheets(derivation, result)}
            keys["warnings"] = [
                *squareness_warnings(derivation, result),
                *geometry_warnings(derivation, result),
                *derivation.machining.warnings_on(result),
                *result.warnings,
            ]
            if derivation.ledger is not None:
                keys |= _costed(Account(self.problem, derivation.ledger, result), keys)
            result = result.model_copy(update=keys | ({"status": "fail"} if too_rough else {}))
        if (verdict := result._verdict.value) is not None:
            result._inspectors = Attached([inspector_for(derivation, verdict)])
        clashes = [*too_rough, *(result.conflict.clashes if result.conflict else [])]
        return reworded(result, Adviser(derivation, clashes, run), clashes)


def _costed(account: Account, keys: dict[str, Any]) -> dict[str, Any]:
    sheets, rows = keys["sheets"], []
    for row in sheets["operations"].rows:
        if spent := account.cuts.get(row["name"]):
            row = row | {"minutes": minutes_shown(spent.minutes), "cost": spent.cost}
        rows.append(row)
    *before, cost, remark = sheets["operations"].columns.items()
    columns = dict([*before, ("minutes", "Minutes"), cost, remark])
    operations = sheets["operations"].model_copy(update={"rows": rows, "columns": columns})
    return {
        "minutes": account.minutes,
        "estimated": account.ledger.is_built_in or account.result.estimated,
        "sheets": {"operations": operations, "times": account.sheet()}
        | sheets
        | {"operations": operations},
        "warnings": [*keys["warnings"], *account.warnings],
    }
