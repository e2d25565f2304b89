"""Completes the Pyomo model for any other solver, by writing the cost curves out as algebra.

The choice among a link's pieces is a disjunction, stated in its convex-hull form. Rounding is
stated with integer variables.
"""

import math
from typing import Any

from pyomo.core import Any as AnyValue
from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    Integers,
    NonNegativeReals,
    Objective,
    Var,
    exp,
    quicksum,
)

from tolopt.resolve.network import Network
from tolopt.solver.model.compiling import compile_model
from tolopt.solver.model.formulation import formulate
from tolopt.solver.model.menus import Menu, Piece
from tolopt.solver.model.ranges import FARTHEST
from tolopt.util.errors import make_refusal


def build_exact_model(network: Network) -> ConcreteModel:
    """Build the model of a linear network, complete with its objective and its integer variables.

    Raises `InputError` if rounding leaves some link no tolerance.
    """
    model = formulate(network)
    for name, menu in model.facts.menus.items():
        if not menu:
            raise make_refusal(
                "no tolerance that its process holds is left after rounding. "
                "Make `resolution` finer.",
                "links",
                name,
            )
    program = compile_model(model)
    model.chosen = Var(AnyValue, dense=False, within=Binary)
    model.set_up = Var(AnyValue, dense=False, within=Binary)
    model.steps = Var(AnyValue, dense=False, within=Integers)
    model.part = Var(AnyValue, dense=False, within=NonNegativeReals)
    model.beyond_kink = Var(AnyValue, dense=False, within=NonNegativeReals)
    model.buying = Constraint(AnyValue)
    costs = []
    for index, (name, menu) in enumerate(model.facts.menus.items()):
        floor = float(program.pieces.first[program.pieces.owner == index].min())
        cost = _add_menu(model, name, menu, floor, float(program.guess[index]))
        costs.append(model.facts.counts[name] * cost)
    costs += [weight * model.T[name] ** 2 for name, weight in model.facts.losses.items()]
    costs += _add_setups(model)
    _round_positions(model)
    model.cost = Objective(expr=quicksum(costs) + model.priced)
    return model


def _add_menu(model: ConcreteModel, name: str, menu: Menu, floor: float, guess: float) -> Any:
    """Add the choice of one piece from a link's menu, and return what the link then costs.

    T = Σ part, where a part is 0 unless its piece is chosen, and exactly one piece is chosen.
    `floor` is the least T, and `guess` a starting value.
    """
    if name in model.facts.bands and len(menu) == 1:
        model.nominal[name].bounds = menu[0].offer.band
    tolerance, top = model.T[name], max(piece.last for piece in menu)
    tolerance.bounds = (floor, top if math.isfinite(top) else None)
    tolerance.value = min(max(guess, floor), top)
    if len(menu) == 1:
        return _add_piece(model, (name, 0), menu[0], tolerance, 1)
    costs = []
    for index, piece in enumerate(menu):
        chosen, part = model.chosen[name, index], model.part[name, index]
        first = max(piece.first, floor)
        last = piece.last if math.isfinite(piece.last) else max(piece.first, guess) * FARTHEST
        chosen.value, part.value = int(index == 0), first * (index == 0)
        model.buying[name, index, "least"] = part >= first * chosen
        model.buying[name, index, "most"] = part <= last * chosen
        costs.append(_add_piece(model, (name, index), piece._replace(first=first), part, chosen))
    indices = range(len(menu))
    model.buying[name, "one"] = quicksum(model.chosen[name, index] for index in indices) == 1
    if name in model.facts.bands:
        for side, sign in enumerate((-1, 1)):
            edges = (piece.offer.band[side] for piece in menu if piece.offer.band)
            edge = quicksum(edge * model.chosen[name, i] for i, edge in enumerate(edges))
            model.buying[name, "band", side] = sign * model.nominal[name] <= sign * edge
    model.buying[name, "sum"] = quicksum(model.part[name, index] for index in indices) == tolerance
    return quicksum(costs)


def _add_piece(
    model: ConcreteModel, key: tuple[str, int], piece: Piece, tolerance: Any, chosen: Any
) -> Any:
    """Add the constraints for one piece's rounding and kinks, and return its cost expression.

    `chosen` is a binary variable, or 1 for a link's only piece. While it is 0, `tolerance` must be
    0 too, and then so is the cost. A rounded piece gets T = first + step·(a whole number).
    """
    curve = piece.curve
    if piece.step:
        model.steps[key].setlb(0)
        model.buying[*key, "grid"] = (
            tolerance == piece.first * chosen + piece.step * model.steps[key]
        )
    cost = curve.a * chosen + curve.slope * tolerance
    for index, (kink, jump) in enumerate(curve.kinks):
        beyond = model.beyond_kink[*key, index]
        model.buying[*key, "kink", index] = beyond >= tolerance - kink * chosen
        cost += jump * beyond
    if not curve.b:
        return cost

    def falling(width: Any) -> Any:
        return curve.b * (exp(-curve.k * width) if curve.exponential else width**-curve.k)

    if piece.first == piece.last:
        return cost + falling(piece.first) * chosen
    if isinstance(chosen, int):
        return cost + falling(tolerance)
    # A piece not chosen is read at its first width and that reading is taken off again.
    read_at = model.part[*key, "read"]
    read_at.setlb(piece.first)
    read_at.value = piece.first
    model.buying[*key, "read"] = read_at == tolerance + piece.first * (1 - chosen)
    return cost + falling(read_at) - falling(piece.first) * (1 - chosen)


def _add_setups(model: ConcreteModel) -> list[Any]:
    """Add set_up ≥ chosen for every piece that has a one-off cost, and return those costs."""
    prices, certain = {}, set()
    for name, menu in model.facts.menus.items():
        for index, (offer, *_) in enumerate(menu):
            if offer.setup_cost:
                prices[offer.setup_key] = offer.setup_cost
                if len(menu) == 1:
                    certain.add(offer.setup_key)
                else:
                    needed = model.set_up[offer.setup_key] >= model.chosen[name, index]
                    model.buying[name, index, "set up"] = needed
    return [price * (1 if key in certain else model.set_up[key]) for key, price in prices.items()]


def _round_positions(model: ConcreteModel) -> None:
    """Add position = step·(a whole number) for each solved nominal and free field."""
    if model.facts.resolution:
        for positions in (model.nominal, model.lower):
            for name, position in positions.items():
                key = (name, positions.local_name)
                model.buying[key] = position == model.facts.position_steps[name] * model.steps[key]
                if name in model.facts.placed_by:
                    _round_by_piece(model, key, position, model.facts.placed_by[name])


def _round_by_piece(model: ConcreteModel, key: tuple[str, str], position: Any, leader: str) -> None:
    """Add position = grain·(a whole number) + rest, with no rest if such a piece is chosen."""
    menu = model.facts.menus[leader]
    for level, grain in enumerate(sorted({piece.grain for piece in menu})[1:]):
        chosen = quicksum(model.chosen[leader, i] for i, p in enumerate(menu) if p.grain >= grain)
        rest = model.part[*key, "rest", level]
        model.buying[*key, level] = position == grain * model.steps[*key, level] + rest
        model.buying[*key, level, "rest"] = rest <= grain * (1 - chosen)
