"""Resolves links: their written fields, placement, scatter and processes."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from tolopt.resolve.catalogue import Found, Shop, is_bar, needs_size
from tolopt.resolve.network import Dimension, Offer, Reading
from tolopt.resolve.scatter import as_measured, drift_of, law_of
from tolopt.resolve.shop_numbers import tool_step
from tolopt.resolve.squareness import FaceRunout, allow_for_runout
from tolopt.resolve.units import (
    general_deviations,
    grade_widths,
    look_up,
    resolution_of,
    sizes_next_to,
    width_of,
)
from tolopt.schema.costs import NEUTRAL_COST
from tolopt.schema.links import Link, PlainLink
from tolopt.schema.notation import Written
from tolopt.schema.problem import Problem, Settings
from tolopt.util.errors import Faults, InputError, refusal
from tolopt.util.text import clean, did_you_mean, quoted

ABOVE = {"shaft": 0.0, "symmetric": 0.5, "hole": 1.0, "free": 0.5}


def written_size(link: PlainLink, unit: str) -> Written:
    """The nominal and deviations that the link states outright."""
    pair = None if link.upper is None or link.lower is None else (link.upper, link.lower)
    if link.dim is None:
        return Written(link.nominal, pair)
    written = look_up(link.dim, unit)
    nominal = link.nominal if written.nominal is None else written.nominal
    return Written(nominal, written.deviations or pair, written.iso_class)


def leaders_of(problem: Problem, faults: Faults) -> dict[str, str]:
    """For each `same_as` link, the link at the end of its references."""
    leaders: dict[str, str] = {}
    for name in problem.links:
        passed, current = {name: None}, name
        while current not in leaders and (target := problem.links[current].same_as) is not None:
            if target not in problem.links:
                advice = did_you_mean(target, problem.links) if faults.worth_advice else ""
                faults.add(
                    f"there is no link {quoted(target)}.{advice}", "links", current, "same_as"
                )
                break
            if target in passed:
                message = "`same_as` runs in a circle. Give one of these links its own tolerance."
                faults.add(message, "links", current, "same_as")
                break
            passed[target], current = None, target
        leader = leaders.get(current, current)
        leaders |= {link: leader for link in passed if link != leader}
    return leaders


@dataclass(frozen=True)
class _Tables:
    """All of a link that depends on its size."""

    shop: Shop
    link: str
    processes: list[Found]
    tolerance: float | str | None
    fixed: bool
    graded: bool
    is_surface: bool
    moves: bool
    """The size is a solved nominal, so a process with nothing to offer at one size is no fault."""
    face_runout: FaceRunout

    @cached_property
    def key(self) -> Hashable:
        settings = self.shop.settings
        # The one-off cost of a process with no name goes by its link's.
        own = self.link if any(found.name is None for found in self.processes) else None
        flags = (self.tolerance, self.fixed, self.graded, self.is_surface, self.moves)
        shop = (settings.unit, settings.accuracy, settings.numbers, settings.resolution)
        return own, tuple(self.processes), flags, shop, self.face_runout

    def __call__(self, size: float | None) -> Reading:
        unit = self.shop.settings.unit
        written = None if self.tolerance is None else width_of(self.tolerance, size, unit)
        offers, faults = [], Faults()
        for option, found in enumerate(self.processes):
            try:
                offer = self.shop.offer(found, size, self.link, written, option, by_band=self.moves)
                offers.append(self._in_shop_numbers(offer, found, size))
            except InputError as error:
                faults.keep(error, "process")
        if not (offers and self.moves):
            faults.raise_any()
        widths = None
        if self.graded:
            width_of("IT7", size, unit)  # explains a missing size or unit
            widths = tuple(grade_widths(size, unit).values())
        if not offers and not self.fixed:
            offers = [Offer(None, NEUTRAL_COST)]
        if self.face_runout.whole:
            step = resolution_of(self.shop.settings)
            offers = [
                allow_for_runout(offer, self.face_runout, step, graded=self.graded)
                for offer in offers
            ]
        return Reading(
            tuple(offers),
            widths,
            written if isinstance(self.tolerance, str) else None,
        )

    def _in_shop_numbers(self, offer: Offer, found: Found, size: float | None) -> Offer:
        """A machined surface may have an ISO width, and a hole has the size of a tool."""
        unit = self.shop.settings.unit
        if self.shop.settings.numbers != "shop" or not (size and needs_size(found)):
            return offer
        is_tool = found.process.sizes is None
        return offer._replace(
            widths=tuple(grade_widths(size, unit).values()) if self.is_surface else None,
            tool_step=tool_step(found.entry.name, size, unit) if found.entry and is_tool else 0.0,
        )


def _read_near(tables: _Tables, size: float | None) -> tuple[float | None, Reading]:
    """A solved nominal is only estimated so far, and may end up in the next size band."""
    try:
        return size, tables(size)
    except InputError:
        for other in sizes_next_to(size, tables.shop.settings.unit) if tables.moves else ():
            with suppress(InputError):
                return other, tables(other)
        raise


def resolve_link(
    name: str, written: Written, estimate: float | None, shop: Shop, link: Link, runout: FaceRunout
) -> Dimension:
    """`runout` is the greatest `face_runout` of the link and of those that share its tolerance."""
    settings = shop.settings
    nominal = estimate if written.nominal is None else written.nominal
    size = link.size or (abs(nominal) if nominal else None)
    deviations = written.deviations or _general(link, written, shop)
    if link.placement is None and deviations:
        anchor, above = _placement_as_written(*deviations)
    else:
        anchor, above = 0.0, ABOVE[link.placement or "symmetric"]

    tolerance = None
    grade = link.tolerance if isinstance(link.tolerance, str) else None
    if deviations:
        tolerance = clean(deviations[0] - deviations[1], max(map(abs, deviations)))
    elif not isinstance(link.tolerance, str):
        tolerance = link.tolerance
    is_written = tolerance is not None or grade is not None
    if link.fixed and not is_written:
        raise refusal("`fixed` keeps a written tolerance, but there is none. Write it.", "fixed")
    if tolerance == 0 and link.process is not None:
        raise refusal("no process holds a tolerance of 0. Write a width, or remove the process.")
    fixed = is_written and (link.fixed or link.process is None or link.is_measured)
    free = link.placement == "free" and written.nominal is not None
    if fixed and written.deviations and not free:
        anchor, above = _placement_as_written(*written.deviations)

    found = _processes(name, link, written, above, shop)
    if is_written and len(found) == 1 and is_bar(found[0]):
        fixed = True  # a bar is bought as it is
    graded = not fixed and (settings.grades if link.grades is None else link.grades)
    by_size = graded or grade is not None or any(map(needs_size, found))
    moves = by_size and written.nominal is None and link.size is None
    tables = _Tables(
        shop, name, found, grade or tolerance, fixed, graded, bool(link.surface), moves, runout
    )
    size, reading = _read_near(tables, size)
    tolerance = tolerance if grade is None else reading.written
    if not deviations and tolerance is not None and link.placement != "free":
        deviations = placed(tolerance, above)
    dimension = Dimension(
        name,
        written.nominal,
        tolerance,
        deviations,
        anchor,
        above,
        free,
        fixed,
        reading.offers,
        name,
        name,
        size,
        reading.widths,
        *law_of(link, settings.distribution),
        bool(link.worst_case or link.float_of or link.shift_of),
        tables if moves else None,
        link.quantity,
        _grain(link, settings),
        link.bands,
        drawn=link.drawn_tolerance,
        drift=drift_of(link),
        all_round=link.all_round,
        face_runout=link.face_runout,
    )
    return as_measured(dimension, link)


def _grain(link: Link, settings: Settings) -> float:
    if link.resolution is None:
        return 1.0
    if not (resolution := resolution_of(settings)):
        raise refusal("the file has no rounding. Give it a `resolution` above 0 too.", "resolution")
    return link.resolution / resolution


def follow(name: str, written: Written, leader: Dimension, link: Link) -> Dimension:
    """A `same_as` link: its leader in all that it does not state itself."""
    follower = leader._replace(
        name=name, tables=None, quantity=link.quantity, face_runout=link.face_runout
    )
    follower = follower._replace(shares_field=leader.name if link.placement is None else None)
    if link.edge is not None:
        return follower.limit(link.edge)
    if written.nominal is not None:
        size = link.size or abs(written.nominal) or None
        follower = follower._replace(nominal=written.nominal, nominal_leader=name, size=size)
    if link.placement is not None:
        above, width = ABOVE[link.placement], leader.written
        free = link.placement == "free" and follower.nominal is not None
        deviations = None if width is None or free else placed(width, above)
        follower = follower._replace(anchor=0.0, above=above, free=free, deviations=deviations)
    if link.distribution or link.cp or link.cpk:
        law, variance, skew = law_of(link, None)
        follower = follower._replace(distribution=law, variance=variance, skew=skew)
        follower = follower._replace(drift=drift_of(link), measured=False)
    if link.worst_case is not None:
        follower = follower._replace(worst_case=link.worst_case)
    if link.all_round:
        follower = follower._replace(all_round=True)
    return as_measured(follower, link)


def placed(tolerance: float, above: float, anchor: float = 0.0) -> tuple[float, float]:
    """The deviations of a field that has this share of its width above the anchor."""
    upper, lower = anchor + above * tolerance, anchor + (above - 1) * tolerance
    return (clean(upper, tolerance), clean(lower, tolerance)) if anchor else (upper, lower + 0.0)


def _general(link: Link, written: Written, shop: Shop) -> tuple[float, float] | None:
    asked = shop.settings.general_tolerance and link.tolerance is None and not link.position_of
    if not asked or written.nominal is None:
        return None
    if link.process is None:
        return general_deviations(link.size or written.nominal, shop.settings)
    try:  # beside a process it is only today's value, which a link may lack
        return general_deviations(link.size or written.nominal, shop.settings)
    except InputError:
        return None


def _placement_as_written(upper: float, lower: float) -> tuple[float, float]:
    """A one-sided field keeps its deviation nearest to zero; any other keeps its middle."""
    if upper <= 0 and lower < 0:
        return upper, 0.0
    if lower >= 0 and upper > 0:
        return lower, 1.0
    return clean((upper + lower) / 2, upper), 0.5


def _processes(name: str, link: Link, written: Written, above: float, shop: Shop) -> list[Found]:
    surfaces: tuple[str, ...] = ("outer", "face", "hole", "blank")
    if link.surface:
        surfaces = (link.surface,)
    elif written.iso_class[0].isupper() if written.iso_class else above == 1:
        surfaces = ("hole", *surfaces)
    found, costs = shop.find_all(link.process, surfaces, name), link.costs or {}
    for other in costs.keys() - {own.name or name for own in found}:
        advice = did_you_mean(other, [own.name or "" for own in found]) or " Add it to `process`."
        raise refusal(f"this link has no process {quoted(other)}.{advice}", "costs", other)
    return [
        own._replace(process=own.process.model_copy(update={"cost": costs[own.name or name]}))
        if (own.name or name) in costs
        else own
        for own in found
    ]
