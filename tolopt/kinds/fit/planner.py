"""The fit planner. Each number of groups, with journals scrapped or restored, is one case."""

from bisect import bisect_left
from functools import cached_property
from typing import Any

from tolopt.kinds.derived.draft import Draft, Terms, added, keys_of
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.planner import Planner, Runner, run_case
from tolopt.kinds.derived.steps import has_deviations, nominal_of
from tolopt.kinds.fit.inputs import Fit, Range, Sorting
from tolopt.kinds.fit.rolling import (
    ROLLING_COLUMNS,
    Journal,
    Roller,
    Rolling,
    rolling_for,
    rolling_rows,
)
from tolopt.kinds.fit.shares import group_shares, undersized_share, unmatched_share
from tolopt.kinds.result import Result
from tolopt.resolve.units import millimetres, resolution_of
from tolopt.schema.base import plain
from tolopt.schema.links import PlainLink
from tolopt.schema.notation import write_deviations
from tolopt.schema.result import Conflict, Remedy, Sheet
from tolopt.schema.values import to_share
from tolopt.util import limits
from tolopt.util.errors import Faults, InputError, refusal
from tolopt.util.text import clean, listing, number, percent

_MOST_STEPS = 2**14


class FitPlanner(Planner[Fit]):
    @property
    def word(self) -> str:
        return "clearance" if self.problem.clearance else "interference"

    @property
    def limits(self) -> Range:
        return getattr(self.problem, self.word)

    @cached_property
    def rolling(self) -> Rolling | None:
        fit = self.problem
        if fit.undersized is None or (tool := fit.undersized.restore) is None:
            return None
        faults = Faults()
        with faults.at("undersized", "restore"):
            keys = {
                key: getattr(tool, key)
                for key in tool.model_fields_set & Roller.model_fields.keys()
            }
            keys["diameter"] = fit.size
            keys["interference"] = self.limits.min if fit.interference else -self.limits.max
            for key in {
                "gain",
                "roller_diameter",
                "roller_width",
                "pitch",
                "diameter",
                "interference",
            } & keys.keys():
                keys[key] = keys[key] and keys[key] * millimetres(fit.unit)
            return rolling_for(Journal(**keys))
        raise InputError(faults.found)

    def roots(self) -> list[Picks]:
        sorting = self.problem.sorting or Sorting(groups=1)
        counts = [sorting.groups] if sorting.groups else range(1, sorting.max_groups + 1)
        ways = (False, True) if self.rolling and self.rolling.ok else (False,)
        return [Picks(groups=groups, restore=restore) for groups in counts for restore in ways]

    def _shares(self, groups: int) -> tuple[list[float], list[float], float]:
        fit = self.problem
        holes, shafts = (group_shares(part, fit, groups) for part in (fit.hole, fit.shaft))
        return (
            holes,
            shafts,
            unmatched_share(holes, shafts, fit.sorting.batch if fit.sorting else None),
        )

    def draft(self, picks: Picks) -> Draft:
        fit, draft, groups = self.problem, Draft(self.problem), picks.groups
        for name in ("hole", "shaft"):
            part: PlainLink = getattr(fit, name)
            if nominal_of(part) not in (None, fit.size) or part.same_as:
                raise refusal(
                    f"both parts have the nominal `size`, {number(fit.size)}. Give only "
                    "deviations.",
                    name,
                )
            keys = {"surface": "hole" if name == "hole" else "outer"} | keys_of(part, PlainLink)
            keys |= {"bands": groups} | ({} if nominal_of(part) else {"nominal": fit.size})
            if name != fit.basis and (part.process or not has_deviations(part)):
                keys.setdefault("placement", "free")
            elif not has_deviations(part):
                keys.setdefault("placement", name)
            draft.link(name, (name,), keys)
            if groups > 1:
                draft.link(f"{name}.least", (name,), {"same_as": name, "edge": "lower"}, home=False)
                draft.link(f"{name}.most", (name,), {"same_as": name, "edge": "upper"}, home=False)
        for group in range(groups):
            terms = added((1, _band("hole", group, groups)), (-1, _band("shaft", group, groups)))
            keys = {"min": self.limits.min, "max": self.limits.max}
            keys |= {"method": "worst-case"} if groups > 1 else {}
            name = self.word if groups == 1 else f"{self.word} in group {group + 1}"
            draft.chain(name, (self.word,), added((1 if fit.clearance else -1, terms)), keys)
        self._add_costs(draft, groups, picks.restore)
        return draft

    def _add_costs(self, draft: Draft, groups: int, restore: bool) -> None:
        """Everything is for one pair that gets assembled."""
        fit, made, costs = self.problem, {"hole": 1.0, "shaft": 1.0}, {}
        if groups > 1 and fit.sorting is not None:
            unmatched = self._shares(groups)[2]
            costs["sorting"] = fit.sorting.cost + groups * fit.sorting.cost_per_group
            if fit.sorting.unmatched_cost is None:
                made = dict.fromkeys(made, 1 / (1 - unmatched))
            else:
                costs["unmatched parts"] = fit.sorting.unmatched_cost * unmatched / (1 - unmatched)
        if (undersized := fit.undersized) is not None:
            share = self.undersized_share
            if restore and undersized.restore is not None:
                costs["restoring journals"] = made["shaft"] * share * undersized.restore.cost
            else:
                costs["scrapped journals"] = (
                    made["shaft"] * share / (1 - share) * undersized.scrap_cost
                )
                made["shaft"] /= 1 - share
        for name, quantity in made.items():
            draft.links[name]["quantity"] = quantity * getattr(fit, name).quantity
        draft.extra_costs |= {name: cost for name, cost in costs.items() if cost}

    @property
    def undersized_share(self) -> float:
        fit = self.problem
        stated = fit.undersized.share if fit.undersized else None
        return undersized_share(fit.shaft, fit) if stated is None else to_share(stated)

    def pin(self, picks: Picks, data: dict[str, Any]) -> None:
        if "sorting" in data:
            data["sorting"]["groups"] = picks.groups

    def read(self, picks: Picks, result: Result, run: Runner) -> Result:
        groups, notes, warnings = picks.groups, list(result.notes), list(result.warnings)
        sheets = {}
        if result.links:
            sheets = {"parts": self._parts(result), "sorting": self._sorting(result, groups)}
        if len(self.roots()) > 1:
            sheets["choices"] = self._choices(picks, run)
        if (rolling := self.rolling) is not None and not rolling.ok:
            notes.insert(0, f"Undersized journals cannot be restored: {listing(rolling.reasons)}.")
        elif rolling is not None and picks.restore and result.links:
            title = (
                f"Restoring the undersized journals ({percent(self.undersized_share)}) by rolling"
            )
            sheets["rolling"] = Sheet(
                title=title, columns=ROLLING_COLUMNS, rows=rolling_rows(rolling)
            )
            warnings += rolling.warnings
        if groups > 1 and self.problem.method == "statistical":
            notes.insert(0, "Sorted groups are held in the worst case.")

        keys: dict[str, Any] = {"sheets": sheets, "notes": notes, "warnings": warnings}
        if result.conflict is not None and result.conflict.clashes:
            keys |= {"conflict": self._conflict(result.conflict, groups, run), "notes": []}
        return result.model_copy(update=keys)

    def _conflict(self, found: Conflict, groups: int, run: Runner) -> Conflict:
        """All groups share one requirement, so they make one clash, cured only as a whole."""
        fit, step = (
            self.problem,
            resolution_of(self.problem) or (self.limits.max - self.limits.min) / 100,
        )

        def wider(steps: int) -> dict[str, Any]:
            return {f"{self.word}.max": clean(self.limits.max + steps * step)}

        def sorted_into(count: int) -> dict[str, Any]:
            return {"sorting": plain(fit.sorting or {}) | {"groups": count}}

        def works(steps: int) -> bool:
            return bool(run.trial(wider(steps) | sorted_into(groups)).cures)

        tried: list[tuple[str, dict[str, Any]]] = []
        more = (
            n
            for n in range(groups + 1, limits.SORTING_GROUPS + 1)
            if run.trial(sorted_into(n)).cures
        )
        if count := next(more, None):
            tried.append((f"sort into {count} groups", sorted_into(count)))
        if (steps := bisect_left(range(_MOST_STEPS), True, key=works)) < _MOST_STEPS:
            tried.append((f"widen the {self.word} by {number(steps * step)}", wider(steps)))
        others = (remedy for clash in found.clashes for remedy in clash.remedies)
        tried += {remedy.text: remedy.changes for remedy in others}.items()
        remedies = [
            Remedy(text=text, changes=changes, cost=None)
            for text, changes in tried
            if run.trial(changes).cures
        ]
        how = f"even with {groups} sorting groups" if groups > 1 else "without sorting"
        text = f"The {self.word} cannot be held {how}: {found.clashes[0].text}"
        parts = [name for name in found.links if name in ("hole", "shaft")]
        return Conflict.of(
            [
                found.clashes[0].model_copy(
                    update={
                        "chains": found.chains,
                        "links": parts,
                        "text": text,
                        "remedies": remedies,
                    }
                )
            ]
        )

    def _parts(self, result: Result) -> Sheet:
        rows: list[dict[str, Any]] = [
            {"name": name, "size": f"Ø{link.dim}", "tolerance": link.tolerance, "grade": link.grade}
            | {"process": link.process, "cost": link.cost, "remark": link.at_limit}
            for name, link in result.links.items()
            if name in ("hole", "shaft")
        ]
        columns = {
            "name": "Part",
            "size": f"Size, {result.unit}",
            "tolerance": "T",
            "grade": "Grade",
        }
        columns |= {"process": "Process", "cost": "Cost", "remark": "At limit"}
        return Sheet(title="Parts", columns=columns, rows=rows)

    def _sorting(self, result: Result, groups: int) -> Sheet:
        holes, shafts, unmatched = self._shares(groups)
        rows = []
        for group, chain in enumerate(result.chains.values()):
            row: dict[str, Any] = {"group": group + 1, "min": chain.min, "max": chain.max}
            for name, shares in (("hole", holes), ("shaft", shafts)):
                link = result.links[name]
                lower, upper = (
                    clean(link.lower + link.tolerance * edge / groups, link.tolerance)
                    for edge in (group, group + 1)
                )
                row |= {
                    name: write_deviations(upper, lower),
                    f"{name}_lower": lower,
                    f"{name}_upper": upper,
                }
                row[f"{name}_share"] = round(100 * shares[group], 2)
            rows.append(row | {"verdict": "ok" if chain.ok else "FAILS", "unmatched": unmatched})
        title = (
            f"{groups} sorting groups; {percent(round(unmatched, 6))} of the parts are "
            "left without a mate"
        )
        columns = {
            "group": "Group",
            "hole": "Hole",
            "shaft": "Shaft",
            "min": f"Least {self.word}",
            "max": "Most",
        }
        columns |= {"hole_share": "Holes, %", "shaft_share": "Shafts, %", "verdict": "Verdict"}
        if groups == 1:
            return Sheet(title="One group: any shaft fits any hole", columns={}, rows=rows)
        return Sheet(title=title, columns=columns, rows=rows, chains=list(result.chains))

    def _choices(self, chosen: Picks, run: Runner) -> Sheet:
        rows = []
        for picks in self.roots():
            other = run_case(self, picks, run)
            is_valid = other.is_valid
            row: dict[str, Any] = {
                "groups": picks.groups,
                "cost": other.cost if is_valid else None,
            }
            if self.problem.undersized is not None:
                row["journals"] = "restored" if picks.restore else "scrapped"
            status = "not worked out" if other.status == "timeout" else "cannot be made"
            rows.append(
                row | {"remark": ("chosen" if picks == chosen else None) if is_valid else status}
            )
        columns = {
            "groups": "Groups",
            "journals": "Undersized journals",
            "cost": "Cost",
            "remark": "Remark",
        }
        return Sheet(title="The choices compared", columns=columns, rows=rows)


def _band(part: str, group: int, groups: int) -> Terms:
    """A size within one band: as the part runs over its field, this runs over just that band."""
    below, above = (groups - 1 - group) / groups, group / groups
    return added(
        (1 / groups, {part: 1.0}), (below, {f"{part}.least": 1.0}), (above, {f"{part}.most": 1.0})
    )
