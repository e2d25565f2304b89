"""The network: a problem resolved to plain numbers.

The solver chooses sizes for a network, and the analysis judges sizes against the same network.
These terms are used throughout:

- A link is one size. Its tolerance field is the range in which that size may lie, given as an upper
  and a lower deviation from the nominal. Its tolerance T is the whole width of the field.
- A chain is an equation over links. Its value is the closing link, and its spread is the width of
  the range that the closing link takes. A link's coefficient in a chain is written ξ, or `xi`.
- A chain adds tolerances in the worst case, as Σ |ξ|·T, or statistically. The statistical spread is
  t·√(Σ ξ²·λ²·T²), which is called the handbook's formula.

All lengths are in the problem's own unit.
"""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from tolopt.resolve.features import Features
from tolopt.schema.costs import AnyCost, PowerCost, QuotesCost
from tolopt.schema.equations import Node
from tolopt.schema.problem import Problem

Band = tuple[float, float]
"""A size band: the least and greatest nominal between which the standard tables read the same."""
# Tolerances that differ by less than this share are equal: far above float error, and far below
# anything that can be measured.
_RELATIVE_ERROR = 1e-9


class Offer(NamedTuple):
    """What one process offers one link: a range of tolerances, and the cost of each.

    A process's limits and costs may depend on the size, so an offer is a process worked out at one
    link's size.
    """

    name: str | None
    """The name of the process, or None if it has none."""
    cost: AnyCost
    """The cost of making one size, as a function of its tolerance."""
    tightest: float = 0.0
    """The least tolerance that may be chosen."""
    loosest: float = math.inf
    """The greatest tolerance that may be chosen."""
    attainable: float | None = None
    """The least tolerance that the process can hold with special care, if that is known."""
    setup_cost: float = 0.0
    """A cost that is paid once, however many links use the process."""
    setup_key: str = ""
    """Offers with the same key share one set-up, and so pay `setup_cost` once between them."""
    estimated: bool = False
    """Whether the cost is the catalogue's built-in estimate, and not the user's figure."""
    option: int = 0
    """The index of the process in the link's list of processes."""
    band: Band | None = None
    """Where the link's solved nominal must lie for this offer to hold. None means anywhere."""
    widths: tuple[float, ...] | None = None
    """The tolerances of the ISO grades at this size, if `grades` or shop numbers call for them."""
    tool_step: float = 0.0
    """Under shop numbers, the step between the diameters of its drills or reamers; else 0."""
    basis: QuotesCost | PowerCost | None = None
    """The cost as the user wrote it, if it was fitted to quotes or to records of past jobs."""
    squarest: float = 0.0
    """The least tolerance that leaves the process room beside the runout of the link's faces."""


def find_able_offers(offers: Collection[Offer], tolerance: float) -> list[Offer]:
    """Return the offers that can hold this tolerance or, if none can, only the finest one."""
    able = [offer for offer in offers if offer.tightest <= tolerance * (1 + _RELATIVE_ERROR)]
    return able or sorted(offers, key=lambda offer: offer.tightest)[:1]


class Reading(NamedTuple):
    """The values of a link that depend on its size, read from the standard tables at one size."""

    offers: tuple[Offer, ...]
    """What each of the link's processes offers at this size."""
    widths: tuple[float, ...] | None
    """The tolerances of the ISO grades, if the link may have no others."""
    written: float | None
    """The link's written tolerance as a number, if it was written as a grade such as IT7."""


class Tables(Protocol):
    """A function that reads the standard tables for one link at any size.

    A link needs one if its nominal is solved for, since its grades and costs then move with it.
    """

    def __call__(self, size: float) -> Reading:
        """Read the tables at this size. Raise `InputError` if the link cannot be made there."""

    @property
    def key(self) -> Hashable:
        """A cache key, which is equal for links that read the same at every size."""


class Numbers(NamedTuple):
    """The rules on how round a link's nominal and tolerance must be under `numbers: shop`."""

    coarsest: float
    """The largest step that a nominal is rounded to, however wide its tolerance."""
    finer: int = 0
    """How many more decimals its nominal may have than its tolerance warrants."""
    round_widths: bool = True
    """Whether its tolerance must be taken from the list of round ones."""
    given: tuple[float, ...] = ()
    """Tolerances that the drawing gives it outright, which are allowed even if not round."""


class ResolvedLink(NamedTuple):
    """A resolved link: one size, with all that is known of it before a tolerance is chosen.

    `anchor` and `above` place the tolerance field. For a tolerance T, the upper deviation is anchor
    + above·T, and the lower deviation is T less than that.
    """

    name: str
    nominal: float | None
    """The nominal size. None if it is solved for, or if no chain needs it."""
    written: float | None
    """The tolerance as the user wrote it, if any. Unless `fixed`, another may be chosen."""
    deviations: tuple[float, float] | None
    """The upper and lower deviation of the written field, if there is one."""
    anchor: float
    """The deviation that stays in place as the field grows or shrinks."""
    above: float
    """The share of the field above the anchor: 0 for a shaft, 1 for a hole, 0.5 if symmetric."""
    free: bool
    """Whether the solver may move the field away from its anchor, while the nominal stays."""
    fixed: bool
    """Whether the link keeps its written tolerance."""
    offers: tuple[Offer, ...]
    """The processes that may make it, of which one is chosen. A fixed link may have none."""
    leader: str
    """The link whose tolerance and process this one has: itself, unless it has `same_as`."""
    nominal_leader: str
    """The link whose nominal this one has: itself, unless it takes its `same_as` link's."""
    size: float | None
    """The size at which the standard tables were read. It is usually the nominal."""
    widths: tuple[float, ...] | None
    """The only tolerances allowed, if `grades` restricts the link to ISO grades."""
    distribution: str
    """The name of the law by which its size scatters, such as `normal` or `uniform`."""
    variance: float
    """λ²: the variance of its size, in units of (T/2)²."""
    skew: float
    """α: how far the mean lies from the field's middle, in units of T/2."""
    worst_case: bool
    """Whether its whole tolerance is added directly, even in a statistical chain."""
    tables: Tables | None = None
    """Reads the tables at another size. Only a link that reads them at a solved nominal has it."""
    quantity: float = 1.0
    """How many are made for each one that is used. It multiplies the cost."""
    grain: float = 1.0
    """The link's rounding step, as a multiple of the network's `resolution`."""
    bands: int = 1
    """How many equal groups the field must divide into, each a whole number of rounding steps.

    These are the groups of selective assembly, and have nothing to do with size bands.
    """
    edge: bool = False
    """Whether it stands for one limit of its leader's field, and not for a size that is made.

    Such an edge link has a skew of ±1 and no variance, and keeps them in a worst-case chain too.
    """
    shares_field: str | None = None
    """The link whose field it lies in, so that a free field moves them both. None for its own."""
    drawn: float | None = None
    """The drawing's tolerance, which it may have even if that exceeds its process's `loosest`."""
    numbers: Numbers | None = None
    """Its rules under `numbers: shop`, or None if it is only rounded to the resolution."""
    drift: float = 0.0
    """How far its mean may wander either way, in units of T/2. This adds as in the worst case."""
    measured: bool = False
    """Whether its variance and skew were measured at its written field. They hold for no other."""
    all_round: bool = False
    """Whether it is an offset in a random direction, such as an eccentricity.

    Its chains must hold all the way round the part, so each meets it at its worst place.
    """
    face_runout: float = 0.0
    """How much of its tolerance is taken up by the runout of its two faces to each other."""

    @property
    def field_owner(self) -> str:
        """The name of the link whose field this one lies in, which is usually its own."""
        return self.shares_field or self.name

    @property
    def is_symmetric(self) -> bool:
        """Whether the field is always centred on its anchor, as ±T/2."""
        return self.above == 0.5 and not self.free

    def limit(self, side: str) -> "ResolvedLink":
        """Return this link as an edge link: the `lower` or `upper` limit of its field.

        A limit does not scatter and costs nothing.
        """
        skew = 1.0 if side == "upper" else -1.0
        return self._replace(
            measured=False,
            edge=True,
            quantity=0.0,
            variance=0.0,
            skew=skew,
            worst_case=False,
            drift=0.0,
        )

    def width_step(self, resolution: float) -> float:
        """Return the step in which the tolerance can grow, given the network's resolution.

        A symmetric field moves both deviations, so it grows two rounding steps at a time. A field
        that is divided into `bands` groups grows by a whole step in each.
        """
        return resolution * self.grain * math.lcm(self.bands, 2 if self.is_symmetric else 1)


class Promise(NamedTuple):
    """What a stated `risk` promises about the true share of parts outside a chain's limits."""

    share: float
    """The largest share that keeps the promise."""
    with_formula: bool
    """Whether the handbook's formula must hold too, as it must for a risk in %."""


class Scatter(NamedTuple):
    """The scatter that a link adds to one particular chain, in place of what its own law gives.

    Both values already include the link's coefficient in that chain.
    """

    variance: float
    """The variance that it adds, in units of (T/2)²."""
    skew: float
    """How far it moves the chain's centre from the middle of its field, in units of T/2."""


class ResolvedChain(NamedTuple):
    """A resolved chain: a closing link as constant + Σ ξ·link, and what is required of it.

    A nonlinear chain keeps its true `function`, and `constant` and `terms` are its linearisation.
    """

    name: str
    equation: str
    """The equation as text, for showing to the user."""
    terms: dict[str, float]
    """The coefficient ξ of each link, by the link's name. It may be 0."""
    constant: float
    """The part of the closing link that depends on no link."""
    function: Node | None
    """The equation's tree if it is nonlinear, and otherwise None."""
    min: float | None
    """The least value allowed for the closing link, if there is one."""
    max: float | None
    """The greatest value allowed for the closing link, if there is one."""
    tolerance: float | None
    """A limit on the spread alone, wherever the closing link lies."""
    t: float | None
    """How many standard deviations each way must lie within the limits, `inflation` included.

    None means that the chain is added in the worst case.
    """
    cost_per_unit: float
    """This price times the closing link's greatest value is added to the cost."""
    aim: str | None
    """Where solved nominals put the chain: `centre`, `min`, `max`, `surplus` or `none`.

    None takes the default. Derived chains, such as one side of a two-sided chain, may also have
    `within`: anywhere within the limits.
    """
    exact: bool
    """Whether it is nonlinear and judged by its true function, not by its linearisation."""
    extra_spread: float = 0.0
    """Added to the spread, so that a linear stand-in has the limits of a nonlinear chain."""
    inflation: float = 1.0
    """The factor by which `t` was raised, to allow for scatter that the links' laws do not show."""
    goal: str | None = None
    """How strictly it is judged, in words such as `Cpk 1.33`. None for a plain risk in % or t."""
    loss: float = 0.0
    """This price times the closing link's variance is added to the cost: Taguchi's loss."""
    priced_as: tuple[str, float | None] | None = None
    """For a chain derived from one of the user's: that chain's name, and a factor for prices.

    The factor is how far this chain's limits move when the user's chain is widened by one unit.
    """
    promise: Promise | None = None
    """The true share of rejects that it may have, if a `risk` applies to it."""
    radial: bool = False
    """Whether its links are offsets in a plane. Its spread is then the diameter of a circle."""
    scatter: Mapping[str, Scatter] | None = None
    """The links whose scatter counts here in another way than their own law says."""
    is_stand_in: bool = False
    """Whether it is used in place of a chain under a rule on risk. Only the formula judges it."""

    @property
    def stated_name(self) -> str:
        """The name of the user's chain that this one is, or was derived from."""
        return self.priced_as[0] if self.priced_as else self.name

    @property
    def uses_formula(self) -> bool:
        """Whether the formula must hold. Under a risk in ppm, only the true share decides."""
        return self.promise is None or self.promise.with_formula

    @property
    def stated_t(self) -> float | None:
        """The t that the user asked for, before inflation. None in the worst case."""
        return self.t and self.t / self.inflation

    @property
    def has_limits(self) -> bool:
        """Whether it has a `min` or a `max`."""
        return self.min is not None or self.max is not None

    @property
    def binds(self) -> bool:
        """Whether it can fail, because it has a `min`, a `max` or a `tolerance`."""
        return self.has_limits or self.tolerance is not None

    @property
    def counts(self) -> bool:
        """Whether it limits the answer or adds to its cost. Otherwise it is only reported."""
        return self.binds or bool(self.cost_per_unit or self.loss)

    @property
    def allowed_spread(self) -> float:
        """The widest spread that its limits and `tolerance` allow. It may be infinite."""
        if self.radial and self.max is not None:
            between_limits = 2 * self.max
        elif self.min is None or self.max is None:
            between_limits = math.inf
        else:
            between_limits = self.max - self.min
        return between_limits if self.tolerance is None else min(between_limits, self.tolerance)

    @property
    def target(self) -> float:
        """The value that solved nominals steer the chain towards. It must have a limit."""
        limits = [limit for limit in (self.min, self.max) if limit is not None]
        if self.aim in ("min", "surplus", "max"):
            return limits[-1] if self.aim == "max" else limits[0]
        return sum(limits) / len(limits)


def make_edge_link(link: ResolvedLink, side: str) -> ResolvedLink:
    """Return a new edge link that stands for the `lower` or `upper` limit of this link's field.

    Its name holds a NUL character, to keep it apart from the user's names.
    """
    edge = link if link.edge else link.limit(side)
    return edge._replace(name=f"{link.name}\0{side}", shares_field=link.field_owner, tables=None)


def make_plain_chain(name: str, terms: dict[str, float]) -> ResolvedChain:
    """Return a linear worst-case chain with no limits and no cost, for the caller to fill in."""
    return ResolvedChain(
        name=name,
        equation="",
        terms=terms,
        constant=0.0,
        function=None,
        min=None,
        max=None,
        tolerance=None,
        t=None,
        cost_per_unit=0.0,
        aim="within",
        exact=False,
    )


class Size(NamedTuple):
    """A link's size as it is printed on the drawing, and the offer that makes it."""

    nominal: float | None
    """None if no chain determines it."""
    upper: float
    """The signed upper deviation from the nominal."""
    lower: float
    """The signed lower deviation from the nominal."""
    offer: Offer | None
    """None if no process makes it, as for a bought link."""

    @property
    def process(self) -> str | None:
        """The name of the process that makes it, if it has one."""
        return self.offer.name if self.offer else None


Sizes = dict[str, Size]
"""A size for each link, by the link's name. This is what the solver finds."""


@dataclass(frozen=True)
class Network:
    """A problem resolved to plain numbers: its links and its chains.

    It is never changed in place. Its methods return changed copies.
    """

    problem: Problem
    """The problem as the user wrote it, for its unit, settings and extra costs."""
    links: dict[str, ResolvedLink]
    """The links by name."""
    chains: dict[str, ResolvedChain]
    """The chains by name."""
    resolution: float
    """The step to which chosen sizes are rounded, or 0 for no rounding."""
    estimates: dict[str, float]
    """A rough value of each nominal that is solved for. Other missing nominals stay unknown."""
    features: Features | None = None
    """The play, temperatures, shims and fitted links of an assembly; otherwise None.

    The solver takes a network only once `resolve.assembly` has expanded these into plain chains.
    """

    @property
    def reads_at_solved_sizes(self) -> bool:
        """Whether any link's grades or costs depend on a nominal that is still to be solved for."""
        return any(link.tables for link in self.links.values())

    @property
    def has_positions(self) -> bool:
        """Whether any nominal or free field is still to be placed."""
        return bool(self.estimates) or any(link.free for link in self.links.values())

    def with_links(self, *links: ResolvedLink) -> "Network":
        """Return a copy with these links added, each replacing any link of the same name."""
        return replace(self, links=self.links | {link.name: link for link in links})

    def with_chains(self, *chains: ResolvedChain) -> "Network":
        """Return a copy with these chains added, each replacing any chain of the same name."""
        return replace(self, chains=self.chains | {chain.name: chain for chain in chains})

    def unrounded(self) -> "Network":
        """Return a copy with no rounding: no resolution, ISO grades or shop numbers."""
        links = {
            name: link._replace(widths=None, numbers=None) for name, link in self.links.items()
        }
        return replace(self, links=links, resolution=0.0)

    def only(self, chain_names: Collection[str], *, keep: Collection[str] = ()) -> "Network":
        """Return a copy with only these chains, their links, and the leaders of those links.

        `keep` names further links to keep.
        """
        chains = {name: self.chains[name] for name in chain_names}
        used = dict.fromkeys([*keep, *(link for chain in chains.values() for link in chain.terms)])
        used |= dict.fromkeys([self.links[name].leader for name in used])
        return replace(self, links={name: self.links[name] for name in used}, chains=chains)
