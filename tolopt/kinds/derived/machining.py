"""Add blanks and cuts to a draft, with the stock that each cut must remove.

Routes and coatings share this. A cut's least stock depends on the surface that the step before it
left, and so on that step's process, which may not be chosen yet. The draft then assumes the most
favourable process, so that its cost is a lower bound, and the choice is left open for the search
in `planner.py`. So is the size of a bar or a tool that must come from a list.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from tolopt.kinds.derived.draft import Draft, Terms, collect_written_keys
from tolopt.kinds.derived.figures import round_up_to_figures
from tolopt.kinds.derived.origins import Origin, Role
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.steps import (
    Step,
    Surface,
    has_deviations,
    read_written_deviations,
    read_written_nominal,
)
from tolopt.kinds.derived.textures import Texture, find_texture_in_microns, look_up_process_figure
from tolopt.kinds.result import Result
from tolopt.resolve.catalogue import FoundProcess, Shop
from tolopt.resolve.chains import read_chain_limits
from tolopt.resolve.network import Sizes
from tolopt.resolve.shop_numbers import COARSEST_STEP
from tolopt.resolve.units import get_mm_per_unit, look_up_general_deviations, read_drawing_size
from tolopt.schema.chains import Limits
from tolopt.schema.links import PlainLink
from tolopt.schema.processes import Process, list_process_options
from tolopt.standards import bars
from tolopt.standards.grades import is_casting
from tolopt.util.errors import Path
from tolopt.util.text import drop_float_error, format_number, quote_value

ASSUMED_COPYING = 0.05
"""The share of an error that a cut copies to the new surface, where the catalogue does not say."""
# Two sizes closer than this differ only by float error: it is far below any machined tolerance.
_SIZE_NOISE = 1e-9
# A least stock is rounded up to four figures, which adds at most this share to it.
_STOCK_ROUNDING = 1e-3
_NEAREST_SIZES = (
    "Of a list of bars or tools, the bound covers the two nearest sizes that leave the stock and "
    "the nearest that may not."
)


@dataclass
class Machining:
    """The builder of a draft's machined sizes and stock chains, for one case of the search.

    Add the steps in the order in which they are made, then call `finish`. Once the draft is solved,
    `branches` lists the ways to settle what is still open.
    """

    draft: Draft
    picks: Picks
    open_choices: dict[str, None] = field(default_factory=dict)
    """The cuts whose process is still to be chosen, and changes a later stock or a price."""
    by_price: dict[str, list[tuple[str | None, ...]]] = field(default_factory=dict)
    """For each cut whose process changes a price, its processes grouped by equal price."""
    mixed: dict[str, None] = field(default_factory=dict)
    """The cuts with both self-guided processes and others to choose from."""
    processes: dict[str, list[FoundProcess]] = field(default_factory=dict)
    """The processes that each link may still choose from."""
    _texture_excess: dict[str, dict[str | None, float]] = field(default_factory=dict)
    """For each cut whose processes leave different textures, by how many µm that of each process
    is deeper than the shallowest."""
    _never_negative: list[str] = field(default_factory=list)
    """Diameters, and sizes between opposite faces. Each gets a chain only if it goes below 0."""
    _placed_by_user: set[str] = field(default_factory=set)
    _bars: set[str] = field(default_factory=set)
    _diameters: dict[str, float] = field(default_factory=dict)
    """For each link that is a diameter, 1 if a larger one leaves more stock, and else −1."""
    _stock_sides: dict[str, int] = field(default_factory=dict)
    """For each cut with stock, 2 if that is counted on the diameter, and else 1."""
    _unknown_textures: dict[str, Texture] = field(default_factory=dict)
    """For each cut that must remove a texture of unknown depth, that texture."""

    def __post_init__(self) -> None:
        self.shop = Shop(self.draft.settings)

    def add(
        self, name: str, place: Path, entry: PlainLink, surface: str | None, placement: str
    ) -> Terms:
        """Add an entry as a link, apply the picks that concern it, and return it as terms.

        `surface` is `outer`, `hole` or `face`, or None for a size that cuts no such surface.
        `placement` is used unless the entry places its own tolerance field. For a cut, it is the
        one that puts the field into the metal.
        """
        keys = collect_written_keys(entry, PlainLink)
        if entry.placement is not None:
            self._placed_by_user.add(name)
        if entry.same_as is None and not has_deviations(entry):
            keys.setdefault("placement", placement)
        if surface:
            keys.setdefault("surface", surface)
        surfaces = (keys["surface"],) if "surface" in keys else ("blank", "outer", "face", "hole")
        self.processes[name] = []  # stays empty if the look-up has a fault
        with self.draft.faults.at(*place):
            self.processes[name] = self.shop.find_all(entry.process, surfaces, name)
        terms = self.draft.link(name, place, keys)
        if surface and placement != "symmetric":
            self._never_negative.append(name)
        if surface in ("outer", "hole"):
            self._diameters[name] = 1.0 if surface == "outer" else -1.0
        self._apply_picks(name, place, terms)
        return terms

    def _apply_picks(self, name: str, place: Path, terms: Terms) -> None:
        """Hold a link to what the search has decided of its sign, its process and its size."""
        picks = self.picks
        if name in picks.positive:
            keys = {"min": 0.0, "aim": "none", "method": "worst-case"}
            self.draft.chain(
                self.draft.register(Origin(Role.POSITIVE_SIZE, name)), place, terms, keys
            )
        if name in picks.processes:
            self.restrict(name, list(picks.processes[name]))
        if name in picks.guided:
            matching = [
                option.name
                for option in self.processes[name]
                if bool(option.process.self_guided) == picks.guided[name]
            ]
            self.restrict(name, matching)
        if name in picks.sizes:
            self.draft.links[name]["nominal"] = picks.sizes[name]

    def is_guided(self, name: str) -> bool:
        """Return whether a cut follows the old surface, as a floating reamer does.

        If only some of its processes do, this returns False and lists the cut in `mixed`, so that
        the planner can decide that first.
        """
        answers = {bool(option.process.self_guided) for option in self.processes.get(name, ())}
        if len(answers) > 1:
            self.mixed[name] = None
        return answers == {True}

    def has_a_nominal(self, name: str) -> bool:
        """Return whether a link's nominal is given, by itself or by the link in its `same_as`."""
        links = self.draft.links
        link = PlainLink.model_construct(**links[name])
        if read_written_nominal(link) is not None:
            return True
        leader = link.same_as
        if not leader or leader == name or leader not in links:
            return False
        return read_written_nominal(PlainLink.model_construct(**links[leader])) is not None

    def restrict(self, name: str, kept: list[str | None]) -> None:
        """Leave a link only the processes named in `kept`, unless that would leave it none."""
        written_options = list_process_options(self.draft.links[name].get("process"))
        pairs = [
            (written, option)
            for written, option in zip(written_options, self.processes[name], strict=False)
            if option.name in kept
        ]
        if 0 < len(pairs) < len(written_options):
            self.processes[name] = [option for _, option in pairs]
            # An inline process keeps the name that it had in the full list.
            self.draft.links[name]["process"] = tuple(
                written
                if isinstance(written, str)
                else written.model_copy(update={"name": option.name})
                for written, option in pairs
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
        """Add a size of the blank as a link, and return it as terms.

        With `bar`, it is the diameter of a bar, which is hot-rolled unless a process is named.
        `is_round` is False for a length. Bars and castings have a symmetric tolerance field by
        default, and other blanks have `placement`.
        """
        if bar and entry.process is None:
            entry = entry.model_copy(update={"process": "hot-rolled-bar"})
        terms = self.add(
            name, place, entry, surface=None, placement="symmetric" if bar else placement
        )
        grades = [entry.tolerance, *(option.process.loosest for option in self.processes[name])]
        is_cast = any(map(is_casting, grades))
        if is_cast and name not in self._placed_by_user and not has_deviations(entry):
            self.draft.links[name]["placement"] = "symmetric"  # as ISO 8062 places it
        if is_round:
            self._diameters[name] = -1.0 if placement == "hole" else 1.0
        if bar:
            self._bars.add(name)
        return terms

    def texture(self, name: str, entry: Surface) -> Texture:
        """Return the shallowest texture that a step may leave, over the processes that it has.

        Its depth is None if that of any process is unknown. Where the processes differ, the
        differences are recorded for the stock of the next cut.
        """
        textures = [
            find_texture_in_microns(entry, option) for option in self.processes.get(name, ())
        ]
        textures = textures or [find_texture_in_microns(entry, None)]
        depths = [depth for depth, _ in textures if depth is not None]
        if len(depths) < len(textures):
            return Texture(name, None)
        shallowest = min(depths)
        if max(depths) > shallowest:
            self._texture_excess[name] = {
                option.name: depth - shallowest
                for option, depth in zip(self.processes[name], depths, strict=True)
            }
        return Texture(name, shallowest, estimated=any(estimated for _, estimated in textures))

    def copying(self, name: str, entry: Step) -> float:
        """Return the share of the old surface's error that a cut copies to the new one.

        If its processes differ in this, the least share is returned and the choice is left open.
        """
        if entry.copying is not None:
            return entry.copying
        listed = [
            look_up_process_figure(option, "copying") for option in self.processes.get(name, ())
        ]
        listed = listed or [None]
        if None in listed:
            self.draft.note(
                f"Where no error-copying factor is known, {ASSUMED_COPYING} is assumed."
            )
        shares = [ASSUMED_COPYING if share is None else share for share in listed]
        if max(shares) > min(shares):
            self.leave_open(name)
        return min(shares)

    def leave_open(self, name: str) -> None:
        """Have the planner's search choose this cut's process, because the draft depends on it."""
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
        """Add the chain `NAME.stock` for a cut, and return its keys, which the caller may edit.

        Unless the entry has a `min_stock`, the chain is: terms ≥ sides·(Rz + h + error). Rz + h is
        the depth of the old surface's `texture`, `error` is that surface's spatial error, and
        `sides` is 2 for a diameter and 1 for a face.
        """
        chain = self.draft.register(Origin(Role.STOCK, name))
        self._stock_sides[name] = sides
        least = entry.min_stock
        if least is None:
            least = 0.0
            with self.draft.faults.at(*place):
                least = round_up_to_figures(
                    sides * (self._find_depth_to_remove(name, texture) + error)
                )
                self._tie_stock_to_process(chain, texture.made_by, sides=sides, least=least)
        keys: dict[str, Any] = {"min": least}
        if entry.max_stock is not None:
            keys |= {"max": entry.max_stock, "aim": "min"}
            if entry.max_stock < least:
                message = f"this is below the least stock, {format_number(least, 6)}. Raise it."
                self.draft.faults.add(message, *place, "max_stock")
        for key in ("cost_per_unit", "method", "risk"):
            if value := getattr(entry, key):
                keys[key] = value
        self.draft.chain(chain, place, terms, keys)
        self.draft.alias(
            chain, place, min="min_stock", max="max_stock", method="method", risk="risk"
        )
        return self.draft.chains[chain]

    def _find_depth_to_remove(self, name: str, texture: Texture) -> float:
        """Return the depth of the texture that a cut must remove, in the file's unit.

        An unknown depth counts as 0, and `finish` decides whether that will do.
        """
        if texture.depth is None:
            self._unknown_textures[name] = texture
            return 0.0
        if texture.made_by in self._texture_excess:
            self.leave_open(texture.made_by)
        if texture.estimated:
            self.draft.note(
                "Where the catalogue has no Rz or defect depth, the least stock uses estimates: "
                "Rz = 4·Ra, and a defect layer as deep as Rz. Write `min_stock` to override them."
            )
        return texture.depth / 1000 / get_mm_per_unit(self.draft.settings.unit)

    def _tie_stock_to_process(self, chain: str, previous: str, *, sides: int, least: float) -> None:
        """Let the solver raise a least stock if it gives the `previous` step a rougher process.

        This tightens the bound while that process is open. What rounding may already have added
        to `least` is taken off each excess, so that the bound stays valid.
        """
        if previous not in self._texture_excess:
            return
        textures = self.draft.textures
        microns_per_unit = 1000 * get_mm_per_unit(self.draft.settings.unit)
        rounding = _STOCK_ROUNDING * least / sides
        recorded = textures.depths.get(previous, {})
        depths = {}
        for process, excess in self._texture_excess[previous].items():
            depth = max(excess / microns_per_unit - rounding, 0.0)
            depths[process] = min(depth, recorded.get(process, math.inf))
        textures.stocks[chain] = previous, sides
        textures.depths[previous] = depths

    def refuse_stock(
        self, place: Path, entry: Step, surface: str, why: str = "is first made by this cut"
    ) -> None:
        """Record a fault for each key about stock in a cut that has no stock.

        `surface` and `why` together begin the message, as in "the keyway is first made by …".
        """
        for key in ("min_stock", "max_stock", "cost_per_unit"):
            if getattr(entry, key) is not None:
                advice = ", or put the surface in the blank" if "first" in why else ""
                message = f"{surface} {why}, so it has no stock. Remove this key{advice}."
                self.draft.faults.add(message, *place, key)

    def makes_directly(self, name: str, drawn: Limits, *, solving: bool) -> None:
        """Record that a cut makes a size of the drawing outright.

        The cut takes the drawing's nominal, and its tolerance field lies on the same side of it,
        unless the cut's own entry says otherwise. In a check, a cut that has no tolerance of its
        own is made as drawn. Raises `InputError` if the `dim` of `drawn` gives no limits.
        """
        settings, keys = self.draft.settings, self.draft.links[name]
        entry = PlainLink.model_construct(**keys)
        least, most = read_chain_limits(drawn, settings)
        if entry.same_as is not None:
            return
        if least is not None and most is not None and least < most:
            keys.setdefault("drawn_tolerance", drop_float_error(most - least, most))
        if drawn.dim is None:
            return
        size = read_drawing_size(drawn.dim, settings.unit)
        upper, lower = size.deviations or look_up_general_deviations(size.nominal or 0.0, settings)
        written = read_written_deviations(entry, settings.unit)
        exceeds_drawing = written and (written[0] > upper or written[1] < lower)
        if read_written_nominal(entry) is not None or exceeds_drawing:
            return
        keys["nominal"] = size.nominal
        if written:
            return
        if name not in self._placed_by_user:
            width = upper - lower
            placement_by_upper = {0: "shaft", width: "hole", width / 2: "symmetric"}
            keys["placement"] = placement_by_upper.get(upper, "free")
        if entry.tolerance is None and not solving:
            keys |= {"upper": upper, "lower": lower}

    def finish(self) -> None:
        """Add the notes, faults and open choices that depend on which nominals are given.

        Call this last, once the drawing has fixed its nominals.
        """
        for name, texture in self._unknown_textures.items():
            self._report_unknown_texture(name, texture)
        for name in self._diameters:
            size_lists = {option.process.sizes for option in self.processes[name]}
            if len(size_lists) > 1 and not self.has_a_nominal(name):
                self.leave_open(name)
            if name in self.picks.sizes:
                is_standard_bar = name in self._bars and not any(size_lists)
                if is_standard_bar and self.draft.settings.unit == "in":
                    self.draft.note("The standard bars are metric. List your own under `sizes`.")
                self.draft.note(_NEAREST_SIZES)

    def _report_unknown_texture(self, name: str, texture: Texture) -> None:
        """Add a fault if a nominal must be solved from an unknown least stock, and else a note."""
        if all(map(self.has_a_nominal, self.draft.chains[Role.STOCK.name_for(name)]["terms"])):
            self.draft.note(
                f"Nothing is known of the surface that {texture.made_by} leaves, so the stock "
                f"of {name} is only checked to clean up. Write `min_stock` to ask for more."
            )
            return
        maker = quote_value(texture.made_by)
        self.draft.faults.add(
            f"the least stock comes from the surface that {maker} left, and nothing is known "
            f"of it. Write `min_stock` here, or give {maker} a catalogue process, or `rz` and "
            "`defect_layer`.",
            *self.draft.places["links", name],
        )

    def branches(
        self, links: Sizes, first: Collection[str] = (), *, solving: bool, bar_first: bool = False
    ) -> list[Picks]:
        """Split this case on one open decision, given the sizes `links` that were found for it.

        A size that came out negative is dealt with first, then the processes, and then the sizes
        from a list. The list of cases is empty once nothing is open.

        `first` names the cuts whose process is the likeliest to raise the bound. `bar_first` puts
        the bar's size before the processes. That suits a route whose material is priced: the bar
        raises the bound most, and once it is chosen the diameters no longer depend on each other.
        """
        picks = self.picks
        negative = {
            name
            for name in self._never_negative
            if (links[name].nominal or 0) + links[name].lower < -_SIZE_NOISE
        }
        if negative - picks.positive:
            return [replace(picks, positive=picks.positive | negative)]
        name, sizes = self._find_sizes_to_try(links)
        is_bar_next = bar_first and name in self._bars and name not in self.open_choices
        if is_bar_next or not self.open_choices:
            return [replace(picks, sizes={**picks.sizes, name: size}) for size in sizes]
        return self._branch_on_processes(links, first, solving=solving)

    def _branch_on_processes(
        self, links: Sizes, first: Collection[str], *, solving: bool
    ) -> list[Picks]:
        """List the case that keeps every process just found, then each option of one open cut.

        The first gives a good answer soon, and the others cover the case. A check has only the
        first.
        """
        choices: list[dict[str, tuple[str | None, ...]]]
        choices = [{name: (links[name].process,) for name in self.open_choices}]
        if solving:
            cut = min(
                self.open_choices, key=lambda name: (name not in self.by_price, name not in first)
            )
            # Only now is it known which of the processes the drawing's roughness leaves.
            groups = self.by_price.get(cut) or [(option.name,) for option in self.processes[cut]]
            choices += [{cut: group} for group in groups]
        picks = self.picks
        return [replace(picks, processes={**picks.processes, **choice}) for choice in choices]

    def _find_sizes_to_try(self, links: Sizes) -> tuple[str, list[float]]:
        """Return the next diameter to take from a list, and its likely sizes; or `("", [])`.

        The last cut comes first, since each size must leave stock for the cuts after it.
        """
        for name, direction in reversed(self._diameters.items()):
            if self.has_a_nominal(name):
                continue
            listed = self._list_sizes(name)
            if listed:
                return name, self._pick_nearest_sizes(links[name].nominal or 0.0, listed, direction)
        return "", []

    def _list_sizes(self, name: str) -> list[float]:
        """Return the shop's own sizes for a link's process, or else the standard ones for a bar."""
        shop_sizes = next((option.process.sizes for option in self.processes[name]), None)
        if shop_sizes:
            return sorted(set(shop_sizes))
        if name not in self._bars:
            return []
        settings = self.draft.settings
        if settings.unit == "in" and settings.numbers == "shop":
            return bars.list_diameters_in_inches()
        return [
            drop_float_error(size / get_mm_per_unit(settings.unit))
            for size in bars.list_diameters()
        ]

    def _pick_nearest_sizes(
        self, needed: float, sizes: list[float], direction: float
    ) -> list[float]:
        """Pick the few of the ascending `sizes` that are worth trying, the likeliest first.

        They are the nearest that leaves the stock, the next one in case its tolerance needs that,
        and the nearest that falls short. `direction` is 1 if a larger size leaves more stock, and
        else −1.
        """
        sizes = sizes[:: int(direction)]
        is_enough = [direction * (size - needed) >= -_SIZE_NOISE for size in sizes]
        index = is_enough.index(True) if any(is_enough) else len(sizes)
        enough = sizes[index : index + 2]
        short = sizes[max(index - 1, 0) : index]
        settings = self.draft.settings
        rounding = COARSEST_STEP[settings.unit] if settings.numbers == "shop" else 0.0
        if short and abs(short[0] - needed) < rounding:
            # It may fall short only because `needed` was rounded, so try it first, and one more.
            return short + enough + sizes[max(index - 2, 0) : index - 1]
        return enough + short

    def list_warnings(self, result: Result) -> list[str]:
        """Return warnings of sizes and stocks that do not suit the process that was chosen."""
        warnings = []
        for name, options in self.processes.items():
            link, stock = result.links[name], result.chains.get(Role.STOCK.name_for(name))
            chosen = (option.process for option in options if option.name == link.process)
            process = next(chosen, Process())
            process_name = link.process or "its process"
            listed = process.sizes if name in self._diameters else None
            if listed and not any(math.isclose(link.nominal or 0, size) for size in listed):
                warnings.append(
                    f"{name} is {link.dim}, which is not among the `sizes` of {process_name}."
                )
            most = (process.most_stock or math.inf) * self._stock_sides.get(name, 1)
            if stock and stock.required.max is None and (stock.max or 0.0) > most:
                where = " on the diameter" if self._stock_sides[name] == 2 else ""
                warnings.append(
                    f"{name} takes up to {format_number(stock.max or 0, 3)} of stock{where}, but "
                    f"{process_name} usually takes no more than {format_number(most, 3)}. Add a "
                    "cut before it, write a smaller `min_stock`, or allow this with `max_stock`."
                )
        return warnings
