"""Derive the links and chains of a fit, and present its result.

Each number of sorting groups, with undersized journals either scrapped or restored, is one case,
and the cheapest case is taken. Both tolerance fields are cut into as many equal *bands* as there
are groups. Band i of the hole mates with band i of the shaft, and each such pair has a chain.
"""

from bisect import bisect_left
from functools import cached_property
from typing import Any

from tolopt.kinds.derived.draft import Draft, Terms, collect_written_keys, combine_terms
from tolopt.kinds.derived.figures import build_sheet
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.planner import Planner, Runner, run_case
from tolopt.kinds.derived.steps import has_deviations, read_written_nominal
from tolopt.kinds.fit.inputs import Fit, Range, Sorting
from tolopt.kinds.fit.rolling import (
    ROLLING_COLUMNS,
    Journal,
    Roller,
    Rolling,
    build_rolling_rows,
    plan_rolling,
)
from tolopt.kinds.fit.rows import ChoiceRow, GroupRow, PartRow
from tolopt.kinds.fit.shares import find_group_shares, find_undersized_share, find_unmatched_share
from tolopt.kinds.result import Result
from tolopt.resolve.units import get_mm_per_unit, get_resolution
from tolopt.schema.base import to_plain_data
from tolopt.schema.links import PlainLink
from tolopt.schema.notation import write_deviations
from tolopt.schema.result import Conflict, LinkResult, Remedy, Sheet
from tolopt.schema.values import to_share
from tolopt.util import limits
from tolopt.util.errors import Faults, InputError, make_refusal
from tolopt.util.text import drop_float_error, format_number, format_percent, join_names

_PARTS = ("hole", "shaft")
# The keys of a `Journal` that are lengths, which the rolling formulae need in mm.
_ROLLING_LENGTHS = ("gain", "roller_diameter", "roller_width", "pitch", "diameter", "interference")
_MOST_STEPS = 2**14  # a remedy widens the fit by fewer rounding steps than this


class FitPlanner(Planner[Fit]):
    """The planner of a fit. It decides the number of groups, and whether to restore journals."""

    @property
    def requirement(self) -> str:
        """The key under which the file gives the fit's limits: `clearance` or `interference`."""
        return "clearance" if self.problem.clearance else "interference"

    @property
    def limits(self) -> Range:
        """The least and the greatest clearance or interference."""
        return getattr(self.problem, self.requirement)

    @property
    def undersized_share(self) -> float:
        """The share of journals that are too small: as stated, or else from the shaft's law."""
        fit = self.problem
        stated = fit.undersized.share if fit.undersized else None
        return find_undersized_share(fit.shaft, fit) if stated is None else to_share(stated)

    @cached_property
    def rolling(self) -> Rolling | None:
        """The settings for restoring a journal, or None if the file does not ask for that.

        Raises `InputError` for a fault under `undersized.restore`.
        """
        fit = self.problem
        restoring = fit.undersized.restore if fit.undersized else None
        if restoring is None:
            return None
        written = restoring.model_fields_set & Roller.model_fields.keys()
        keys = {key: getattr(restoring, key) for key in written}
        keys["diameter"] = fit.size
        keys["interference"] = self.limits.min if fit.interference else -self.limits.max
        faults = Faults()
        with faults.at("undersized", "restore"):
            for key in _ROLLING_LENGTHS:
                if keys.get(key):
                    keys[key] *= get_mm_per_unit(fit.unit)
            return plan_rolling(Journal(**keys))
        raise InputError(faults.found)

    def roots(self) -> list[Picks]:
        """List each number of groups, with journals scrapped and, if that works, restored."""
        sorting = self.problem.sorting or Sorting(groups=1)
        counts = [sorting.groups] if sorting.groups else range(1, sorting.max_groups + 1)
        restorings = (False, True) if self.rolling and self.rolling.ok else (False,)
        return [
            Picks(groups=groups, restore=restore) for groups in counts for restore in restorings
        ]

    def draft(self, picks: Picks) -> Draft:
        """Derive the links of the two parts, a chain for each group, and the other costs."""
        draft = Draft(self.problem)
        for name in _PARTS:
            self._add_part(draft, name, picks.groups)
        for group in range(picks.groups):
            self._add_group(draft, group, picks.groups)
        self._add_costs(draft, picks.groups, restore=picks.restore)
        return draft

    def _add_part(self, draft: Draft, name: str, groups: int) -> None:
        """Add the hole or the shaft as a link and, if it is sorted, a link for each limit."""
        fit = self.problem
        part: PlainLink = getattr(fit, name)
        if read_written_nominal(part) not in (None, fit.size) or part.same_as:
            raise make_refusal(
                f"both parts have the nominal `size`, {format_number(fit.size)}. Give only "
                "deviations.",
                name,
            )
        keys: dict[str, Any] = {"surface": "hole" if name == "hole" else "outer"}
        keys |= collect_written_keys(part, PlainLink)
        keys["bands"] = groups
        if not read_written_nominal(part):
            keys["nominal"] = fit.size
        # The basis part's tolerance field starts at the nominal, and the other moves to suit it.
        if name != fit.basis and (part.process or not has_deviations(part)):
            keys.setdefault("placement", "free")
        elif not has_deviations(part):
            keys.setdefault("placement", name)
        draft.link(name, (name,), keys)
        if groups > 1:
            draft.link(f"{name}.least", (name,), {"same_as": name, "edge": "lower"}, home=False)
            draft.link(f"{name}.most", (name,), {"same_as": name, "edge": "upper"}, home=False)

    def _add_group(self, draft: Draft, group: int, groups: int) -> None:
        """Add the chain that holds one group, counted from 0, within the fit's limits."""
        hole, shaft = (_build_band_terms(part, group, groups) for part in _PARTS)
        clearance = combine_terms((1, hole), (-1, shaft))
        terms = combine_terms((1 if self.problem.clearance else -1, clearance))
        name = self.requirement
        keys: dict[str, Any] = {"min": self.limits.min, "max": self.limits.max}
        if groups > 1:
            name += f" in group {group + 1}"
            keys["method"] = "worst-case"
        draft.chain(name, (self.requirement,), terms, keys)

    def _add_costs(self, draft: Draft, groups: int, *, restore: bool) -> None:
        """Add the costs of sorting and of lost parts, all for one pair that gets assembled.

        Where the machining of a lost part is wasted, more than one part is made for each pair.
        """
        fit = self.problem
        made_per_pair = dict.fromkeys(_PARTS, 1.0)
        costs = {}
        if groups > 1 and fit.sorting is not None:
            _, _, unmatched = self._find_shares(groups)
            costs["sorting"] = fit.sorting.cost + groups * fit.sorting.cost_per_group
            if fit.sorting.unmatched_cost is None:
                made_per_pair = dict.fromkeys(_PARTS, 1 / (1 - unmatched))
            else:
                costs["unmatched parts"] = fit.sorting.unmatched_cost * unmatched / (1 - unmatched)
        if fit.undersized is not None:
            share, shafts = self.undersized_share, made_per_pair["shaft"]
            if restore and fit.undersized.restore is not None:
                costs["restoring journals"] = shafts * share * fit.undersized.restore.cost
            else:
                scrapped = shafts * share / (1 - share)
                costs["scrapped journals"] = scrapped * fit.undersized.scrap_cost
                made_per_pair["shaft"] /= 1 - share
        for name, quantity in made_per_pair.items():
            draft.links[name]["quantity"] = quantity * getattr(fit, name).quantity
        draft.extra_costs |= {name: cost for name, cost in costs.items() if cost}

    def _find_shares(self, groups: int) -> tuple[list[float], list[float], float]:
        """Return each group's share of the holes and of the shafts, and the share left unmated."""
        fit = self.problem
        holes = find_group_shares(fit.hole, fit, groups)
        shafts = find_group_shares(fit.shaft, fit, groups)
        batch = fit.sorting.batch if fit.sorting else None
        return holes, shafts, find_unmatched_share(holes, shafts, batch)

    def pin(self, picks: Picks, data: dict[str, Any]) -> None:
        """Write the chosen number of groups into the filled-in file."""
        if "sorting" in data:
            data["sorting"]["groups"] = picks.groups

    def read(self, picks: Picks, result: Result, run: Runner) -> Result:
        """Add the sheets of parts, groups, choices and rolling, and merge any clashes into one."""
        groups, notes, warnings = picks.groups, list(result.notes), list(result.warnings)
        sheets = {}
        if result.links:
            sheets["parts"] = _build_parts_sheet(result)
            sheets["sorting"] = self._build_sorting_sheet(result, groups)
        if len(self.roots()) > 1:
            sheets["choices"] = self._build_choices_sheet(picks, run)
        rolling = self.rolling
        if rolling is not None and not rolling.ok:
            notes.insert(
                0, f"Undersized journals cannot be restored: {join_names(rolling.reasons)}."
            )
        elif rolling is not None and picks.restore and result.links:
            share = format_percent(self.undersized_share)
            sheets["rolling"] = build_sheet(
                title=f"Restoring the undersized journals ({share}) by rolling",
                columns=ROLLING_COLUMNS,
                rows=build_rolling_rows(rolling),
            )
            warnings += rolling.warnings
        if groups > 1 and self.problem.method == "statistical":
            notes.insert(0, "Sorted groups are held in the worst case.")

        update: dict[str, Any] = {"sheets": sheets, "notes": notes, "warnings": warnings}
        if result.conflict is not None and result.conflict.clashes:
            update |= {"conflict": self._merge_clashes(result.conflict, groups, run), "notes": []}
        return result.model_copy(update=update)

    def _merge_clashes(self, conflict: Conflict, groups: int, run: Runner) -> Conflict:
        """Make the clashes of the groups into one, with remedies that cure the whole fit.

        All the groups share one requirement, so none can be cured on its own.
        """
        candidates = self._propose_remedies(groups, run)
        changes_by_text = {
            remedy.text: remedy.changes for clash in conflict.clashes for remedy in clash.remedies
        }
        candidates += changes_by_text.items()
        remedies = [
            Remedy(text=text, changes=changes, cost=None)
            for text, changes in candidates
            if run.trial(changes).cures
        ]
        first = conflict.clashes[0]
        how = f"even with {groups} sorting groups" if groups > 1 else "without sorting"
        merged = {
            "chains": conflict.chains,
            "links": [name for name in conflict.links if name in _PARTS],
            "text": f"The {self.requirement} cannot be held {how}: {first.text}",
            "remedies": remedies,
        }
        return Conflict.of([first.model_copy(update=merged)])

    def _propose_remedies(self, groups: int, run: Runner) -> list[tuple[str, dict[str, Any]]]:
        """Find the fewest groups that work, and by bisection the least widening that does.

        Each that exists is returned as its text and its changes to the file.
        """
        fit = self.problem
        step = get_resolution(fit) or (self.limits.max - self.limits.min) / 100

        def widen_by(steps: int) -> dict[str, Any]:
            return {f"{self.requirement}.max": drop_float_error(self.limits.max + steps * step)}

        def sort_into(count: int) -> dict[str, Any]:
            return {"sorting": to_plain_data(fit.sorting or {}) | {"groups": count}}

        def is_wide_enough(steps: int) -> bool:
            return bool(run.trial(widen_by(steps) | sort_into(groups)).cures)

        remedies = []
        for count in range(groups + 1, limits.SORTING_GROUPS + 1):
            if run.trial(sort_into(count)).cures:
                remedies.append((f"sort into {count} groups", sort_into(count)))
                break
        steps = bisect_left(range(_MOST_STEPS), True, key=is_wide_enough)
        if steps < _MOST_STEPS:
            text = f"widen the {self.requirement} by {format_number(steps * step)}"
            remedies.append((text, widen_by(steps)))
        return remedies

    def _build_sorting_sheet(self, result: Result, groups: int) -> Sheet:
        """Build the sheet of each group's bands, fit and shares. For one group it is not shown."""
        holes, shafts, unmatched = self._find_shares(groups)
        rows = []
        for group, chain in enumerate(result.chains.values()):
            hole_lower, hole_upper = _find_band_deviations(result.links["hole"], group, groups)
            shaft_lower, shaft_upper = _find_band_deviations(result.links["shaft"], group, groups)
            row: GroupRow = {
                "group": group + 1,
                "min": chain.min,
                "max": chain.max,
                "hole": write_deviations(hole_upper, hole_lower),
                "hole_lower": hole_lower,
                "hole_upper": hole_upper,
                "hole_share": round(100 * holes[group], 2),
                "shaft": write_deviations(shaft_upper, shaft_lower),
                "shaft_lower": shaft_lower,
                "shaft_upper": shaft_upper,
                "shaft_share": round(100 * shafts[group], 2),
                "verdict": "ok" if chain.ok else "FAILS",
                "unmatched": unmatched,
            }
            rows.append(row)
        if groups == 1:
            return build_sheet(title="One group: any shaft fits any hole", columns={}, rows=rows)
        title = (
            f"{groups} sorting groups; {format_percent(round(unmatched, 6))} of the parts are "
            "left without a mate"
        )
        columns = {
            "group": "Group",
            "hole": "Hole",
            "shaft": "Shaft",
            "min": f"Least {self.requirement}",
            "max": "Most",
            "hole_share": "Holes, %",
            "shaft_share": "Shafts, %",
            "verdict": "Verdict",
        }
        return build_sheet(title=title, columns=columns, rows=rows, chains=list(result.chains))

    def _build_choices_sheet(self, chosen: Picks, run: Runner) -> Sheet:
        """Build the sheet of every case's cost, running any case that has not been run."""
        rows = []
        for picks in self.roots():
            outcome = run_case(self, picks, run)
            row: ChoiceRow = {
                "groups": picks.groups,
                "cost": outcome.cost if outcome.is_valid else None,
            }
            if self.problem.undersized is not None:
                row["journals"] = "restored" if picks.restore else "scrapped"
            if outcome.is_valid:
                row["remark"] = "chosen" if picks == chosen else None
            elif outcome.status == "timeout":
                row["remark"] = "not worked out"
            else:
                row["remark"] = "cannot be made"
            rows.append(row)
        columns = {
            "groups": "Groups",
            "journals": "Undersized journals",
            "cost": "Cost",
            "remark": "Remark",
        }
        return build_sheet(title="The choices compared", columns=columns, rows=rows)


def _build_parts_sheet(result: Result) -> Sheet:
    """Build the sheet of the sizes to which the hole and the shaft are made, before sorting."""
    rows: list[PartRow] = [
        {
            "name": name,
            "size": f"Ø{link.dim}",
            "tolerance": link.tolerance,
            "grade": link.grade,
            "process": link.process,
            "cost": link.cost,
            "remark": link.at_limit,
        }
        for name, link in result.links.items()
        if name in _PARTS
    ]
    columns = {
        "name": "Part",
        "size": f"Size, {result.unit}",
        "tolerance": "T",
        "grade": "Grade",
        "process": "Process",
        "cost": "Cost",
        "remark": "At limit",
    }
    return build_sheet(title="Parts", columns=columns, rows=rows)


def _build_band_terms(part: str, group: int, groups: int) -> Terms:
    """Return the terms for the size of a part that is sorted into one group, counted from 0.

    They are a weighted mean of the part's link and its two limits. As the link runs over its whole
    tolerance field, that mean runs over just the group's band.
    """
    return combine_terms(
        (1 / groups, {part: 1.0}),
        ((groups - 1 - group) / groups, {f"{part}.least": 1.0}),
        (group / groups, {f"{part}.most": 1.0}),
    )


def _find_band_deviations(link: LinkResult, group: int, groups: int) -> tuple[float, float]:
    """Return the lower and the upper deviation of one group's band, counted from 0."""
    lower = link.lower + link.tolerance * group / groups
    upper = link.lower + link.tolerance * (group + 1) / groups
    return drop_float_error(lower, link.tolerance), drop_float_error(upper, link.tolerance)
