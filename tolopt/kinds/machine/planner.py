"""Derive the links and chains of a machine tool, and present its norms.

Each error of the machine is a link in its own unit, and each characteristic of the part is a
chain, whose coefficients convert the units. For comparison, the problem is also run with every
characteristic in the worst case, and with every one added statistically.
"""

from typing import Any, NotRequired, TypedDict

from tolopt.kinds.derived.draft import Draft, collect_limit_keys, collect_written_keys
from tolopt.kinds.derived.figures import build_sheet
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.planner import Planner, Runner, reword_clashes, run_case
from tolopt.kinds.derived.steps import has_deviations, read_written_nominal
from tolopt.kinds.machine.angles import AngleUnit, parse_angle_unit
from tolopt.kinds.machine.inputs import Cause, Characteristic, Machine
from tolopt.kinds.result import Result
from tolopt.resolve.chains import read_chain_limits
from tolopt.resolve.units import get_resolution
from tolopt.schema.links import PlainLink
from tolopt.schema.notation import write_deviations
from tolopt.schema.result import Clash, Sheet
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number, quote_value, suggest_name

_NORM_COLUMNS = {
    "name": "Error",
    "unit": "Unit",
    "tolerance": "Norm",
    "field": "Field",
    "process": "Process",
    "cost": "Cost",
    "worst_case": "Worst case",
    "worst_case_cost": "Its cost",
    "at_risk": "At risk",
    "at_risk_cost": "Its cost",
    "remark": "At limit",
}
_ACCURACY_COLUMNS = {
    "name": "Characteristic",
    "unit": "Unit",
    "worst_case": "Worst case",
    "at_risk": "At risk",
}
_COST_COLUMNS = {"method": "Method", "cost": "Cost", "status": "Status"}


class NormRow(TypedDict):
    """A row of the sheet `norms`: one error of the machine.

    The keys that are not required give its tolerance and cost by either method, where a solve
    found them.
    """

    name: str
    unit: str
    tolerance: float
    field: str
    """Its tolerance field, in drawing notation."""
    process: str | None
    cost: float
    remark: str | None
    worst_case: NotRequired[float]
    worst_case_cost: NotRequired[float]
    at_risk: NotRequired[float]
    at_risk_cost: NotRequired[float]


class AccuracyRow(TypedDict):
    """A row of the sheet `accuracy`: the spread of one characteristic by either method."""

    name: str
    unit: str
    worst_case: float
    at_risk: float


class CostRow(TypedDict):
    """A row of the sheet `costs`: the machine's total cost by one method."""

    method: str
    cost: float | None
    status: str


class MachinePlanner(Planner[Machine]):
    """The planner of a machine tool. It has no decisions to search over."""

    def draft(self, picks: Picks) -> Draft:
        """Derive a link for each error and a chain for each characteristic.

        Raises `InputError` at once for a fault in an error's unit, since the chains need those.
        """
        machine, draft = self.problem, Draft(self.problem)
        units = {name: self._add_error(draft, name) for name in machine.errors}
        draft.faults.raise_any()
        for name, characteristic in machine.characteristics.items():
            with draft.faults.at("characteristics", name):
                self._add_characteristic(draft, name, characteristic, units, picks.method)
        used = {name for entry in machine.characteristics.values() for name in entry.errors}
        for name in machine.errors:
            if name not in used:
                message = "this error feeds no characteristic. List it under one, or remove it."
                draft.faults.add(message, "errors", name)
        return draft

    def _add_error(self, draft: Draft, name: str) -> AngleUnit | None:
        """Add an error as a link. Return its unit if it is a tilt, and None if it is a length."""
        error = self.problem.errors[name]
        leader = self.problem.errors.get(error.same_as or name, error)
        keys = collect_written_keys(error, PlainLink)
        unit = None
        with draft.faults.at("errors", name, "unit"):
            unit = self._parse_unit(error.unit or leader.unit)
            if unit != self._parse_unit(leader.unit):
                raise make_refusal(
                    "it shares a tolerance with an error in another unit. Use one unit."
                )
            if unit and get_resolution(self.problem) and error.same_as is None:
                keys.setdefault("resolution", unit.resolution)
        if read_written_nominal(error) is None:
            keys["nominal"] = 0.0
        draft.link(name, ("errors", name), keys)
        return unit

    def _add_characteristic(
        self,
        draft: Draft,
        name: str,
        entry: Characteristic,
        error_units: dict[str, AngleUnit | None],
        method: str | None,
    ) -> None:
        """Add a characteristic as a chain. `method`, if given, overrides the entry's own."""
        place = ("characteristics", name)
        unit = self._parse_unit(entry.unit)
        terms = {}
        for error, cause in entry.errors.items():
            with draft.faults.at(*place, "errors", error):
                if error not in error_units:
                    advice = suggest_name(error, error_units) or " Add it under `errors`."
                    raise make_refusal(f"there is no machine error {quote_value(error)}.{advice}")
                terms[error] = cause.sensitivity * _find_conversion(error_units[error], unit, cause)
        keys: dict[str, Any] = collect_limit_keys(entry)
        if method:
            keys["method"] = method
        if entry.direction == "positive":
            keys |= {"min": 0.0, "max": keys.pop("tolerance")}
        elif entry.direction == "negative":
            keys |= {"min": -keys.pop("tolerance"), "max": 0.0}
        least, most = read_chain_limits(entry, self.problem)
        has_uneven_limits = least is not None and most is not None and least != -most
        if entry.direction != "both" or has_uneven_limits:
            # The closing link is off centre, so the tolerance fields must move to follow it.
            for error in terms:
                if not has_deviations(self.problem.errors[error]):
                    draft.links[error].setdefault("placement", "free")
        draft.chain(name, place, terms, keys, home=entry.direction == "both")
        draft.alias(name, place, method="method", risk="risk")
        if entry.direction == "positive":
            draft.alias(name, place, max="tolerance")

    def _parse_unit(self, unit: str | None) -> AngleUnit | None:
        """Parse an entry's `unit`. An entry without one is a length, for which this gives None."""
        return None if unit is None else parse_angle_unit(unit, self.problem.unit)

    def _write_unit(self, unit: str | None) -> str:
        """Return an entry's `unit` as it is printed. For a length, that is the file's unit."""
        angle_unit = self._parse_unit(unit)
        return angle_unit.label if angle_unit else self.problem.unit

    def read(self, picks: Picks, result: Result, run: Runner) -> Result:
        """Add the sheet of norms, and compare the worst case with the statistical method.

        A solve compares their costs, and a check compares the accuracy that the machine gives.
        """
        worst_case = self._run_by_method("worst-case", result, run)
        at_risk = self._run_by_method("statistical", result, run)
        sheets = {}
        # Errors have no IT grades, and equal numbers in unlike units are not equal shares.
        comparable = ["today"]
        if result.links:
            norms = self._list_norms(result, worst_case, at_risk)
            sheets["norms"] = build_sheet(title="Accuracy norms", columns=_NORM_COLUMNS, rows=norms)
            if len({row["unit"] for row in norms}) == 1:
                comparable.append("equal_tolerances")
        if self.solving:
            sheets["costs"] = _build_costs_sheet(worst_case, at_risk)
        else:
            sheets["accuracy"] = self._build_accuracy_sheet(worst_case, at_risk)
        savings = {key: saving for key, saving in result.savings.items() if key in comparable}
        result = result.model_copy(update={"sheets": sheets, "savings": savings})
        return reword_clashes(result, self._reword_clash)

    def _run_by_method(self, method: str, result: Result, run: Runner) -> Result:
        """Return the result with every chain stacked by `method`, which may be `result` itself."""
        if {chain.method for chain in result.chains.values()} == {method}:
            return result
        outcome = run_case(self, Picks(method=method), run)
        return outcome.brief() if outcome.verdict else Result(status=outcome.status)

    def _reword_clash(self, clash: Clash) -> Clash:
        """Say that the machine is at fault, and name the unit if the clash has only one."""
        units = {self._write_unit(self.problem.characteristics[name].unit) for name in clash.chains}
        in_unit = f" (in {units.pop()})" if len(units) == 1 else ""
        text = f"The machine cannot be built accurately enough{in_unit}: {clash.text}"
        return clash.model_copy(update={"text": text})

    def _list_norms(self, result: Result, worst_case: Result, at_risk: Result) -> list[NormRow]:
        """Build a row for each error's norm. A solve also shows its norm by either method."""
        rows = []
        for name, error in self.problem.errors.items():
            link = result.links[name]
            leader = self.problem.errors[error.same_as or name]
            row: NormRow = {
                "name": name,
                "unit": self._write_unit(error.unit or leader.unit),
                "tolerance": link.tolerance,
                "field": link.dim if link.nominal else write_deviations(link.upper, link.lower),
                "process": link.process,
                "cost": link.cost,
                "remark": link.at_limit,
            }
            if self.solving and worst_case.links:
                row["worst_case"] = worst_case.links[name].tolerance
                row["worst_case_cost"] = worst_case.links[name].cost
            if self.solving and at_risk.links:
                row["at_risk"] = at_risk.links[name].tolerance
                row["at_risk_cost"] = at_risk.links[name].cost
            rows.append(row)
        return rows

    def _build_accuracy_sheet(self, worst_case: Result, at_risk: Result) -> Sheet:
        """Build the sheet of each characteristic's spread by either method."""
        rows: list[AccuracyRow] = [
            {
                "name": name,
                "unit": self._write_unit(entry.unit),
                "worst_case": float(format_number(worst_case.chains[name].spread, 4)),
                "at_risk": float(format_number(at_risk.chains[name].spread, 4)),
            }
            for name, entry in self.problem.characteristics.items()
        ]
        title = "The accuracy that this machine gives"
        return build_sheet(title=title, columns=_ACCURACY_COLUMNS, rows=rows)


def _find_conversion(
    error: AngleUnit | None, characteristic: AngleUnit | None, cause: Cause
) -> float:
    """Return what one unit of an error is in a characteristic's unit. None stands for a length.

    Raises `InputError` if the cause lacks an `arm` between a tilt and a length, or has one that is
    not needed.
    """
    if error and not characteristic:
        return error.radians * _require_arm(cause, "a tilt shows as a length only over a lever arm")
    if characteristic and not error:
        base = _require_arm(cause, "a length shows as a tilt only over a base")
        return 1 / (base * characteristic.radians)
    if cause.arm is not None:
        raise make_refusal(
            "`arm` turns a tilt into a length or back, and these are alike. Remove it."
        )
    return error.radians / characteristic.radians if error and characteristic else 1.0


def _require_arm(cause: Cause, reason: str) -> float:
    """Return the cause's `arm`, or raise `InputError` with the reason why it needs one."""
    if cause.arm is None:
        raise make_refusal(f"{reason}. Write {{arm: …}}, or check each `unit`.")
    return cause.arm


def _build_costs_sheet(worst_case: Result, at_risk: Result) -> Sheet:
    """Build the sheet of the machine's total cost by either method."""
    rows: list[CostRow] = [
        {"method": "All in the worst case", "cost": worst_case.cost, "status": worst_case.status},
        {"method": "All at their risk", "cost": at_risk.cost, "status": at_risk.status},
    ]
    return build_sheet(title="Total cost", columns=_COST_COLUMNS, rows=rows)
