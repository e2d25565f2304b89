"""States the allocation as a Pyomo model.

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

from tolopt.resolve.network import Band, Dimension, Network, Requirement
from tolopt.resolve.shop_numbers import position_step
from tolopt.schema.problem import Textures
from tolopt.solver.model.menus import Menu, menu_of


class Row(NamedTuple):
    """What the solver needs to know of a limit, beside its inequality."""

    aim: str
    """Where solved nominals should put the chain: `on` or `near` this limit, or its `centre`."""
    magnitude: float
    """The size of the numbers that were added up to state it."""
    yields: bool = False
    """Its chain's aim gives way to other chains, or it has none."""


@dataclass(frozen=True)
class Facts:
    """The model's data that is not algebra. It rides on the model as `model.facts`."""

    resolution: float
    menus: dict[str, Menu] = field(default_factory=dict)
    counts: dict[str, float] = field(default_factory=dict)
    """How many parts are made to each T."""
    losses: dict[str, float] = field(default_factory=dict)
    """What each T costs for each unit of its square, by the scatter that it adds to chains."""
    rows: dict[tuple[str, str], Row] = field(default_factory=dict)
    position_steps: dict[str, float] = field(default_factory=dict)
    placed_by: dict[str, str] = field(default_factory=dict)
    """For a position whose step is coarser with some pieces: the link whose pieces they are."""
    free_fields: dict[str, str | float] = field(default_factory=dict)
    """Each free field's width: the name of its T, or a number."""
    bands: dict[str, Band] = field(default_factory=dict)
    """The span of each nominal's size bands. Their limits are the model's last, two for each."""
    textures: Textures = field(default_factory=Textures)


class _Field(NamedTuple):
    """A link's middle as Σ fixed + position + drift·T, with T a variable or a number."""

    nominal: float
    shift: float
    position: Any
    drift: float
    tolerance: Any
    square: Any
    width: float
    link: Dimension


class _Closing(NamedTuple):
    """A chain's centre and spread. Each term is (variable, in the centre, in the spread)."""

    constants: list[float]
    fixed_spread: float
    terms: list[tuple[Any, float, float]]


def formulate(network: Network) -> ConcreteModel:
    """Everything but the algebra of the process costs, which stands in `model.facts.menus`."""
    model = ConcreteModel(name="tolopt")
    model.facts = Facts(network.resolution, textures=network.problem._textures.value or Textures())
    _add_tolerances(model, network)
    _add_positions(model, network)
    tolerances = dict(model.T.items())
    squares = {name: PowExpression((variable, 2)) for name, variable in tolerances.items()}
    fields = {
        name: _field(model, link, tolerances, squares) for name, link in network.links.items()
    }
    model.root = Var(AnyValue, dense=False, bounds=(0, None))
    model.cone = Constraint(AnyValue)
    model.limit = Constraint(AnyValue)
    priced: list[Any] = [math.fsum(network.problem.extra_costs.values())]
    for _, chain in sorted(network.chains.items()):
        if chain.loss:
            priced.append(_add_loss(model.facts, chain, fields))
        if chain.binds or chain.cost_per_unit:
            closing = _closing(model, chain, fields)
            model.facts.rows.update(_add_limits(model, chain, closing))
            if chain.cost_per_unit:
                priced += _side(closing, chain.cost_per_unit, chain.cost_per_unit / 2, 0.0).args
    _add_size_bands(model, network)
    model.priced = Expression(expr=LinearExpression(priced))
    return model


def _add_tolerances(model: ConcreteModel, network: Network) -> None:
    """One T for each link that has a process, shared with its `same_as` links."""
    groups = defaultdict(list)
    for link in network.links.values():
        if link.offers:
            groups[link.leader].append(link)
    menus, counts = model.facts.menus, model.facts.counts
    for name in sorted(groups):
        members = sorted(groups[name], key=lambda link: link.name != name)
        menus[name] = menu_of(members, network.resolution)
        counts[name] = sum(link.quantity for link in members)
    model.made = Set(initialize=list(menus))
    model.T = Var(model.made)


def _add_positions(model: ConcreteModel, network: Network) -> None:
    """The nominals that are solved for, and the lower deviations of free fields."""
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
        step = position_step(link, None, link.written or 0.0, network.resolution)
        if link.numbers and (menu := model.facts.menus.get(link.leader)):
            step = min(piece.grain for piece in menu)
            if any(piece.grain > step for piece in menu):
                model.facts.placed_by[name] = link.leader
        model.facts.position_steps[name] = step
    for name, link in free.items():
        model.facts.free_fields[name] = link.leader if link.offers else link.written


def _add_size_bands(model: ConcreteModel, network: Network) -> None:
    """low ≤ nominal ≤ high over all of a link's bands. The piece chosen narrows that to its own."""
    for name, nominal in model.nominal.items():
        if not (bands := [offer.band for offer in network.links[name].offers if offer.band]):
            continue
        model.facts.bands[name] = low, high = min(bands)[0], max(bands)[1]
        for side, sign, edge in (("low", -1.0, low), ("high", 1.0, high)):
            key = (f"the size band of {name}", side)
            excess = LinearExpression([-sign * edge, MonomialTermExpression((sign, nominal))])
            model.limit[key] = InequalityExpression((excess, 0), False)
            model.facts.rows[key] = Row("", 2 * max(-low, high))


def _field(
    model: ConcreteModel, link: Dimension, tolerances: dict[str, Any], squares: dict[str, Any]
) -> _Field:
    position, shift, drift = None, link.anchor, link.above - 0.5
    if link.fixed and link.deviations:
        shift, drift = sum(link.deviations) / 2, 0.0
    if link.free:
        position, shift, drift = model.lower[link.field_owner], 0.0, 0.5
    elif link.nominal is None and link.nominal_leader in model.nominal:
        position = model.nominal[link.nominal_leader]
    tolerance, square = tolerances.get(link.leader), squares.get(link.leader)
    width = link.written or 0.0
    return _Field(link.nominal or 0.0, shift, position, drift, tolerance, square, width, link)


def _closing(model: ConcreteModel, chain: Requirement, fields: dict[str, _Field]) -> _Closing:
    """centre = Σ ξ·(mid + α·T/2) and spread = Σ k·|ξ|·T + root, with root ≥ t·sqrt(Σ ξ²·λ²·T²).

    k is 1 in the worst case, and otherwise the link's drift.
    """
    constants, spread, variance = [chain.constant], chain.extra_spread, 0.0
    terms, squares = [], []
    for name, xi in sorted(chain.terms.items()):
        nominal, shift, position, drift, tolerance, square, width, link = fields[name]
        constants += (xi * nominal, xi * shift)
        if position is not None:
            terms.append((position, xi, 0.0))
        linear, weight, skew = abs(xi), 0.0, 0.0
        if link.edge or (chain.t is not None and not link.worst_case):
            linear, weight, skew = abs(xi) * link.drift, xi**2 * link.variance, xi * link.skew
        if chain.t is not None and chain.scatter and name in chain.scatter:
            weight, skew = chain.scatter[name]
        weight *= (chain.t or 0.0) ** 2
        in_centre = xi * drift + skew / 2
        if tolerance is None:
            constants.append(in_centre * width)
            spread, variance = spread + linear * width, variance + weight * width**2
            continue
        if in_centre or linear:
            terms.append((tolerance, in_centre, linear))
        if weight:
            squares.append(ProductExpression((weight, square)))
    if not squares:
        return _Closing(constants, spread + math.sqrt(variance), terms)
    root = model.root[chain.name]
    model.cone[chain.name] = InequalityExpression(
        (sqrt(SumExpression([variance, *squares])), root), False
    )
    return _Closing(constants, spread, [*terms, (root, 0.0, 1.0)])


def _add_loss(facts: Facts, chain: Requirement, fields: dict[str, _Field]) -> float:
    """loss·Σ ξ²·λ²·T²/4, which splits by link. Gives the part of the written tolerances."""
    constant = 0.0
    for name, xi in sorted(chain.terms.items()):
        own = fields[name]
        weight = chain.loss * xi**2 * own.link.variance / 4
        if own.tolerance is None:
            constant += weight * own.width**2
        else:
            facts.losses[own.link.leader] = facts.losses.get(own.link.leader, 0.0) + weight
    return constant


def _side(closing: _Closing, of_centre: float, of_spread: float, limit: float) -> LinearExpression:
    """of_centre·centre + of_spread·spread − limit."""
    centre = [of_centre * constant for constant in closing.constants] if of_centre else []
    constant = math.fsum([*centre, of_spread * closing.fixed_spread, -limit])
    terms = [
        MonomialTermExpression((coefficient, variable))
        for variable, in_centre, in_spread in closing.terms
        if (coefficient := of_centre * in_centre + of_spread * in_spread)
    ]
    return LinearExpression([constant, *terms])


def _aim(chain: Requirement, side: str) -> str:
    if chain.aim in ("none", "within"):
        return ""
    if chain.min is not None and chain.max is not None:
        if chain.aim in (None, "centre"):
            return "centre"
        if side != ("max" if chain.aim == "max" else "min"):
            return ""
    return "near" if chain.aim == "surplus" else "on"


def _add_limits(
    model: ConcreteModel, chain: Requirement, closing: _Closing
) -> dict[tuple[str, str], Row]:
    """centre − spread/2 ≥ min, centre + spread/2 ≤ max, and spread ≤ tolerance."""
    sides = {}
    if chain.min is not None:
        sides["min"] = _side(closing, -1.0, 0.5, -chain.min)
    if chain.max is not None:
        sides["max"] = _side(closing, 1.0, 0.5, chain.max)
    magnitude = sum(map(abs, closing.constants)) + closing.fixed_spread if sides else 0.0
    yields = chain.aim in ("surplus", "none")
    rows = {(chain.name, side): Row(_aim(chain, side), magnitude, yields) for side in sides}
    if chain.tolerance is not None:
        sides["tolerance"] = _side(closing, 0.0, 1.0, chain.tolerance)
        rows[chain.name, "tolerance"] = Row("", chain.tolerance)
    for side, excess in sides.items():
        model.limit[chain.name, side] = InequalityExpression((excess, 0), False)
    return rows
