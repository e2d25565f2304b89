"""Read the minutes and the money of each cut and operation from a solved route."""

import math
from typing import NamedTuple

from tolopt.kinds.derived.figures import build_sheet
from tolopt.kinds.derived.origins import Role
from tolopt.kinds.result import Result
from tolopt.kinds.route.costing.charges import MATERIAL, Ledger
from tolopt.kinds.route.inputs import TREATMENT_KEYS, Operation, Route
from tolopt.kinds.route.rows import OperationCostRow, PageCostRow, SummaryCostRow
from tolopt.schema.result import Sheet
from tolopt.util.text import drop_float_error, join_names

_FLOAT_ERROR = 1e-9  # relative: a remainder below this comes only from adding in another order


class Spent(NamedTuple):
    """What one cut takes, in time and in money, for one part."""

    minutes: float | None
    """None where the process has a cost of its own, which says nothing of time."""
    cost: float


class Account:
    """An account breaks a result's cost down into time and money for each cut and operation.

    The solver works only in money. The `ledger` that was kept while the costs were written turns
    that back into minutes.
    """

    def __init__(self, route: Route, ledger: Ledger, result: Result) -> None:
        self.route, self.ledger, self.result = route, ledger, result
        self.cuts = {name: self._tally_cut(name) for name in route.cuts if name in result.links}

    def _get_chain_cost(self, name: str) -> float:
        return self.result.chains[name].cost if name in self.result.chains else 0.0

    def _tally_cut(self, name: str) -> Spent:
        """Return what a cut takes. The material in its chips is left to the blank's row."""
        link, material_share = self.result.links[name], self.ledger.material_shares.get(name, 0.0)
        time_cost = link.cost + (1 - material_share) * self._get_chain_cost(
            Role.CHARGED_STOCK.name_for(name)
        )
        per_minute = self.ledger.per_minute.get(name, {}).get(link.process)
        minutes = per_minute and time_cost / per_minute
        return Spent(minutes, cost=time_cost + self._get_chain_cost(Role.STOCK.name_for(name)))

    @property
    def minutes(self) -> float:
        """The minutes for one part: all the cuts, the handling and its share of the set-ups."""
        overheads = (minutes for overhead in self.ledger.overheads.values() for minutes in overhead)
        return drop_float_error(
            math.fsum([*overheads, *(spent.minutes or 0.0 for spent in self.cuts.values())])
        )

    @property
    def warnings(self) -> list[str]:
        """A warning of the cuts that `minutes` leaves out, if there are any."""
        untimed = [name for name, spent in self.cuts.items() if spent.minutes is None]
        text = (
            f"The minutes leave out {join_names(untimed)}, whose process has a `cost` of its own."
        )
        return [text] if untimed else []

    def build_sheet(self) -> Sheet:
        """Return the sheet of time and money, whose rows add up to the result's totals."""
        total = self.result.cost
        rows: list[PageCostRow] = [
            {"page": 0, "operation": "Blank", "cost": self._sum_blank_cost()}
        ]
        for page, operation in enumerate(self.route.operations, 1):
            rows.append(self._build_operation_row(page, operation))
        rest = (total or 0.0) - math.fsum(row["cost"] for row in rows)
        summary: list[SummaryCostRow] = []
        if abs(rest) > _FLOAT_ERROR * (total or 0.0):
            summary.append({"operation": "Other", "cost": rest})
        summary.append(
            {"operation": "One part", "minutes": round_minutes(self.minutes), "cost": total}
        )
        columns = {"operation": "Operation", "setup": "Set-up share", "handling": "Handling"}
        columns |= {"cuts": "Cuts", "minutes": "Minutes", "cost": "Cost"}
        passes = [Role.CHARGED_STOCK.name_for(name) for name in self.ledger.material_shares]
        return build_sheet(
            title="Time and money for one part",
            columns=columns,
            rows=[*rows, *summary],
            chains=passes,
        )

    def _sum_blank_cost(self) -> float:
        """Return the cost of the blank: its material, its tolerances and the stock cut from it."""
        costs = [self.result.setup_costs[MATERIAL]]
        costs += [self.result.links[name].cost for name in self.route.blank]
        for name, share in self.ledger.material_shares.items():
            costs.append(share * self._get_chain_cost(Role.CHARGED_STOCK.name_for(name)))
        return math.fsum(costs)

    def _build_operation_row(self, page: int, operation: Operation) -> OperationCostRow:
        cuts = [self.cuts[name] for name in operation.cuts if name in self.cuts]
        costs = [spent.cost for spent in cuts]
        for kind in TREATMENT_KEYS:
            costs += [self.result.links[name].cost for name in getattr(operation, kind)]
        for name, cost in self.result.setup_costs.items():
            belongs_here = name == operation.name or name.startswith(f"{operation.name}: ")
            if belongs_here and name != MATERIAL:
                costs.append(cost)
        setup, handling = self.ledger.overheads[operation.name]
        cutting = math.fsum(spent.minutes or 0.0 for spent in cuts)
        return {
            "page": page,
            "operation": operation.name,
            "cost": math.fsum(costs),
            "setup": round_minutes(setup),
            "handling": round_minutes(handling),
            "cuts": round_minutes(cutting),
            "minutes": round_minutes(setup + handling + cutting),
        }


def round_minutes(minutes: float | None) -> float | None:
    """Round minutes for a sheet. No time at all gives None, which leaves the cell empty."""
    return round(minutes, 3) if minutes else None
