"""Resolve links: their written tolerance fields, placement, scatter and processes."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from tolopt.resolve.catalogue import FoundProcess, Shop, depends_on_size, is_bar
from tolopt.resolve.network import Offer, Reading, ResolvedLink
from tolopt.resolve.scatter import apply_measurements, compute_mean_drift, read_scatter_law
from tolopt.resolve.shop_numbers import estimate_tool_step
from tolopt.resolve.squareness import FaceRunout, allow_for_runout
from tolopt.resolve.units import (
    get_resolution,
    list_neighbouring_sizes,
    look_up_general_deviations,
    look_up_grade_widths,
    look_up_width,
    read_drawing_size,
)
from tolopt.schema.costs import NEUTRAL_COST
from tolopt.schema.links import Link, PlainLink
from tolopt.schema.notation import WrittenSize
from tolopt.schema.problem import Problem, Settings
from tolopt.util.errors import Faults, InputError, make_refusal
from tolopt.util.text import drop_float_error, quote_value, suggest_name

SHARE_ABOVE_ANCHOR = {"shaft": 0.0, "symmetric": 0.5, "hole": 1.0, "free": 0.5}
"""For each `placement`, the share of the tolerance field that lies above its anchor."""


def read_written_size(link: PlainLink, unit: str) -> WrittenSize:
    """Return the nominal and deviations that the link states outright, in whichever keys."""
    pair = None if link.upper is None or link.lower is None else (link.upper, link.lower)
    if link.dim is None:
        return WrittenSize(link.nominal, pair)
    written = read_drawing_size(link.dim, unit)
    nominal = link.nominal if written.nominal is None else written.nominal
    return WrittenSize(nominal, written.deviations or pair, written.iso_class)


def find_leaders(problem: Problem, faults: Faults) -> dict[str, str]:
    """Return the leader of each `same_as` link: the link at the end of its references.

    A reference to an unknown link, or one that runs in a circle, is added to `faults`.
    """
    leaders: dict[str, str] = {}
    for name in problem.links:
        passed, current = {name: None}, name
        while current not in leaders and (target := problem.links[current].same_as) is not None:
            if target not in problem.links:
                advice = suggest_name(target, problem.links) if faults.worth_advice else ""
                faults.add(
                    f"there is no link {quote_value(target)}.{advice}", "links", current, "same_as"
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
class _LinkTables:
    """The `Tables` of one link: what it takes to work out its offers and grades at any size."""

    shop: Shop
    link: str
    processes: list[FoundProcess]
    tolerance: float | str | None
    """The written tolerance, as a number or a grade."""
    fixed: bool
    graded: bool
    """Whether the link may have only the tolerances of ISO grades."""
    is_surface: bool
    """Whether the link names a `surface`."""
    moves: bool
    """Whether the size is a solved nominal. If so, a process may have nothing to offer at one size.
    """
    face_runout: FaceRunout

    @cached_property
    def key(self) -> Hashable:
        """A cache key, which is equal for links that read the same at every size."""
        settings = self.shop.settings
        # The one-off cost of a process with no name goes by its link's.
        owner = self.link if any(process.name is None for process in self.processes) else None
        flags = (self.tolerance, self.fixed, self.graded, self.is_surface, self.moves)
        shop = (settings.unit, settings.accuracy, settings.numbers, settings.resolution)
        return owner, tuple(self.processes), flags, shop, self.face_runout

    def __call__(self, size: float | None) -> Reading:
        """Read the tables at this size. Raise `InputError` if the link cannot be made there."""
        unit = self.shop.settings.unit
        written = None if self.tolerance is None else look_up_width(self.tolerance, size, unit)
        offers, faults = [], Faults()
        for option, process in enumerate(self.processes):
            try:
                offer = self.shop.offer(
                    process,
                    size,
                    link=self.link,
                    written=written,
                    option=option,
                    by_band=self.moves,
                )
                offers.append(self._add_shop_numbers(offer, process, size))
            except InputError as error:
                faults.keep(error, "process")
        if not (offers and self.moves):
            faults.raise_any()
        widths = None
        if self.graded:
            look_up_width("IT7", size, unit)  # explains a missing size or unit
            widths = tuple(look_up_grade_widths(size, unit).values())
        if not offers and not self.fixed:
            offers = [Offer(None, NEUTRAL_COST)]
        if self.face_runout.whole:
            step = get_resolution(self.shop.settings)
            offers = [
                allow_for_runout(offer, self.face_runout, step, graded=self.graded)
                for offer in offers
            ]
        return Reading(
            offers=tuple(offers),
            widths=widths,
            written=written if isinstance(self.tolerance, str) else None,
        )

    def _add_shop_numbers(self, offer: Offer, choice: FoundProcess, size: float | None) -> Offer:
        """Add what shop numbers need to an offer, if the problem asks for them.

        They are the widths of the ISO grades, which a machined surface may take, and the assumed
        step between the diameters of drills or reamers. Both are read from tables at the link's
        size, so a process that is not given by size gets neither.
        """
        unit = self.shop.settings.unit
        if self.shop.settings.numbers != "shop" or not (size and depends_on_size(choice)):
            return offer
        lists_no_sizes = choice.process.sizes is None
        return offer._replace(
            widths=tuple(look_up_grade_widths(size, unit).values()) if self.is_surface else None,
            tool_step=estimate_tool_step(choice.entry.name, size, unit)
            if choice.entry and lists_no_sizes
            else 0.0,
        )


def _read_at_or_near(tables: _LinkTables, size: float | None) -> tuple[float | None, Reading]:
    """Read the tables at this size or, if that fails for a solved nominal, in a band next to it.

    Such a nominal is only estimated so far, and may well end up there. Return the size that was
    used, and the reading.
    """
    try:
        return size, tables(size)
    except InputError:
        for other in (
            list_neighbouring_sizes(size, tables.shop.settings.unit) if tables.moves else ()
        ):
            with suppress(InputError):
                return other, tables(other)
        raise


def resolve_link(
    name: str,
    written: WrittenSize,
    estimate: float | None,
    shop: Shop,
    link: Link,
    runout: FaceRunout,
) -> ResolvedLink:
    """Resolve a link that has a tolerance of its own, that is, one without `same_as`.

    `estimate` is a rough value of its nominal, if that is solved for. `runout` is the greatest
    `face_runout` of the link and of those that share its tolerance. Raise an `InputError` if its
    keys contradict each other, or if its processes or grades cannot be looked up.
    """
    settings = shop.settings
    nominal = estimate if written.nominal is None else written.nominal
    size = link.size or (abs(nominal) if nominal else None)
    deviations = written.deviations or _find_general_deviations(link, written, shop)
    if link.placement is None and deviations:
        anchor, above = _infer_placement(*deviations)
    else:
        anchor, above = 0.0, SHARE_ABOVE_ANCHOR[link.placement or "symmetric"]

    tolerance, grade = _read_tolerance(link, deviations)
    is_written = tolerance is not None or grade is not None
    fixed = is_written and (link.fixed or link.process is None or link.is_measured)
    free = link.placement == "free" and written.nominal is not None
    if fixed and written.deviations and not free:
        anchor, above = _infer_placement(*written.deviations)

    processes = _find_processes(name, link, written, above, shop)
    if is_written and len(processes) == 1 and is_bar(processes[0]):
        fixed = True  # a bar is bought as it is
    graded = not fixed and (settings.grades if link.grades is None else link.grades)
    uses_size = graded or grade is not None or any(map(depends_on_size, processes))
    size_is_solved = uses_size and written.nominal is None and link.size is None
    tables = _LinkTables(
        shop=shop,
        link=name,
        processes=processes,
        tolerance=grade or tolerance,
        fixed=fixed,
        graded=graded,
        is_surface=bool(link.surface),
        moves=size_is_solved,
        face_runout=runout,
    )
    size, reading = _read_at_or_near(tables, size)
    if grade is not None:
        tolerance = reading.written
    if not deviations and tolerance is not None and link.placement != "free":
        deviations = place_field(tolerance, above)

    distribution, variance, skew = read_scatter_law(link, settings.distribution)
    resolved = ResolvedLink(
        name=name,
        nominal=written.nominal,
        written=tolerance,
        deviations=deviations,
        anchor=anchor,
        above=above,
        free=free,
        fixed=fixed,
        offers=reading.offers,
        leader=name,
        nominal_leader=name,
        size=size,
        widths=reading.widths,
        distribution=distribution,
        variance=variance,
        skew=skew,
        worst_case=bool(link.worst_case or link.float_of or link.shift_of),
        tables=tables if size_is_solved else None,
        quantity=link.quantity,
        grain=_compute_grain(link, settings),
        bands=link.bands,
        drawn=link.drawn_tolerance,
        drift=compute_mean_drift(link),
        all_round=link.all_round,
        face_runout=link.face_runout,
    )
    return apply_measurements(resolved, link)


def _read_tolerance(
    link: Link, deviations: tuple[float, float] | None
) -> tuple[float | None, str | None]:
    """Return the written tolerance as a number and as a grade, each None if not written that way.

    Raise an `InputError` if it contradicts `fixed` or `process`.
    """
    tolerance = None
    grade = link.tolerance if isinstance(link.tolerance, str) else None
    if deviations:
        tolerance = drop_float_error(deviations[0] - deviations[1], max(map(abs, deviations)))
    elif not isinstance(link.tolerance, str):
        tolerance = link.tolerance
    if link.fixed and tolerance is None and grade is None:
        raise make_refusal(
            "`fixed` keeps a written tolerance, but there is none. Write it.", "fixed"
        )
    if tolerance == 0 and link.process is not None:
        raise make_refusal(
            "no process holds a tolerance of 0. Write a width, or remove the process."
        )
    return tolerance, grade


def _compute_grain(link: Link, settings: Settings) -> float:
    """Return the link's rounding step as a multiple of the file's."""
    if link.resolution is None:
        return 1.0
    resolution = get_resolution(settings)
    if not resolution:
        raise make_refusal(
            "the file has no rounding. Give it a `resolution` above 0 too.", "resolution"
        )
    return link.resolution / resolution


def resolve_follower(
    name: str, written: WrittenSize, leader: ResolvedLink, link: Link
) -> ResolvedLink:
    """Resolve a `same_as` link, which is like its leader in all that it does not state itself."""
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
        above, width = SHARE_ABOVE_ANCHOR[link.placement], leader.written
        free = link.placement == "free" and follower.nominal is not None
        deviations = None if width is None or free else place_field(width, above)
        follower = follower._replace(anchor=0.0, above=above, free=free, deviations=deviations)
    if link.distribution or link.cp or link.cpk:
        law, variance, skew = read_scatter_law(link, None)
        follower = follower._replace(distribution=law, variance=variance, skew=skew)
        follower = follower._replace(drift=compute_mean_drift(link), measured=False)
    if link.worst_case is not None:
        follower = follower._replace(worst_case=link.worst_case)
    if link.all_round:
        follower = follower._replace(all_round=True)
    return apply_measurements(follower, link)


def place_field(tolerance: float, above: float, anchor: float = 0.0) -> tuple[float, float]:
    """Return the upper and lower deviation of a field with the share `above` over its anchor."""
    upper, lower = anchor + above * tolerance, anchor + (above - 1) * tolerance
    if anchor:
        return drop_float_error(upper, tolerance), drop_float_error(lower, tolerance)
    return upper, lower + 0.0  # adding 0.0 turns −0.0 into 0.0


def _find_general_deviations(
    link: Link, written: WrittenSize, shop: Shop
) -> tuple[float, float] | None:
    """Return the deviations that the file's `general_tolerance` gives the link, if it applies."""
    applies = shop.settings.general_tolerance and link.tolerance is None and not link.position_of
    if not applies or written.nominal is None:
        return None
    if link.process is None:
        return look_up_general_deviations(link.size or written.nominal, shop.settings)
    try:  # beside a process it is only the tolerance to compare with, which a link may lack
        return look_up_general_deviations(link.size or written.nominal, shop.settings)
    except InputError:
        return None


def _infer_placement(upper: float, lower: float) -> tuple[float, float]:
    """Return the `anchor` and `above` that written deviations imply.

    A one-sided field keeps its deviation nearest to zero, and any other keeps its middle.
    """
    if upper <= 0 and lower < 0:
        return upper, 0.0
    if lower >= 0 and upper > 0:
        return lower, 1.0
    return drop_float_error((upper + lower) / 2, upper), 0.5


def _find_processes(
    name: str, link: Link, written: WrittenSize, above: float, shop: Shop
) -> list[FoundProcess]:
    """Return the processes that the link may choose from, with its own `costs` put in.

    Without a `surface`, a link that looks like a hole is looked up among the processes for holes
    first.
    """
    looks_like_hole = written.iso_class[0].isupper() if written.iso_class else above == 1
    surfaces: tuple[str, ...] = ("outer", "face", "hole", "blank")
    if link.surface:
        surfaces = (link.surface,)
    elif looks_like_hole:
        surfaces = ("hole", *surfaces)
    choices, costs = shop.find_all(link.process, surfaces, name), link.costs or {}
    for unknown in costs.keys() - {choice.name or name for choice in choices}:
        names = [choice.name or "" for choice in choices]
        advice = suggest_name(unknown, names) or " Add it to `process`."
        raise make_refusal(
            f"this link has no process {quote_value(unknown)}.{advice}", "costs", unknown
        )
    processes = []
    for choice in choices:
        key = choice.name or name
        if key in costs:
            choice = choice._replace(process=choice.process.model_copy(update={"cost": costs[key]}))
        processes.append(choice)
    return processes
