"""The coating planner. A bore is the mirror image of a shaft, so one derivation serves both."""

import itertools
from dataclasses import dataclass
from typing import Any

from tolopt.analysis.verdict import Verdict as Judged
from tolopt.kinds.coating.idle_keys import warn_of_idle_keys
from tolopt.kinds.coating.inputs import Base, Blank, Coated, Coating, CoatingCut
from tolopt.kinds.coating.sheet import stage_sheets, thickness_sheet
from tolopt.kinds.coating.thickness import Thickness, drawn_size, thickness_of
from tolopt.kinds.coating.verdict import Verdict, verdict_of
from tolopt.kinds.derived.draft import Draft, Terms, added, keys_of
from tolopt.kinds.derived.figures import shop_figure
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.planner import Planner, Runner, reworded
from tolopt.kinds.derived.steps import centred_runout, has_deviations
from tolopt.kinds.derived.textures import Texture
from tolopt.kinds.result import Result
from tolopt.resolve.resolver import resolve
from tolopt.schema.chains import Limits
from tolopt.schema.links import PlainLink
from tolopt.schema.result import Clash, Sheet
from tolopt.schema.values import to_share
from tolopt.util.errors import Path, refusal
from tolopt.util.text import clean, listing, number

_PAPER_CPK = 1 / 1.2  # with t = 3 this gives the paper's t·λ = 1.2


@dataclass(frozen=True)
class _Stage:
    """A surface: its position out of the metal, on the radius, and what it leaves to cut off."""

    position: Terms
    texture: Texture


class _Derivation:
    def __init__(self, problem: Coating, picks: Picks, solving: bool) -> None:
        self.problem, self.thickness = problem, thickness_of(problem)
        self.draft = Draft(problem)
        self.machining = Machining(self.draft, picks)
        self.outward = 1.0 if problem.side == "shaft" else -1.0
        self.cuts = {name: cut for name, cut in problem.cuts.items() if name not in picks.skipped}
        self.last = list(self.cuts)[-1] if self.cuts else None
        self.build_up = to_share(problem.coating.build_up)

        blank = problem.blank and self._stage("blank", ("blank",), problem.blank)
        base = self._stage("base", ("base",), problem.base)
        if blank:
            self._cut("base", ("base",), problem.base, blank, base)
        else:
            self.machining.refuse_stock(("base",), problem.base, "with no `blank`, the base")
        swollen = added((1, base.position), (0.5, self._swelling()))
        if self.last is None:
            self._coat_to_size(swollen)
        else:
            self._coat_and_cut(swollen, self.last, solving=solving)
        self._add_scatter()
        self.machining.finish()
        warn_of_idle_keys(problem, self.draft)

    def _coat_and_cut(self, base: Terms, last: str, *, solving: bool) -> None:
        problem = self.problem
        if not self.build_up:
            raise refusal(
                "a layer that builds nothing up cannot be cut to size. Raise it.",
                "coating",
                "build_up",
            )
        coated = surface = self._stage("coated", ("coated",), problem.coated)
        for name, cut in self.cuts.items():
            if cut.cost_per_unit is None:
                cut = cut.model_copy(update={"cost_per_unit": problem.coating.removal_price})
            if name == last and cut.runout is None and problem.part.runout:
                cut = cut.model_copy(update={"runout": PlainLink(tolerance=problem.part.runout)})
            before, surface = surface, self._stage(name, ("cuts", name), cut)
            self._cut(name, ("cuts", name), cut, before, surface)
        cut = self.cuts[last]
        as_drawn = not solving or cut.process is None
        self.machining.makes_directly(last, Limits(dim=problem.part.dim), solving=not as_drawn)
        self._add_part({last: 1.0}, last if cut.runout is not None else None)
        applied = added((1 / self.build_up, coated.position), (-1 / self.build_up, base))
        self._add_layers(added((1, applied), (1, surface.position), (-1, coated.position)), applied)

    def _coat_to_size(self, base: Terms) -> None:
        """The coating follows the base, runout and all, and `coated` is its thickness."""
        entry, (least, most) = self.problem.coated, (self.thickness.least, self.thickness.most)
        if entry.process is None and entry.tolerance is None and not has_deviations(entry):
            if most is None:
                raise refusal(
                    "coated to size, the thickness needs two limits. Add `max` or `band`, or give "
                    "`coated` the tolerance that the bath holds.",
                    "layer",
                )
            as_asked = {"nominal": least, "upper": clean(most - least, most), "lower": 0.0}
            entry = entry.model_copy(update=as_asked)
        thickness = self.machining.add("coated", ("coated",), entry, None, "hole")
        radius = {name: xi for name, xi in base.items() if name != "base.runout"}
        across = added((2 * self.outward, radius), (2 * self.outward * self.build_up, thickness))
        self._add_part(across, "base" if self.problem.base.runout is not None else None)
        self._add_layers(thickness, thickness)

    def _stage(self, name: str, place: Path, entry: Blank | Base | Coated | CoatingCut) -> _Stage:
        if name == "base" and not self.cuts and entry.runout is None and self.problem.part.runout:
            entry = entry.model_copy(
                update={"runout": PlainLink(tolerance=self.problem.part.runout)}
            )
        surface, placement = ("outer", "shaft") if self.outward > 0 else ("hole", "hole")
        if isinstance(entry, Blank):
            size = self.machining.add_blank(name, place, entry, placement, bar=entry.bar)
        else:
            size = self.machining.add(name, place, entry, surface, placement)
        runout = Terms()
        if entry.runout is not None:
            keys = centred_runout(keys_of(entry.runout, PlainLink), entry.runout, self.problem.unit)
            is_written = (self.cuts.get(name) or getattr(self.problem, name)).runout is not None
            runout = self.draft.link(f"{name}.runout", (*place, "runout"), keys, home=is_written)
        return _Stage(
            added((self.outward / 2, size), (1, runout)), self.machining.texture(name, entry)
        )

    def _cut(
        self, name: str, place: Path, entry: Base | CoatingCut, before: _Stage, after: _Stage
    ) -> None:
        terms = added((2, before.position), (-2, after.position))
        self.machining.stock(name, place, entry, terms, before.texture, 0.0, sides=2)

    def _swelling(self) -> Terms:
        if (swelling := self.problem.swelling) is None:
            return {}
        keys = {"nominal": swelling.min, "upper": clean(swelling.max - swelling.min), "lower": 0.0}
        return self.draft.link("swelling", ("swelling",), keys, home=False)

    def _add_part(self, diameter: Terms, runs_out: str | None) -> None:
        part = self.problem.part
        # One size is simply held within its limits; there is nothing to add statistically.
        method = {"method": "worst-case"} if len(diameter) == 1 else {}
        self.draft.chain("part", ("part",), diameter, {"dim": part.dim, **method})
        if runs_out is not None and part.runout:
            keys = {"tolerance": part.runout, "method": "worst-case"}
            self.draft.chain("part.runout", ("part", "runout"), {f"{runs_out}.runout": 1.0}, keys)

    def _add_layers(self, remaining: Terms, applied: Terms) -> None:
        thickness = self.thickness
        # A layer in mid-band is safest, but under a cap every bit of thickness counts.
        aim = "min" if thickness.cap else None
        self.draft.chain(
            "layer",
            ("layer",),
            remaining,
            {"min": thickness.least, "max": thickness.most, "aim": aim}
            | ({} if self.cuts else {"method": "worst-case"}),
        )
        keys = {"max": thickness.cap, "aim": "none", "cost_per_unit": self.problem.coating.price}
        self.draft.chain("applied", ("coating",), applied, keys)
        self.draft.alias("applied", ("coating",), max="max_applied")
        self.draft.alias(
            "layer", ("layer",), max="max", **({} if self.problem.layer.wear else {"min": "min"})
        )

    def _add_scatter(self) -> None:
        problem = self.problem
        if problem.method == "statistical" and not (
            problem.t or problem.risk or problem.distribution
        ):
            for keys in self.draft.links.values():
                if keys.keys().isdisjoint(("distribution", "cp", "sigma")):
                    keys.setdefault("cpk", _PAPER_CPK)
            self.draft.note("With no risk or distribution stated, t·λ = 1.2 is used.")

    def verdict(self) -> Verdict | None:
        if self.thickness.most is None or self.last is None or self.build_up != 1:
            return None
        _, least, most = drawn_size(self.problem)
        network = resolve(self.draft.problem())
        runout = network.links.get(f"{self.last}.runout")
        drawn = self.problem.part.runout or (runout.written or 0.0 if runout else 0.0)
        return verdict_of(
            network, {self.last: clean(most - least, most), f"{self.last}.runout": drawn}
        )


class CoatingPlanner(Planner[Coating]):
    def roots(self) -> list[Picks]:
        """Every choice of the optional cuts, the shortest route first. A check takes them all."""
        optional = [
            name for name, cut in self.problem.cuts.items() if cut.optional and self.solving
        ]
        counts = range(len(optional), -1, -1)
        return [
            Picks(skipped=names)
            for count in counts
            for names in itertools.combinations(optional, count)
        ]

    def draft(self, picks: Picks) -> Draft:
        return _Derivation(self.problem, picks, self.solving).draft

    def branches(self, picks: Picks, verdict: Judged) -> list[Picks]:
        machining = _Derivation(self.problem, picks, self.solving).machining
        return machining.branches(verdict.sizes, solving=self.solving)

    def pin(self, picks: Picks, data: dict[str, Any]) -> None:
        for name in picks.skipped:
            del data["cuts"][name]

    def read(self, picks: Picks, result: Result, run: Runner) -> Result:
        derivation = _Derivation(self.problem, picks, self.solving)
        verdict, sheets, notes = derivation.verdict(), {}, list(result.notes)
        if result.links:
            sheets = stage_sheets(
                self.problem, derivation.cuts, derivation.thickness, derivation.machining, result
            )
        if derivation.thickness.parts:
            sheets["thickness"] = thickness_sheet(derivation.thickness)
        if verdict is not None:
            figures = {
                key: shop_figure(getattr(verdict, key)) for key in ("band", "part", "left", "base")
            }
            row = {"verdict": verdict.code, "text": f"{verdict.text}.", **figures}
            title = "Base against part: tolerance and runout together, on the radius"
            sheets["verdict"] = Sheet(title=title, columns={"text": "Verdict"}, rows=[row])
        if picks.skipped:
            notes.insert(0, f"It is cheaper without the optional {listing(picks.skipped)}.")
        elif result.conflict and len(self.roots()) > 1:
            notes.insert(
                0, "Leaving out optional cuts does not help. This is the route with them all."
            )
        warnings = [
            *(derivation.machining.warnings_on(result) if result.links else ()),
            *result.warnings,
        ]
        if (transition := derivation.thickness.transition or 0.0) >= derivation.thickness.least:
            warnings.append(
                "The layer may be no thicker than its transition layer of "
                f"{number(transition)}, which leaves nothing to wear."
            )
        result = result.model_copy(update={"sheets": sheets, "notes": notes, "warnings": warnings})
        return reworded(result, lambda clash: _reworded(clash, derivation.thickness, verdict))


def _reworded(clash: Clash, thickness: Thickness, verdict: Verdict | None) -> Clash:
    text = clash.text
    if clash.chains == ["layer"] and verdict is not None and verdict.left < verdict.base:
        text = f"{verdict.text}. {text}"
    elif "applied" in clash.chains:
        caps = [
            cap for remedy in clash.remedies if (cap := remedy.changes.get("coating.max_applied"))
        ]
        over = f", by {number(caps[0] - (thickness.cap or 0), 6)}" if caps else ""
        text = (
            "The applied layer exceeds its `max_applied` of "
            f"{number(thickness.cap or 0)}{over}: it must hold the "
            f"remaining layer, every cut's least stock and the tolerances between them. {text}"
        )
    elif any(name.endswith(".size") for name in clash.chains):
        text = f"The layer and the stock would close the bore. {text}"
    elif "blank" in clash.links and clash.cause == "sizes":
        text = f"The blank does not leave the stock that the base needs. {text}"
    elif any(name.endswith(".stock") for name in clash.chains):
        text = f"A cut would have to take more than its `max_stock`. {text}"
    return clash.model_copy(update={"text": text})
