"""The resolved problem that both the allocator and its judge work from."""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from tolopt.resolve.features import Features
from tolopt.schema.costs import AnyCost, PowerCost, QuotesCost
from tolopt.schema.equations import Node
from tolopt.schema.problem import Problem

Band = tuple[float, float]
"""The least and the greatest nominal at which the standard tables read the same."""
_CLOSE = 1e-9


class Offer(NamedTuple):
    """One process, at one link's size."""

    name: str | None
    cost: AnyCost
    tightest: float = 0.0
    loosest: float = math.inf
    attainable: float | None = None
    setup_cost: float = 0.0
    setup_key: str = ""
    """Offers with the same key share one set-up."""
    estimated: bool = False
    option: int = 0
    """Its place in the link's list of processes."""
    band: Band | None = None
    """Where the link's solved nominal must lie for this offer to hold."""
    widths: tuple[float, ...] | None = None
    """The ISO widths at this size, under `grades` or shop numbers."""
    tool_step: float = 0.0
    """Under shop numbers, the step in which its drills or reamers come."""
    basis: QuotesCost | PowerCost | None = None
    """The cost as written, if it rests on quotes or records."""
    squarest: float = 0.0
    """The least tolerance that leaves the process room beside the runout of the link's faces."""


def able_to_hold(offers: Collection[Offer], tolerance: float) -> list[Offer]:
    """The processes that hold a written tolerance, or else the finest."""
    able = [offer for offer in offers if offer.tightest <= tolerance * (1 + _CLOSE)]
    return able or sorted(offers, key=lambda offer: offer.tightest)[:1]


class Reading(NamedTuple):
    """What the standard tables say of a link at one size."""

    offers: tuple[Offer, ...]
    widths: tuple[float, ...] | None
    written: float | None
    """Today's tolerance, if it is written as a grade."""


class Tables(Protocol):
    def __call__(self, size: float) -> Reading: ...

    @property
    def key(self) -> Hashable:
        """Equal for links that read the same at every size."""


class Numbers(NamedTuple):
    """How a link's size is written under `numbers: shop`."""

    coarsest: float
    """No nominal need be rounder than this."""
    finer: int = 0
    """How many more decimals its nominal may have than its tolerance warrants."""
    round_widths: bool = True
    given: tuple[float, ...] = ()
    """The widths that the drawing gives it."""


class Dimension(NamedTuple):
    """A link. Given a tolerance T, its upper deviation is anchor + above·T."""

    name: str
    nominal: float | None
    written: float | None
    """Today's tolerance."""
    deviations: tuple[float, float] | None
    """Today's upper and lower deviation."""
    anchor: float
    above: float
    free: bool
    fixed: bool
    offers: tuple[Offer, ...]
    leader: str
    """The link whose tolerance and process this one has: itself, but for `same_as`."""
    nominal_leader: str
    size: float | None
    """For table look-ups."""
    widths: tuple[float, ...] | None
    """The only tolerances allowed, under `grades`."""
    distribution: str
    variance: float
    """λ²: the variance, in units of (T/2)²."""
    skew: float
    """α: how far the mean lies from the field's middle, in units of T/2."""
    worst_case: bool
    tables: Tables | None = None
    """Reads the tables at another size. Only a link that reads them at a solved nominal has it."""
    quantity: float = 1.0
    grain: float = 1.0
    """The link's rounding step, in units of the network's."""
    bands: int = 1
    edge: bool = False
    """It is a limit of its leader's field: a skew of ±1 with no variance, in any chain."""
    shares_field: str | None = None
    """The link whose free field it lies in, if not its own."""
    drawn: float | None = None
    """A tolerance that it may have even where its process holds closer."""
    numbers: Numbers | None = None
    drift: float = 0.0
    """How far its mean may wander either way, in units of T/2. This adds as in the worst case."""
    measured: bool = False
    """Its variance and skew were measured at its written field, and hold for no other."""
    all_round: bool = False
    """It is an offset in a random direction, which a chain meets at its worst place all round."""
    face_runout: float = 0.0
    """How much of its tolerance is taken up by the runout of its two faces to each other."""

    @property
    def field_owner(self) -> str:
        return self.shares_field or self.name

    @property
    def is_symmetric(self) -> bool:
        return self.above == 0.5 and not self.free

    def limit(self, side: str) -> "Dimension":
        """The link as the `lower` or `upper` limit of its field, which does not vary."""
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
        """A symmetric field moves both deviations, so it grows two steps at a time."""
        return resolution * self.grain * math.lcm(self.bands, 2 if self.is_symmetric else 1)


class Promise(NamedTuple):
    """What a stated `risk` promises about the true share of parts outside a chain's limits."""

    share: float
    """The largest share that keeps the promise."""
    with_formula: bool
    """The handbook's formula must hold too, as it must for a risk in %."""


class Scatter(NamedTuple):
    """What a link adds to one chain, in place of its own law. Both include its coefficient."""

    variance: float
    """In units of (T/2)²."""
    skew: float
    """How far it moves the chain's centre from the middle of its field, in units of T/2."""


class Requirement(NamedTuple):
    """A chain, as constant + Σ terms. A nonlinear one is linearised and keeps its `function`."""

    name: str
    equation: str
    terms: dict[str, float]
    constant: float
    function: Node | None
    min: float | None
    max: float | None
    tolerance: float | None
    t: float | None
    """None in the worst case."""
    cost_per_unit: float
    aim: str | None
    """As in the file; or `within`, for one side of a two-sided chain."""
    exact: bool
    """It is nonlinear, and judged by its function."""
    extra_spread: float = 0.0
    """Added to the spread, so that a linear stand-in has the limits of a nonlinear chain."""
    inflation: float = 1.0
    """By how much `t` has been raised, to allow for scatter that the links' laws do not show."""
    goal: str | None = None
    """Its target in the user's words, unless that is a risk in % or a t."""
    loss: float = 0.0
    priced_as: tuple[str, float | None] | None = None
    """The chain that it helps to state, and how far its limits move as that widens by one."""
    promise: Promise | None = None
    radial: bool = False
    """Its links are offsets in a plane, and its spread is the diameter of a circle."""
    scatter: Mapping[str, Scatter] | None = None
    """The links whose scatter counts here in another way than their own law says."""
    is_stand_in: bool = False
    """It stands in for a chain under a rule on risk, and only the formula judges it."""

    @property
    def stated_name(self) -> str:
        """The name of the user's chain that this is, or helps to state."""
        return self.priced_as[0] if self.priced_as else self.name

    @property
    def uses_formula(self) -> bool:
        """False if only the true share of rejects decides, as under a risk in ppm."""
        return self.promise is None or self.promise.with_formula

    @property
    def stated_t(self) -> float | None:
        return self.t and self.t / self.inflation

    @property
    def has_limits(self) -> bool:
        return self.min is not None or self.max is not None

    @property
    def binds(self) -> bool:
        return self.has_limits or self.tolerance is not None

    @property
    def counts(self) -> bool:
        """It limits the answer or adds to its cost, and is not only reported."""
        return self.binds or bool(self.cost_per_unit or self.loss)

    @property
    def allowed_spread(self) -> float:
        between = math.inf if self.min is None or self.max is None else self.max - self.min
        if self.radial and self.max is not None:
            between = 2 * self.max
        return between if self.tolerance is None else min(between, self.tolerance)

    @property
    def target(self) -> float:
        """The value that solved nominals steer the chain towards."""
        limits = [limit for limit in (self.min, self.max) if limit is not None]
        if self.aim in ("min", "surplus", "max"):
            return limits[-1] if self.aim == "max" else limits[0]
        return sum(limits) / len(limits)


def limit_link(link: Dimension, side: str) -> Dimension:
    """A link for one limit of another's field."""
    edge = link if link.edge else link.limit(side)
    return edge._replace(name=f"{link.name}\0{side}", shares_field=link.field_owner, tables=None)


def plain_chain(name: str, terms: dict[str, float]) -> Requirement:
    return Requirement(name, "", terms, 0.0, None, None, None, None, None, 0.0, "within", False)


class Size(NamedTuple):
    """A link's size as printed, and the offer that makes it."""

    nominal: float | None
    upper: float
    lower: float
    offer: Offer | None

    @property
    def process(self) -> str | None:
        return self.offer.name if self.offer else None


Sizes = dict[str, Size]


@dataclass(frozen=True)
class Network:
    problem: Problem
    links: dict[str, Dimension]
    chains: dict[str, Requirement]
    resolution: float
    estimates: dict[str, float]
    """A rough value of each nominal that is solved for. Other missing nominals stay unknown."""
    features: Features | None = None
    """The allocator takes a network only once these are expanded."""

    @property
    def reads_at_solved_sizes(self) -> bool:
        return any(link.tables for link in self.links.values())

    @property
    def has_positions(self) -> bool:
        """Whether any nominal or free field is still to be placed."""
        return bool(self.estimates) or any(link.free for link in self.links.values())

    def with_links(self, *links: Dimension) -> "Network":
        return replace(self, links=self.links | {link.name: link for link in links})

    def with_chains(self, *chains: Requirement) -> "Network":
        return replace(self, chains=self.chains | {chain.name: chain for chain in chains})

    def unrounded(self) -> "Network":
        links = {
            name: link._replace(widths=None, numbers=None) for name, link in self.links.items()
        }
        return replace(self, links=links, resolution=0.0)

    def only(self, chain_names: Collection[str], *, keep: Collection[str] = ()) -> "Network":
        """Just these chains and the links that they need."""
        chains = {name: self.chains[name] for name in chain_names}
        used = dict.fromkeys([*keep, *(link for chain in chains.values() for link in chain.terms)])
        used |= dict.fromkeys([self.links[name].leader for name in used])
        return replace(self, links={name: self.links[name] for name in used}, chains=chains)
