"""The machine planner: each error is a link in its own unit, and each characteristic a chain."""

from typing import Any

from tolopt.kinds.derived.draft import Draft, keys_of, limit_keys
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.planner import Planner, Runner, reworded, run_case
from tolopt.kinds.derived.steps import has_deviations, nominal_of
from tolopt.kinds.machine.angles import Angle, angle_unit
from tolopt.kinds.machine.inputs import Cause, Characteristic, Machine
from tolopt.kinds.result import Result
from tolopt.resolve.chains import limits_of
from tolopt.resolve.units import resolution_of
from tolopt.schema.links import PlainLink
from tolopt.schema.notation import write_deviations
from tolopt.schema.result import Clash, Sheet
from tolopt.util.errors import refusal
from tolopt.util.text import did_you_mean, number, quoted

_SIDES = {"worst_case": "worst-case", "at_risk": "statistical"}


class MachinePlanner(Planner[Machine]):
    def _angle(self, unit: str | None) -> Angle | None:
        return None if unit is None else angle_unit(unit, self.problem.unit)

    def _label(self, unit: str | None) -> str:
        return angle.label if (angle := self._angle(unit)) else self.problem.unit

    def draft(self, picks: Picks) -> Draft:
        machine, draft = self.problem, Draft(self.problem)
        angles: dict[str, Angle | None] = dict.fromkeys(machine.errors)
        for name, error in machine.errors.items():
            keys = keys_of(error, PlainLink)
            leader = machine.errors.get(error.same_as or name, error)
            with draft.faults.at("errors", name, "unit"):
                angles[name] = angle = self._angle(error.unit or leader.unit)
                if angle != self._angle(leader.unit):
                    raise refusal(
                        "it shares a tolerance with an error in another unit. Use one unit."
                    )
                if angle and resolution_of(machine) and error.same_as is None:
                    keys.setdefault("resolution", angle.resolution)
            if nominal_of(error) is None:
                keys["nominal"] = 0.0
            draft.link(name, ("errors", name), keys)
        draft.faults.raise_any()
        for name, characteristic in machine.characteristics.items():
            with draft.faults.at("characteristics", name):
                self._add_chain(draft, name, characteristic, angles, picks.method)
        used = {name for entry in machine.characteristics.values() for name in entry.errors}
        for name in machine.errors:
            if name not in used:
                message = "this error feeds no characteristic. List it under one, or remove it."
                draft.faults.add(message, "errors", name)
        return draft

    def _add_chain(
        self,
        draft: Draft,
        name: str,
        entry: Characteristic,
        angles: dict[str, Angle | None],
        method: str | None,
    ) -> None:
        terms, own = {}, self._angle(entry.unit)
        for error, cause in entry.errors.items():
            with draft.faults.at("characteristics", name, "errors", error):
                if error not in angles:
                    advice = did_you_mean(error, angles) or " Add it under `errors`."
                    raise refusal(f"there is no machine error {quoted(error)}.{advice}")
                terms[error] = cause.sensitivity * _conversion(angles[error], own, cause)
        keys: dict[str, Any] = limit_keys(entry) | ({"method": method} if method else {})
        if entry.direction != "both":
            width = keys.pop("tolerance")
            keys |= (
                {"min": 0.0, "max": width}
                if entry.direction == "positive"
                else {"min": -width, "max": 0.0}
            )
        least, most = limits_of(entry, self.problem)
        if entry.direction != "both" or (least is not None and most is not None and least != -most):
            # The closing link is off centre, so the fields must move to follow it.
            for error in terms:
                if not has_deviations(self.problem.errors[error]):
                    draft.links[error].setdefault("placement", "free")
        draft.chain(name, ("characteristics", name), terms, keys, home=entry.direction == "both")
        draft.alias(name, ("characteristics", name), method="method", risk="risk")
        if entry.direction == "positive":
            draft.alias(name, ("characteristics", name), max="tolerance")

    def read(self, picks: Picks, result: Result, run: Runner) -> Result:
        methods = {chain.method for chain in result.chains.values()}

        def all_by(method: str) -> Result:
            other = run_case(self, Picks(method=method), run)
            return other.brief() if other.verdict else Result(status=other.status)

        sides = {
            side: result if methods == {method} else all_by(method)
            for side, method in _SIDES.items()
        }
        sheets = {"norms": self._norms(result, sides)} if result.links else {}
        if self.solving:
            sheets["costs"] = _costs(sides)
        else:
            sheets["accuracy"] = self._accuracy(sides)

        def reword(clash: Clash) -> Clash:
            units = {self._label(self.problem.characteristics[name].unit) for name in clash.chains}
            unit = f" (in {units.pop()})" if len(units) == 1 else ""
            text = f"The machine cannot be built accurately enough{unit}: {clash.text}"
            return clash.model_copy(update={"text": text})

        # Errors have no IT grades, and equal numbers in unlike units are not equal shares.
        alike = len({row["unit"] for row in sheets["norms"].rows}) == 1 if result.links else False
        kept = ("today", "equal_tolerances") if alike else ("today",)
        savings = {key: saving for key, saving in result.savings.items() if key in kept}
        return reworded(result.model_copy(update={"sheets": sheets, "savings": savings}), reword)

    def _norms(self, result: Result, sides: dict[str, Result]) -> Sheet:
        rows = []
        for name, error in self.problem.errors.items():
            link, unit = (
                result.links[name],
                error.unit or self.problem.errors[error.same_as or name].unit,
            )
            row: dict[str, Any] = {
                "name": name,
                "unit": self._label(unit),
                "tolerance": link.tolerance,
            }
            field = link.dim if link.nominal else write_deviations(link.upper, link.lower)
            row |= {
                "field": field,
                "process": link.process,
                "cost": link.cost,
                "remark": link.at_limit,
            }
            for side, other in sides.items():
                if self.solving and other.links:
                    row |= {
                        side: other.links[name].tolerance,
                        f"{side}_cost": other.links[name].cost,
                    }
            rows.append(row)
        columns = {
            "name": "Error",
            "unit": "Unit",
            "tolerance": "Norm",
            "field": "Field",
            "process": "Process",
        }
        columns |= {"cost": "Cost", "worst_case": "Worst case", "worst_case_cost": "Its cost"}
        columns |= {"at_risk": "At risk", "at_risk_cost": "Its cost", "remark": "At limit"}
        return Sheet(title="Accuracy norms", columns=columns, rows=rows)

    def _accuracy(self, sides: dict[str, Result]) -> Sheet:
        rows: list[dict[str, Any]] = [
            {"name": name, "unit": self._label(entry.unit)}
            | {side: float(number(other.chains[name].spread, 4)) for side, other in sides.items()}
            for name, entry in self.problem.characteristics.items()
        ]
        columns = {
            "name": "Characteristic",
            "unit": "Unit",
            "worst_case": "Worst case",
            "at_risk": "At risk",
        }
        return Sheet(title="The accuracy that this machine gives", columns=columns, rows=rows)


def _conversion(error: Angle | None, characteristic: Angle | None, cause: Cause) -> float:
    """What one unit of the error is in the characteristic's unit."""
    if (error is None) == (characteristic is None):
        if cause.arm is not None:
            raise refusal(
                "`arm` turns a tilt into a length or back, and these are alike. Remove it."
            )
        return error.radians / characteristic.radians if error and characteristic else 1.0
    if cause.arm is None:
        how = (
            "a tilt shows as a length only over a lever arm"
            if error
            else "a length shows as a tilt only over a base"
        )
        raise refusal(f"{how}. Write {{arm: …}}, or check each `unit`.")
    return error.radians * cause.arm if error else 1 / (cause.arm * characteristic.radians)  # type: ignore[union-attr]


def _costs(sides: dict[str, Result]) -> Sheet:
    names = {"worst_case": "All in the worst case", "at_risk": "All at their risk"}
    rows: list[dict[str, Any]] = [
        {"method": names[side], "cost": other.cost, "status": other.status}
        for side, other in sides.items()
    ]
    return Sheet(
        title="Total cost",
        columns={"method": "Method", "cost": "Cost", "status": "Status"},
        rows=rows,
    )
