"""States the allocation as a Pyomo model.

    minimise    Σ cost(T[link]) + priced
    subject to  centre − spread/2 ≥ min,  centre + spread/2 ≤ max,  spread ≤ tolerance    (limit)
                sqrt(Σ t²·ξ²·λ²·T²) ≤ root[chain]                                         (cone)

The variables are each chosen tolerance `T`, each solved `nominal`, the `lower` deviation of each
free field, and each statistical chain's root sum of squares `root`. A chain's centre and spread are
linear in these. docs/mathematics.md defines the symbols.

The model has no `Objective`, because HiGHS cannot take the cost curves as they are. They stand in
`model.facts.menus`, and the searches give HiGHS ever closer linear models of them. `algebra.py`
writes the same curves out as an objective for other solvers.

Links and chains go in by sorted name, so their order in the file cannot change the answer.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyomo.core import Any as AnyValue
from pyomo.core import ConcreteModel, Constraint, Expression, Set, Var, sqrt
from pyomo.core.expr.numeric_expr import (
    LinearExpression,
    MonomialTermExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
)
from pyomo.core.expr.relational_expr import InequalityExpression

from tolopt.resolve.network import Band, Network, ResolvedChain, ResolvedLink
from tolopt.resolve.shop_numbers import compute_position_step
from tolopt.schema.problem import Textures
from tolopt.solver.model.menus import Menu, build_menu


class LimitFacts(NamedTuple):
    """What the solver needs to know of a limit, beside its inequality."""

    aim: str = ""
    """Where solved nominals should put the chain: `on` or `near` this limit, or its `centre`."""
    magnitude: float = 0.0
    """The size of the numbers that were added up to state it, which sets its float error."""
    yields: bool = False
    """Its chain's aim gives way to other chains, or it has none."""
    is_size_band: bool = False
    """It keeps a solved nominal within the ISO size bands that its tables were read in."""


@dataclass(frozen=True)
class Facts:
    """The part of the model that is not algebra. It stands on the model as `model.facts`."""

    resolution: float
    menus: dict[str, Menu] = field(default_factory=dict)
    """For each T, the widths that can be bought and what they cost."""
    counts: dict[str, float] = field(default_factory=dict)
    """How many parts are made to each T."""
    losses: dict[str, float] = field(default_factory=dict)
    """What each T costs for each unit of its square, by the scatter that it adds to chains."""
    rows: dict[tuple[str, str], LimitFacts] = field(default_factory=dict)
    """For each index of `model.limit`."""
    position_steps: dict[str, float] = field(default_factory=dict)
    """What each solved nominal or free field is a multiple of."""
    placed_by: dict[str, str] = field(default_factory=dict)
    """For a position whose step is coarser with some pieces: the link whose pieces they are."""
    free_fields: dict[str, str | float] = field(default_factory=dict)
    """Each free field's width: the name of its T, or a number."""
    bands: dict[str, Band] = field(default_factory=dict)
    """For each nominal that chooses among size bands, the span of all of them."""
    textures: Textures = field(default_factory=Textures)
    """How much more stock a cut needs after each of the processes before it."""


class _Field(NamedTuple):
    """A link's tolerance field, whose middle is nominal + shift + position + offset·T."""

    link: ResolvedLink
    shift: float
    position: Any
    """The variable for its nominal or its lower deviation, or None if both are written."""
    offset: float
    tolerance: Any
    """The variable T, or None if the width is written."""
    square: Any
    """The expression T², built once for all the chains that the link is in."""


class _Term(NamedTuple):
    """A variable, with its coefficients in a chain's centre and in its spread."""

    variable: Any
    in_centre: float
    in_spread: float


class _ClosingLink(NamedTuple):
    """A chain's centre and spread, as constants and linear terms."""

    constants: list[float]
    """The parts of the centre. They are added last, in one exact sum."""
    fixed_spread: float
    terms: list[_Term]


def formulate(network: Network) -> ConcreteModel:
    """Build the Pyomo model of a network whose chains are all linear."""
    model = ConcreteModel(name="tolopt")
    model.facts = Facts(network.resolution, textures=network.problem._textures.value or Textures())
    _add_tolerances(model, network)
    _add_positions(model, network)
    model.root = Var(AnyValue, dense=False, bounds=(0, None))
    model.cone = Constraint(AnyValue)
    model.limit = Constraint(AnyValue)
    fields = _describe_fields(model, network)
    priced: list[Any] = [math.fsum(network.problem.extra_costs.values())]
    for _, chain in sorted(network.chains.items()):
        if chain.loss:
            priced.append(_add_loss(model.facts, chain, fields))
        if chain.binds or chain.cost_per_unit:
            closing = _stack_up(model, chain, fields)
            _add_limits(model, chain, closing)
            if chain.cost_per_unit:  # the price is paid on the chain's greatest value
                price = chain.cost_per_unit
                priced += _combine(closing, centre=price, spread=price / 2).args
    _add_size_bands(model, network)
    model.priced = Expression(expr=LinearExpression(priced))
    return model


def _add_tolerances(model: ConcreteModel, network: Network) -> None:
    """Add one variable T for each link that has a process, shared with its `same_as` links.

    T gets no bounds. Its range is that of its menu, which goes into `model.facts` together with the
    number of parts that are made to it.
    """
    groups = defaultdict(list)
    for link in network.links.values():
        if link.offers:
            groups[link.leader].append(link)
    menus, counts = model.facts.menus, model.facts.counts
    for name in sorted(groups):
        leader_first = sorted(groups[name], key=lambda link: link.name != name)
        menus[name] = build_menu(leader_first, network.resolution)
        counts[name] = sum(link.quantity for link in leader_first)
    model.made = Set(initialize=list(menus))
    model.T = Var(model.made)


def _add_positions(model: ConcreteModel, network: Network) -> None:
    """Add a variable for each nominal that is solved for, and each free field's lower deviation."""
    free = {
        name: link
        for name, link in sorted(network.links.items())
        if link.free and not link.shares_field
    }
    solved = sorted(name for name in network.estimates if name in network.links)
    model.nominal = Var(solved, initialize=lambda _, name: network.estimates[name])
    model.lower = Var(list(free), initialize=0.0)
    for name in (*solved, *free):
        link = network.links[name]
        step = compute_position_step(link, None, link.written or 0.0, network.resolution)
        menu = model.facts.menus.get(link.leader)
        if link.numbers and menu:  # in shop numbers, a wider tolerance has a rounder nominal
            step = min(piece.grain for piece in menu)
            if any(piece.grain > step for piece in menu):
                model.facts.placed_by[name] = link.leader
        model.facts.position_steps[name] = step
    for name, link in free.items():
        model.facts.free_fields[name] = link.leader if link.offers else link.written


def _add_limits(model: ConcreteModel, chain: ResolvedChain, closing: _ClosingLink) -> None:
    """Add centre − spread/2 ≥ min, centre + spread/2 ≤ max, and spread ≤ tolerance."""
    excesses = {}
    if chain.min is not None:
        excesses["min"] = _combine(closing, centre=-1.0, spread=0.5, less=-chain.min)
    if chain.max is not None:
        excesses["max"] = _combine(closing, centre=1.0, spread=0.5, less=chain.max)
    for side, excess in excesses.items():
        model.limit[chain.name, side] = _at_most(excess, 0)
        model.facts.rows[chain.name, side] = LimitFacts(
            aim=_choose_aim(chain, side),
            magnitude=sum(map(abs, closing.constants)) + closing.fixed_spread,
            yields=chain.aim in ("surplus", "none"),
        )
    if chain.tolerance is not None:
        excess = _combine(closing, centre=0.0, spread=1.0, less=chain.tolerance)
        model.limit[chain.name, "tolerance"] = _at_most(excess, 0)
        model.facts.rows[chain.name, "tolerance"] = LimitFacts(magnitude=chain.tolerance)


def _add_cone(model: ConcreteModel, name: str, fixed: float, squares: list[Any]) -> Any:
    """Add sqrt(fixed + Σ weight·T²) ≤ root for one chain, and return its variable `root`."""
    root = model.root[name]
    model.cone[name] = _at_most(sqrt(SumExpression([fixed, *squares])), root)
    return root


def _add_size_bands(model: ConcreteModel, network: Network) -> None:
    """Add low ≤ nominal ≤ high over all of a link's size bands.

    The piece that is chosen for the link later narrows that to its own band.
    """
    for name, nominal in model.nominal.items():
        bands = [offer.band for offer in network.links[name].offers if offer.band]
        if not bands:
            continue
        low, high = min(bands)[0], max(bands)[1]
        model.facts.bands[name] = low, high
        for side, sign, edge in (("low", -1.0, low), ("high", 1.0, high)):
            key = (f"the size band of {name}", side)
            excess = LinearExpression([-sign * edge, MonomialTermExpression((sign, nominal))])
            model.limit[key] = _at_most(excess, 0)
            model.facts.rows[key] = LimitFacts(magnitude=2 * max(-low, high), is_size_band=True)


def _add_loss(facts: Facts, chain: ResolvedChain, fields: dict[str, _Field]) -> float:
    """Add the quality loss, loss·Σ ξ²·λ²·T²/4, to the links' costs.

    Returns the part that comes from written tolerances, which is a constant.
    """
    constant = 0.0
    for name, xi in sorted(chain.terms.items()):
        link = fields[name].link
        weight = chain.loss * xi**2 * link.variance / 4
        if fields[name].tolerance is None:
            constant += weight * (link.written or 0.0) ** 2
        else:
            facts.losses[link.leader] = facts.losses.get(link.leader, 0.0) + weight
    return constant


def _describe_fields(model: ConcreteModel, network: Network) -> dict[str, _Field]:
    """Describe every link's tolerance field by the model's variables."""
    tolerances = dict(model.T.items())
    squares = {name: PowExpression((variable, 2)) for name, variable in tolerances.items()}
    fields = {}
    for name, link in network.links.items():
        position, shift, offset = None, link.anchor, link.above - 0.5
        if link.fixed and link.deviations:
            shift, offset = sum(link.deviations) / 2, 0.0
        if link.free:
            position, shift, offset = model.lower[link.field_owner], 0.0, 0.5
        elif link.nominal is None and link.nominal_leader in model.nominal:
            position = model.nominal[link.nominal_leader]
        tolerance, square = tolerances.get(link.leader), squares.get(link.leader)
        fields[name] = _Field(link, shift, position, offset, tolerance, square)
    return fields


def _stack_up(
    model: ConcreteModel, chain: ResolvedChain, fields: dict[str, _Field]
) -> _ClosingLink:
    """Express a chain's centre = Σ ξ·(middle + α·T/2) and its spread = Σ k·|ξ|·T + root.

    k is 1 for a link that is added in the worst case, and otherwise its mean's drift. If any chosen
    tolerance is added statistically, the chain's cone is added to the model.
    """
    constants, fixed_spread, fixed_squares = [chain.constant], chain.extra_spread, 0.0
    terms, squares = [], []
    for name, xi in sorted(chain.terms.items()):
        link, shift, position, offset, tolerance, square = fields[name]
        constants += (xi * (link.nominal or 0.0), xi * shift)
        if position is not None:
            terms.append(_Term(position, xi, 0.0))
        in_spread, in_root, skew = abs(xi), 0.0, 0.0
        if link.edge or (chain.t is not None and not link.worst_case):
            in_spread, in_root, skew = abs(xi) * link.drift, xi**2 * link.variance, xi * link.skew
        if chain.t is not None and chain.scatter and name in chain.scatter:
            in_root, skew = chain.scatter[name]
        in_root *= (chain.t or 0.0) ** 2
        in_centre = xi * offset + skew / 2
        if tolerance is None:
            width = link.written or 0.0
            constants.append(in_centre * width)
            fixed_spread += in_spread * width
            fixed_squares += in_root * width**2
            continue
        if in_centre or in_spread:
            terms.append(_Term(tolerance, in_centre, in_spread))
        if in_root:
            squares.append(ProductExpression((in_root, square)))
    if not squares:
        return _ClosingLink(constants, fixed_spread + math.sqrt(fixed_squares), terms)
    root = _add_cone(model, chain.name, fixed_squares, squares)
    return _ClosingLink(constants, fixed_spread, [*terms, _Term(root, 0.0, 1.0)])


def _combine(
    closing: _ClosingLink, *, centre: float, spread: float, less: float = 0.0
) -> LinearExpression:
    """Return these multiples of a chain's centre and of its spread, added up, less a constant."""
    constants = [centre * constant for constant in closing.constants] if centre else []
    terms = [math.fsum([*constants, spread * closing.fixed_spread, -less])]
    for variable, in_centre, in_spread in closing.terms:
        coefficient = centre * in_centre + spread * in_spread
        if coefficient:
            terms.append(MonomialTermExpression((coefficient, variable)))
    return LinearExpression(terms)


def _choose_aim(chain: ResolvedChain, side: str) -> str:
    """Say where solved nominals should put a chain, as seen from its limit on this side."""
    if chain.aim in ("none", "within"):
        return ""
    if chain.min is not None and chain.max is not None:
        if chain.aim in (None, "centre"):
            return "centre"
        aimed_side = "max" if chain.aim == "max" else "min"
        if side != aimed_side:
            return ""
    return "near" if chain.aim == "surplus" else "on"


def _at_most(left: Any, right: Any) -> InequalityExpression:
    """Return `left <= right`.

    Expressions in this module are built from Pyomo's node classes, because on a large problem that
    is several times as fast as its operators. `compiling.py` reads either.
    """
    return InequalityExpression((left, right), False)
