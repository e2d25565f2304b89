"""Derive the links and chains of a coating, and present its result.

Each stage of the surface has a *position*: its radius plus its runout, measured out of the metal.
A bore is then the mirror image of a shaft, and one derivation serves both. The chains are
differences of positions:

    remaining layer = finished part − (base + swelling)
    applied layer   = as coated − (base + swelling)
    stock of a cut  = 2·(before the cut − after it)

Where only a share of the coating builds up above the base, the applied layer is divided by that
share, and the remaining layer is the applied one less what is cut off.
"""

import itertools
from dataclasses import dataclass
from typing import Any

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.coating.base_accuracy import BaseAccuracy, compare_base_with_part
from tolopt.kinds.coating.idle_keys import warn_of_idle_keys
from tolopt.kinds.coating.inputs import Base, Blank, Coated, Coating, CoatingCut
from tolopt.kinds.coating.sheet import (
    build_accuracy_sheet,
    build_stage_sheets,
    build_thickness_sheet,
)
from tolopt.kinds.coating.thickness import Thickness, read_drawn_size, work_out_thickness
from tolopt.kinds.derived.draft import Draft, Terms, collect_written_keys, combine_terms
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.origins import Origin, Role
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.planner import Planner, Runner, reword_clashes
from tolopt.kinds.derived.steps import centre_runout, has_deviations
from tolopt.kinds.derived.textures import Texture
from tolopt.kinds.result import Result
from tolopt.resolve.resolver import resolve
from tolopt.schema.chains import Limits
from tolopt.schema.links import PlainLink
from tolopt.schema.result import Clash, Sheet
from tolopt.schema.values import to_share
from tolopt.util.errors import Path, make_refusal
from tolopt.util.text import drop_float_error, format_number, join_names

_DEFAULT_CPK = 1 / 1.2  # with t = 3 this gives t·λ = 1.2, as in the method's source


@dataclass(frozen=True)
class _Stage:
    """One state of the surface: its position, and the texture that the next cut must remove."""

    position: Terms
    texture: Texture


class _Derivation:
    """The links and chains of a coating for one set of picks. Creating it fills its `draft`."""

    def __init__(self, problem: Coating, picks: Picks, solving: bool) -> None:
        self.problem = problem
        self.thickness = work_out_thickness(problem)
        self.draft = Draft(problem)
        self.machining = Machining(self.draft, picks)
        self.outward = 1.0 if problem.side == "shaft" else -1.0
        """1 if a larger diameter lies further out of the metal, and else −1."""
        self.cuts = {name: cut for name, cut in problem.cuts.items() if name not in picks.skipped}
        self.last_cut = list(self.cuts)[-1] if self.cuts else None
        self.build_up = to_share(problem.coating.build_up)

        base = self._add_blank_and_base()
        swollen_base = combine_terms((1, base.position), (0.5, self._add_swelling()))
        if self.last_cut is None:
            self._coat_to_size(swollen_base)
        else:
            self._coat_and_cut(swollen_base, self.last_cut, solving=solving)
        self._assume_scatter()
        self.machining.finish()
        warn_of_idle_keys(problem, self.draft)

    def _add_blank_and_base(self) -> _Stage:
        """Add the base, with the blank and the stock between them if there is a blank."""
        problem = self.problem
        blank = problem.blank and self._add_stage("blank", ("blank",), problem.blank)
        base = self._add_stage("base", ("base",), problem.base)
        if blank:
            self._add_stock("base", ("base",), problem.base, before=blank, after=base)
        else:
            self.machining.refuse_stock(("base",), problem.base, "with no `blank`, the base")
        return base

    def _coat_and_cut(self, base: Terms, last_cut: str, *, solving: bool) -> None:
        """Add the coating on the position `base`, and the cuts that bring it to the drawn size."""
        problem = self.problem
        if not self.build_up:
            raise make_refusal(
                "a layer that builds nothing up cannot be cut to size. Raise it.",
                "coating",
                "build_up",
            )
        coated = surface = self._add_stage("coated", ("coated",), problem.coated)
        for name, cut in self.cuts.items():
            if cut.cost_per_unit is None:
                cut = cut.model_copy(update={"cost_per_unit": problem.coating.removal_price})
            if name == last_cut and cut.runout is None and problem.part.runout:
                cut = cut.model_copy(update={"runout": PlainLink(tolerance=problem.part.runout)})
            before, surface = surface, self._add_stage(name, ("cuts", name), cut)
            self._add_stock(name, ("cuts", name), cut, before=before, after=surface)
        cut = self.cuts[last_cut]
        # With no process, there is no tolerance to choose, and the cut is made as drawn.
        is_allocated = solving and cut.process is not None
        self.machining.makes_directly(last_cut, Limits(dim=problem.part.dim), solving=is_allocated)
        self._add_part({last_cut: 1.0}, runout_stage=last_cut if cut.runout is not None else None)
        applied = combine_terms((1 / self.build_up, coated.position), (-1 / self.build_up, base))
        remaining = combine_terms((1, applied), (1, surface.position), (-1, coated.position))
        self._add_layers(remaining=remaining, applied=applied)

    def _coat_to_size(self, base: Terms) -> None:
        """Add a coating that is not cut afterwards, on the position `base`.

        The coating follows the base, runout and all, and the link `coated` is its thickness.
        """
        entry = self.problem.coated
        least, most = self.thickness.least, self.thickness.most
        if entry.process is None and entry.tolerance is None and not has_deviations(entry):
            if most is None:
                raise make_refusal(
                    "coated to size, the thickness needs two limits. Add `max` or `band`, or give "
                    "`coated` the tolerance that the bath holds.",
                    "layer",
                )
            layer_limits = {
                "nominal": least,
                "upper": drop_float_error(most - least, most),
                "lower": 0.0,
            }
            entry = entry.model_copy(update=layer_limits)
        thickness = self.machining.add("coated", ("coated",), entry, surface=None, placement="hole")
        radius = {name: coefficient for name, coefficient in base.items() if name != "base.runout"}
        diameter = combine_terms(
            (2 * self.outward, radius), (2 * self.outward * self.build_up, thickness)
        )
        has_runout = self.problem.base.runout is not None
        self._add_part(diameter, runout_stage="base" if has_runout else None)
        self._add_layers(remaining=thickness, applied=thickness)

    def _add_stage(
        self, name: str, place: Path, entry: Blank | Base | Coated | CoatingCut
    ) -> _Stage:
        """Add the links of one stage: its diameter, and its runout if it has one."""
        part_runout = self.problem.part.runout
        if name == "base" and not self.cuts and entry.runout is None and part_runout:
            # Coated to size, the part has the runout of its base.
            entry = entry.model_copy(update={"runout": PlainLink(tolerance=part_runout)})
        surface, placement = ("outer", "shaft") if self.outward > 0 else ("hole", "hole")
        if isinstance(entry, Blank):
            diameter = self.machining.add_blank(name, place, entry, placement, bar=entry.bar)
        else:
            diameter = self.machining.add(name, place, entry, surface, placement)
        runout = Terms()
        if entry.runout is not None:
            keys = collect_written_keys(entry.runout, PlainLink)
            keys = centre_runout(keys, entry.runout, self.problem.unit)
            is_written = (self.cuts.get(name) or getattr(self.problem, name)).runout is not None
            runout = self.draft.link(
                self.draft.register(Origin(Role.RUNOUT, name)),
                (*place, "runout"),
                keys,
                home=is_written,
            )
        return _Stage(
            position=combine_terms((self.outward / 2, diameter), (1, runout)),
            texture=self.machining.texture(name, entry),
        )

    def _add_stock(
        self, name: str, place: Path, entry: Base | CoatingCut, *, before: _Stage, after: _Stage
    ) -> None:
        """Add the chain for the stock of a cut. Runouts are terms of it, so no error is added."""
        terms = combine_terms((2, before.position), (-2, after.position))
        self.machining.stock(name, place, entry, terms, before.texture, error=0.0, sides=2)

    def _add_swelling(self) -> Terms:
        """Add the base's swelling as a fixed link, if there is any, and return it as terms."""
        swelling = self.problem.swelling
        if swelling is None:
            return {}
        keys = {
            "nominal": swelling.min,
            "upper": drop_float_error(swelling.max - swelling.min),
            "lower": 0.0,
        }
        return self.draft.link("swelling", ("swelling",), keys, home=False)

    def _add_part(self, diameter: Terms, runout_stage: str | None) -> None:
        """Add the drawing's chains: the finished diameter, and the runout of `runout_stage`."""
        part = self.problem.part
        diameter_keys = {"dim": part.dim}
        if len(diameter) == 1:
            # One size is simply held within its limits; there is nothing to add statistically.
            diameter_keys["method"] = "worst-case"
        self.draft.chain("part", ("part",), diameter, diameter_keys)
        if runout_stage is not None and part.runout:
            terms = {Role.RUNOUT.name_for(runout_stage): 1.0}
            runout_keys = {"tolerance": part.runout, "method": "worst-case"}
            self.draft.chain(
                self.draft.register(Origin(Role.RUNOUT, "part")),
                ("part", "runout"),
                terms,
                runout_keys,
            )

    def _add_layers(self, *, remaining: Terms, applied: Terms) -> None:
        """Add the chain `layer` for the remaining layer, and `applied` for the applied one."""
        thickness = self.thickness
        # The middle of its limits is safest for a layer, but under a cap every bit of it counts.
        aim = "min" if thickness.most_applied else None
        layer_keys: dict[str, Any] = {"min": thickness.least, "max": thickness.most, "aim": aim}
        if not self.cuts:
            layer_keys["method"] = "worst-case"
        self.draft.chain("layer", ("layer",), remaining, layer_keys)
        self.draft.alias("layer", ("layer",), max="max")
        if not self.problem.layer.wear:
            self.draft.alias("layer", ("layer",), min="min")
        price = self.problem.coating.price
        applied_keys = {"max": thickness.most_applied, "aim": "none", "cost_per_unit": price}
        self.draft.chain("applied", ("coating",), applied, applied_keys)
        self.draft.alias("applied", ("coating",), max="max_applied")

    def _assume_scatter(self) -> None:
        """Give the links a default scatter, if the file is statistical and says nothing more."""
        problem = self.problem
        if problem.method != "statistical" or problem.t or problem.risk or problem.distribution:
            return
        for keys in self.draft.links.values():
            if keys.keys().isdisjoint(("distribution", "cp", "sigma")):
                keys.setdefault("cpk", _DEFAULT_CPK)
        self.draft.note("With no risk or distribution stated, t·λ = 1.2 is used.")

    def assess_base(self) -> BaseAccuracy | None:
        """Tell how accurate the base must be against the part.

        Returns None unless the layer has two limits, is cut to size, and builds up in full.
        """
        if self.thickness.most is None or self.last_cut is None or self.build_up != 1:
            return None
        _, least, most = read_drawn_size(self.problem)
        network = resolve(self.draft.problem())
        runout_name = Role.RUNOUT.name_for(self.last_cut)
        runout = self.problem.part.runout
        if not runout and runout_name in network.links:
            runout = network.links[runout_name].written or 0.0
        part_widths = {self.last_cut: drop_float_error(most - least, most), runout_name: runout}
        return compare_base_with_part(network, part_widths)


class CoatingPlanner(Planner[Coating]):
    """The planner of a coating. It decides on optional cuts, processes and the bar's size."""

    def roots(self) -> list[Picks]:
        """List every choice of the optional cuts, the shortest route first.

        A check has only one case, in which they are all made.
        """
        if not self.solving:
            return [Picks()]
        optional = [name for name, cut in self.problem.cuts.items() if cut.optional]
        return [
            Picks(skipped=skipped)
            for count in range(len(optional), -1, -1)
            for skipped in itertools.combinations(optional, count)
        ]

    def draft(self, picks: Picks) -> Draft:
        """Derive the links of every stage, and the chains of the part, layers and stocks."""
        return _Derivation(self.problem, picks, self.solving).draft

    def branches(self, picks: Picks, verdict: Verdict) -> list[Picks]:
        """Split a case on a process or a listed size that is still open."""
        machining = _Derivation(self.problem, picks, self.solving).machining
        return machining.branches(verdict.sizes, solving=self.solving)

    def pin(self, picks: Picks, data: dict[str, Any]) -> None:
        """Remove the optional cuts that were left out from the filled-in file."""
        for name in picks.skipped:
            del data["cuts"][name]

    def read(self, picks: Picks, result: Result, run: Runner) -> Result:
        """Add the coating's sheets, notes and warnings, and put any clash in a coater's words."""
        derivation = _Derivation(self.problem, picks, self.solving)
        thickness, accuracy = derivation.thickness, derivation.assess_base()
        sheets: dict[str, Sheet] = {}
        if result.links:
            sheets = build_stage_sheets(
                self.problem, derivation.cuts, thickness, derivation.machining, result
            )
        if thickness.components:
            sheets["thickness"] = build_thickness_sheet(thickness)
        if accuracy is not None:
            sheets["verdict"] = build_accuracy_sheet(accuracy)
        notes = [*self._note_optional_cuts(picks, result), *result.notes]
        warnings = _collect_warnings(derivation, result)
        result = result.model_copy(update={"sheets": sheets, "notes": notes, "warnings": warnings})
        return reword_clashes(
            result, lambda clash: _reword_clash(clash, derivation.draft, thickness, accuracy)
        )

    def _note_optional_cuts(self, picks: Picks, result: Result) -> list[str]:
        if picks.skipped:
            return [f"It is cheaper without the optional {join_names(picks.skipped)}."]
        if result.conflict and len(self.roots()) > 1:
            return ["Leaving out optional cuts does not help. This is the route with them all."]
        return []


def _collect_warnings(derivation: _Derivation, result: Result) -> list[str]:
    """Return the result's warnings, with those on the cuts before and one on the layer after."""
    warnings = derivation.machining.list_warnings(result) if result.links else []
    warnings += result.warnings
    transition = derivation.thickness.transition or 0.0
    if transition >= derivation.thickness.least:
        warnings.append(
            "The layer may be no thicker than its transition layer of "
            f"{format_number(transition)}, which leaves nothing to wear."
        )
    return warnings


def _reword_clash(
    clash: Clash, draft: Draft, thickness: Thickness, accuracy: BaseAccuracy | None
) -> Clash:
    """Begin a clash's text with what it means for the coating, where that can be told."""
    text = clash.text
    if clash.chains == ["layer"] and accuracy is not None and accuracy.left < accuracy.base:
        text = f"{accuracy.text}. {text}"
    elif "applied" in clash.chains:
        text = f"{_describe_excess_thickness(clash, thickness.most_applied or 0)} {text}"
    elif draft.select(Role.POSITIVE_SIZE, clash.chains):
        text = f"The layer and the stock would close the bore. {text}"
    elif "blank" in clash.links and clash.cause == "sizes":
        text = f"The blank does not leave the stock that the base needs. {text}"
    elif draft.select(Role.STOCK, clash.chains):
        text = f"A cut would have to take more than its `max_stock`. {text}"
    return clash.model_copy(update={"text": text})


def _describe_excess_thickness(clash: Clash, most_applied: float) -> str:
    """Say that the applied layer is too thick, and by how much if a remedy shows that."""
    raised_limits = (remedy.changes.get("coating.max_applied") for remedy in clash.remedies)
    needed = next(filter(None, raised_limits), None)
    by_how_much = f", by {format_number(needed - most_applied, 6)}" if needed else ""
    return (
        "The applied layer exceeds its `max_applied` of "
        f"{format_number(most_applied)}{by_how_much}: it must hold the remaining layer, every "
        "cut's least stock and the tolerances between them."
    )
