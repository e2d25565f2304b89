"""Reads minutes and money for each cut and operation off the result."""

import math
from typing import NamedTuple

from tolopt.kinds.derived.figures import Row
from tolopt.kinds.result import Result
from tolopt.kinds.route.costing.charges import MATERIAL, Ledger
from tolopt.kinds.route.inputs import KINDS, Route
from tolopt.schema.result import Sheet
from tolopt.util.text import clean, listing


class Spent(NamedTuple):
    minutes: float | None
    """None where the process has a cost of its own, which says nothing of time."""
    cost: float


class Account:
    def __init__(self, route: Route, ledger: Ledger, result: Result) -> None:
        self.route, self.ledger, self.result = route, ledger, result
        self.cuts = {name: self._cut(name) for name in route.cuts if name in result.links}

    def _chain_cost(self, name: str) -> float:
        return self.result.chains[name].cost if name in self.result.chains else 0.0

    def _cut(self, name: str) -> Spent:
        link, share = self.result.links[name], self.ledger.material_shares.get(name, 0.0)
        timed = link.cost + (1 - share) * self._chain_cost(f"{name}.passes")
        per_minute = self.ledger.per_minute.get(name, {}).get(link.process)
        return Spent(per_minute and timed / per_minute, timed + self._chain_cost(f"{name}.stock"))

    @property
    def minutes(self) -> float:
        overheads = (minutes for own in self.ledger.overheads.values() for minutes in own)
        return clean(
            math.fsum([*overheads, *(spent.minutes or 0.0 for spent in self.cuts.values())])
        )

    @property
    def warnings(self) -> list[str]:
        untimed = [name for name, spent in self.cuts.items() if spent.minutes is None]
        said = f"The minutes leave out {listing(untimed)}, whose process has a `cost` of its own."
        return [said] if untimed else []

    def sheet(self) -> Sheet:
        """Its rows add up to the result's cost and minutes."""
        result, shares = self.result, self.ledger.material_shares.items()
        blank = [result.setup_costs[MATERIAL], *(result.links[n].cost for n in self.route.blank)]
        blank += [share * self._chain_cost(f"{name}.passes") for name, share in shares]
        rows: list[Row] = [{"page": 0, "operation": "Blank", "cost": math.fsum(blank)}]
        for page, operation in enumerate(self.route.operations, 1):
            cuts = [self.cuts[name] for name in operation.cuts if name in self.cuts]
            setup, handling = self.ledger.overheads[operation.name]
            cutting = math.fsum(spent.minutes or 0.0 for spent in cuts)
            costs = [spent.cost for spent in cuts]
            costs += [result.links[n].cost for kind in KINDS for n in getattr(operation, kind)]
            costs += [
                cost
                for name, cost in result.setup_costs.items()
                if name != MATERIAL
                and (name == operation.name or name.startswith(f"{operation.name}: "))
            ]
            times = {"setup": setup, "handling": handling, "cuts": cutting}
            times["minutes"] = setup + handling + cutting
            row: Row = {"page": page, "operation": operation.name, "cost": math.fsum(costs)}
            rows.append(row | {key: minutes_shown(value) for key, value in times.items()})
        rest = (result.cost or 0.0) - math.fsum(row["cost"] for row in rows)
        if abs(rest) > 1e-9 * (result.cost or 0.0):
            rows.append({"operation": "Other", "cost": rest})
        rows.append(
            {"operation": "One part", "minutes": minutes_shown(self.minutes), "cost": result.cost}
        )
        columns = {"operation": "Operation", "setup": "Set-up share", "handling": "Handling"}
        columns |= {"cuts": "Cuts", "minutes": "Minutes", "cost": "Cost"}
        passes = [f"{name}.passes" for name in self.ledger.material_shares]
        return Sheet(title="Time and money for one part", columns=columns, rows=rows, chains=passes)


def minutes_shown(minutes: float | None) -> float | None:
    return round(minutes, 3) if minutes else None
