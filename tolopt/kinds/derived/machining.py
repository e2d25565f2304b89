"""What routes and coatings share: cuts, the stock they must remove, and bars."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from tolopt.kinds.derived.draft import Draft, Terms, keys_of
from tolopt.kinds.derived.figures import rounded_up
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.steps import Step, Surface, deviations_of, has_deviations, nominal_of
from tolopt.kinds.derived.textures import Texture, from_catalogue, texture_in_microns
from tolopt.kinds.result import Result
from tolopt.resolve.catalogue import Found, Shop
from tolopt.resolve.chains import limits_of
from tolopt.resolve.network import Sizes
from tolopt.resolve.shop_numbers import COARSEST_STEP
from tolopt.resolve.units import general_deviations, look_up, millimetres
from tolopt.schema.chains import Limits
from tolopt.schema.links import PlainLink
from tolopt.schema.processes import Process, options_of
from tolopt.standards import bars
from tolopt.standards.grades import is_casting
from tolopt.util.errors import Path
from tolopt.util.text import clean, number, quoted

ASSUMED_COPYING = 0.05
_NEAREST_SIZES = (
    "Of a list of bars or tools, the bound covers the two nearest sizes that leave the stock and "
    "the nearest that may not."
)


@dataclass
class Machining:
    """Adds cuts to a draft. Where a list of processes is still open, it assumes the kindest."""

    draft: Draft
    picks: Picks
    open_choices: dict[str, None] = field(default_factory=dict)
    """The cuts whose choice of process changes a later stock, or a price."""
    by_price: dict[str, list[tuple[str | None, ...]]] = field(default_factory=dict)
    """For the latter, the groups of their processes that have the same price."""
    mixed: dict[str, None] = field(default_factory=dict)
    """The cuts with both self-guided processes and others to choose from."""
    processes: dict[str, list[Found]] = field(default_factory=dict)
    _varying: dict[str, dict[str | None, float]] = field(default_factory=dict)
    """For the cuts whose processes leave different textures: each one's excess, in µm."""
    _never_negative: list[str] = field(default_factory=list)
    """Diameters, and sizes between opposite faces. Each gets a chain only if it needs one."""
    _placed: set[str] = field(default_factory=set)
    _bars: set[str] = field(default_factory=set)
    _diameters: dict[str, float] = field(default_factory=dict)
    """For each link that is a diameter, 1 if a larger one leaves more stock, and else −1."""
    _sides: dict[str, int] = field(default_factory=dict)
    _unknown_textures: dict[str, Texture] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.shop = Shop(self.draft.settings)

    def add(
        self, name: str, place: Path, entry: PlainLink, surface: str | None, placement: str
    ) -> Terms:
        """The entry as a link, written into the metal unless it says otherwise."""
        keys = keys_of(entry, PlainLink)
        if entry.placement is not None:
            self._placed.add(name)
        if entry.same_as is None and not has_deviations(entry):
            keys.setdefault("placement", placement)
        if surface:
            keys.setdefault("surface", surface)
        surfaces = (keys["surface"],) if "surface" in keys else ("blank", "outer", "face", "hole")
        self.processes[name] = []
        with self.draft.faults.at(*place):
            self.processes[name] = self.shop.find_all(entry.process, surfaces, name)
        terms = self.draft.link(name, place, keys)
        if surface and placement != "symmetric":
            self._never_negative.append(name)
        if name in self.picks.positive:
            self.draft.chain(
                f"{name}.size", place, terms, {"min": 0.0, "aim": "none", "method": "worst-case"}
            )
        if (picked := self.picks.processes.get(name)) is not None:
            self.restrict(name, list(picked))
        if (guided := self.picks.guided.get(name)) is not None:
            alike = (f.name for f in self.processes[name] if bool(f.process.self_guided) == guided)
            self.restrict(name, list(alike))
        if surface in ("outer", "hole"):
            self._diameters[name] = 1.0 if surface == "outer" else -1.0
        if (size := self.picks.sizes.get(name)) is not None:
            keys["nominal"] = size
        return terms

    def is_guided(self, name: str) -> bool:
        """Whether the cut follows the old surface. With a mixed list, that is decided first."""
        kinds = {bool(found.process.self_guided) for found in self.processes.get(name, ())}
        if len(kinds) > 1:
            self.mixed[name] = None
        return kinds == {True}

    def has_a_nominal(self, name: str) -> bool:
        link = PlainLink.model_construct(**self.draft.links[name])
        leader = link.same_as if link.same_as != name and link.same_as in self.draft.links else None
        return nominal_of(link) is not None or bool(
            leader and nominal_of(PlainLink.model_construct(**self.draft.links[leader])) is not None
        )

    def restrict(self, name: str, kept: list[str | None]) -> None:
        """Leaves the link only the processes of these names."""
        options = options_of(self.draft.links[name].get("process"))
        pairs = [
            pair
            for pair in zip(options, self.processes[name], strict=False)
            if pair[1].name in kept
        ]
        if 0 < len(pairs) < len(options):
            self.processes[name] = [found for _, found in pairs]
            self.draft.links[name]["process"] = tuple(
                option
                if isinstance(option, str)
                else option.model_copy(update={"name": found.name})
                for option, found in pairs
            )

    def add_blank(
        self,
        name: str,
        place: Path,
        entry: Surface,
        placement: str,
        *,
        bar: bool,
        is_round: bool = True,
    ) -> Terms:
        if bar and entry.process is None:
            entry = entry.model_copy(update={"process": "hot-rolled-bar"})
        terms = self.add(name, place, entry, None, "symmetric" if bar else placement)
        grades = [entry.tolerance, *(found.process.loosest for found in self.processes[name])]
        if any(map(is_casting, grades)) and name not in self._placed and not has_deviations(entry):
            self.draft.links[name]["placement"] = "symmetric"  # as ISO 8062 places it
        if is_round:
            self._diameters[name] = -1.0 if placement == "hole" else 1.0
        if bar:
            self._bars.add(name)
        return terms

    def texture(self, name: str, entry: Surface) -> Texture:
        options = [texture_in_microns(entry, found) for found in self.processes.get(name, ())]
        options = options or [texture_in_microns(entry, None)]
        depths = [depth for depth, _ in options if depth is not None]
        if len(depths) < len(options):
            return Texture(name, None)
        if max(depths) > min(depths):
            pairs = zip(self.processes[name], depths, strict=True)
            self._varying[name] = {found.name: depth - min(depths) for found, depth in pairs}
        return Texture(name, min(depths), any(estimated for _, estimated in options))

    def copying(self, name: str, entry: Step) -> float:
        """The share of an error that the cut copies."""
        if entry.copying is not None:
            return entry.copying
        known = [from_catalogue(found, "copying") for found in self.processes.get(name, ())]
        if None in known or not known:
            self.draft.note(
                f"Where no error-copying factor is known, {ASSUMED_COPYING} is assumed."
            )
        shares = [ASSUMED_COPYING if share is None else share for share in known or [None]]
        if max(shares) > min(shares):
            self.leave_open(name)
        return min(shares)

    def leave_open(self, name: str) -> None:
        self.open_choices[name] = None

    def stock(
        self,
        name: str,
        place: Path,
        entry: Step,
        terms: Terms,
        texture: Texture,
        error: float,
        sides: int,
    ) -> dict[str, Any]:
        """Adds the chain NAME.stock, at least sides·(Rz + h + spatial error). Gives its keys."""
        least, self._sides[name] = entry.min_stock, sides
        if least is None:
            least = 0.0
            with self.draft.faults.at(*place):
                least = rounded_up(sides * (self._depth(name, texture) + error))
                self._follow(f"{name}.stock", texture.made_by, sides, least)
        keys: dict[str, Any] = {"min": least}
        if entry.max_stock is not None:
            keys |= {"max": entry.max_stock, "aim": "min"}
            if entry.max_stock < least:
                message = f"this is below the least stock, {number(least, 6)}. Raise it."
                self.draft.faults.add(message, *place, "max_stock")
        stacking = {
            "cost_per_unit": entry.cost_per_unit,
            "method": entry.method,
            "risk": entry.risk,
        }
        keys |= {key: value for key, value in stacking.items() if value}
        self.draft.chain(f"{name}.stock", place, terms, keys)
        self.draft.alias(
            f"{name}.stock", place, min="min_stock", max="max_stock", method="method", risk="risk"
        )
        return self.draft.chains[f"{name}.stock"]

    def refuse_stock(
        self, place: Path, entry: Step, surface: str, why: str = "is first made by this cut"
    ) -> None:
        for key in ("min_stock", "max_stock", "cost_per_unit"):
            if getattr(entry, key) is not None:
                cure = ", or put the surface in the blank" if "first" in why else ""
                message = f"{surface} {why}, so it has no stock. Remove this key{cure}."
                self.draft.faults.add(message, *place, key)

    def finish(self) -> None:
        """What can be settled only once the drawing has fixed its nominals."""
        for name, texture in self._unknown_textures.items():
            if all(map(self.has_a_nominal, self.draft.chains[f"{name}.stock"]["terms"])):
                self.draft.note(
                    f"Nothing is known of the surface that {texture.made_by} leaves, so the stock "
                    f"of {name} is only checked to clean up. Write `min_stock` to ask for more."
                )
                continue
            maker = quoted(texture.made_by)
            self.draft.faults.add(
                f"the least stock comes from the surface that {maker} left, and nothing is known "
                f"of it. Write `min_stock` here, or give {maker} a catalogue process, or `rz` and "
                "`defect_layer`.",
                *self.draft.places["links", name],
            )
        for name in self._diameters:
            lists = {found.process.sizes for found in self.processes[name]}
            if len(lists) > 1 and not self.has_a_nominal(name):
                self.leave_open(name)
            is_standard = name in self._bars and not any(lists)
            if is_standard and self.draft.settings.unit == "in" and name in self.picks.sizes:
                self.draft.note("The standard bars are metric. List your own under `sizes`.")
            if name in self.picks.sizes:
                self.draft.note(_NEAREST_SIZES)

    def _follow(self, chain: str, before: str, sides: int, least: float) -> None:
        """While the cut before may choose, the model itself raises the stock by what it leaves."""
        if before in self._varying:
            textures, scale = self.draft.textures, 1000 * millimetres(self.draft.settings.unit)
            known, rounding = textures.depths.get(before, {}), 1e-3 * least / sides
            textures.stocks[chain] = before, sides
            textures.depths[before] = {
                process: min(max(excess / scale - rounding, 0.0), known.get(process, math.inf))
                for process, excess in self._varying[before].items()
            }

    def _depth(self, name: str, texture: Texture) -> float:
        if texture.depth is None:
            self._unknown_textures[name] = texture
            return 0.0
        if texture.made_by in self._varying:
            self.leave_open(texture.made_by)
        if texture.estimated:
            self.draft.note(
                "Where the catalogue has no Rz or defect depth, the least stock uses estimates: "
                "Rz = 4·Ra, and a defect layer as deep as Rz. Write `min_stock` to override them."
            )
        return texture.depth / 1000 / millimetres(self.draft.settings.unit)

    def makes_directly(self, name: str, drawn: Limits, *, solving: bool) -> None:
        """A cut that makes a drawing size keeps its nominal and its side of the field."""
        settings, keys = self.draft.settings, self.draft.links[name]
        entry = PlainLink.model_construct(**keys)
        least, most = limits_of(drawn, settings)  # also explains a `dim` that gives no limits
        if entry.same_as is None and least is not None and most is not None and least < most:
            keys.setdefault("drawn_tolerance", clean(most - least, most))
        if drawn.dim is None or entry.same_as is not None:
            return
        written = look_up(drawn.dim, settings.unit)
        upper, lower = written.deviations or general_deviations(written.nominal or 0.0, settings)
        own = deviations_of(entry, settings.unit)
        if nominal_of(entry) is not None or (own and (own[0] > upper or own[1] < lower)):
            return
        keys["nominal"] = written.nominal
        if own:
            return
        if name not in self._placed:
            sides = {0: "shaft", upper - lower: "hole", (upper - lower) / 2: "symmetric"}
            keys["placement"] = sides.get(upper, "free")
        if entry.tolerance is None and not solving:  # nothing written: it is made as drawn
            keys |= {"upper": upper, "lower": lower}

    def branches(
        self, links: Sizes, first: Collection[str] = (), *, solving: bool, bar_first: bool = False
    ) -> list[Picks]:
        """First the processes that these sizes chose, then every option of one open choice.

        The choices of the cuts named `first` are the likeliest to raise the bound. Where material
        is priced, the bar raises it most, and once it is chosen the diameters fall apart.
        """
        picks = self.picks
        negative = {
            n for n in self._never_negative if (links[n].nominal or 0) + links[n].lower < -1e-9
        }
        if negative - picks.positive:
            return [replace(picks, positive=picks.positive | negative)]
        name, sizes = self._sizes_to_try(links)
        by_size = [replace(picks, sizes={**picks.sizes, name: size}) for size in sizes]
        if not self.open_choices or (bar_first and name in self._bars - self.open_choices.keys()):
            return by_size
        ways: list[dict[str, tuple[str | None, ...]]]
        ways = [{name: (links[name].process,) for name in self.open_choices}]
        name = min(self.open_choices, key=lambda own: (own not in self.by_price, own not in first))
        # Only now is it known which of them the drawing's roughness leaves.
        groups = self.by_price.get(name) or [(found.name,) for found in self.processes[name]]
        ways += [{name: group} for group in groups if solving]
        return [replace(picks, processes={**picks.processes, **way}) for way in ways]

    def _sizes_to_try(self, links: Sizes) -> tuple[str, list[float]]:
        """The last cut first, since each size leaves stock for those after it."""
        for name, way in reversed(self._diameters.items()):
            if not self.has_a_nominal(name) and (listed := self._listed_sizes(name)):
                return name, self._around(links[name].nominal or 0.0, listed, way)
        return "", []

    def _listed_sizes(self, name: str) -> list[float]:
        """The shop's own list for the link's process, or else the standard one for a bar."""
        if own := next((found.process.sizes for found in self.processes[name]), None):
            return sorted(set(own))
        if name not in self._bars:
            return []
        if (self.draft.settings.unit, self.draft.settings.numbers) == ("in", "shop"):
            return bars.diameters_in_inches()
        return [clean(size / millimetres(self.draft.settings.unit)) for size in bars.diameters()]

    def _around(self, needed: float, sizes: list[float], way: float) -> list[float]:
        """The nearest size that leaves the stock, the next one for its tolerance, and one short."""
        sizes = sizes[:: int(way)]
        index = next((i for i, x in enumerate(sizes) if way * (x - needed) >= -1e-9), len(sizes))
        short, settings = sizes[max(index - 1, 0) : index], self.draft.settings
        rounding = COARSEST_STEP[settings.unit] if settings.numbers == "shop" else 0.0
        if short and abs(short[0] - needed) < rounding:  # perhaps short only of a round number
            return short + sizes[index : index + 2] + sizes[max(index - 2, 0) : index - 1]
        return sizes[index : index + 2] + short

    def warnings_on(self, result: Result) -> list[str]:
        """Sizes and stocks that make no sense for the process chosen."""
        warnings = []
        for name, options in self.processes.items():
            link, stock = result.links[name], result.chains.get(f"{name}.stock")
            process = next((f.process for f in options if f.name == link.process), Process())
            called = link.process or "its process"
            listed = (process.sizes or ()) if name in self._diameters else ()
            if listed and not any(math.isclose(link.nominal or 0, size) for size in listed):
                warnings.append(
                    f"{name} is {link.dim}, which is not among the `sizes` of {called}."
                )
            most = (process.most_stock or math.inf) * self._sides.get(name, 1)
            if stock and stock.required.max is None and (stock.max or 0.0) > most:
                where = " on the diameter" if self._sides[name] == 2 else ""
                warnings.append(
                    f"{name} takes up to {number(stock.max or 0, 3)} of stock{where}, but "
                    f"{called} usually takes no more than {number(most, 3)}. Add a cut before "
                    "it, write a smaller `min_stock`, or allow this with `max_stock`."
                )
        return warnings
