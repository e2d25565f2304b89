"""Compiles the Pyomo model to a `Program`: the arrays that the searches hand to HiGHS."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from tolopt.solver.model.formulation import Facts
from tolopt.solver.model.pieces import Pieces
from tolopt.solver.model.program import EPSILON, Program
from tolopt.solver.model.ranges import close_open_ranges
from tolopt.solver.model.reading import (
    Sum,
    UnsupportedModel,
    read_cones,
    read_limits,
    read_linear,
    refuse_unsupported_parts,
)
from tolopt.util.matrix import Floats, Matrix, flatten_indices

_CANCELLED = 1e-12  # what is left of two terms that cancel, as a share of their size

Columns = dict[int, int]
"""The column of each variable, by its `id`. Pyomo's variables cannot be keys themselves."""


def compile_model(model: ConcreteModel) -> Program:
    """Read a model that `formulate` built, with any linear constraints that were added to it.

    Raises `UnsupportedModel` for any part of the model that the solver could not honour.
    """
    refuse_unsupported_parts(model)
    facts: Facts = model.facts
    tolerances, roots = list(model.T.values()), list(model.root.values())
    positions = [*model.nominal.values(), *model.lower.values()]
    column = _number_columns([*tolerances, *positions, *roots])
    first_move, first_root = len(tolerances), len(tolerances) + len(positions)

    limits = read_limits(model)
    matrix, constants = _build_matrix([limit.excess for limit in limits], column)
    by_move, by_root = (
        matrix.columns(first_move, first_root),
        matrix.columns(first_root, len(column)),
    )
    _refuse_rewarded_roots(by_root, [limit.excess for limit in limits])
    squares, base = _build_matrix(read_cones(model), _number_columns(tolerances))
    prices = read_linear(model.priced.expr, "priced")
    priced = _build_matrix([prices], column)[0].dense()[0]

    names = [variable.index() for variable in positions]
    leaders = [facts.placed_by.get(name) for name in names]
    move_steps = np.array([facts.position_steps[name] for name in names], dtype=float)
    origin = _place_origin(facts, positions, move_steps, leaders)
    magnitudes = np.array([limit.facts.magnitude for limit in limits])
    float_error = 2 * EPSILON * (magnitudes + abs(by_move) @ np.abs(origin))
    offers = (piece.offer for menu in facts.menus.values() for piece in menu)
    setups = {offer.setup_key: offer.setup_cost for offer in offers if offer.setup_cost}

    def column_of(link: str | None) -> int:
        return column[id(model.T[link])] if link else -1

    program = Program(
        links=list(facts.menus),
        positions=[(each.index(), each.parent_component().local_name) for each in positions],
        limits=[limit.key for limit in limits],
        aims=np.array([limit.facts.aim for limit in limits], dtype=str),
        yields=np.array([limit.facts.yields for limit in limits], dtype=bool),
        banded=np.array([column_of(name) for name in facts.bands], dtype=int),
        spans=np.array(list(facts.bands.values()), dtype=float).reshape(-1, 2),
        pieces=Pieces.of(
            menus=list(facts.menus.values()),
            counts=list(facts.counts.values()),
            setups={key: index for index, key in enumerate(setups)},
            losses=[facts.losses.get(name, 0.0) for name in facts.menus],
        ),
        setup_costs=np.array(list(setups.values()), dtype=float),
        by_tolerance=matrix.columns(0, first_move),
        by_move=by_move,
        by_texture=Matrix.zeros(len(limits), first_move),
        by_root=by_root,
        room=float_error - constants - by_move @ origin,
        float_error=float_error,
        squares=squares,
        base=base,
        priced_tolerance=priced[:first_move],
        priced_move=priced[first_move:first_root],
        priced_root=priced[first_root:],
        constant=float(prices.constant + priced[first_move:first_root] @ origin),
        origin=origin,
        resolution=float(facts.resolution),
        move_steps=move_steps,
        placed_by=np.array([column_of(name) for name in leaders], dtype=int),
        free_fields=_read_free_fields(model, column),
        guess=np.zeros(0),
        root_cap=np.zeros(0),
        open_ended=np.zeros(0, dtype=bool),
    )
    return close_open_ranges(_add_textures(program, facts))


def _number_columns(variables: Sequence[Any]) -> Columns:
    return {id(variable): index for index, variable in enumerate(variables)}


def _build_matrix(sums: Sequence[Sum], column: Columns) -> tuple[Matrix, Floats]:
    """Return the coefficients of these sums, one row for each, and their constants."""
    terms = [term for each in sums for term in each.terms]
    try:
        columns = np.array([column[id(variable)] for _, variable in terms], dtype=int)
    except KeyError:
        name, variable = next(
            (each.name, variable)
            for each in sums
            for _, variable in each.terms
            if id(variable) not in column
        )
        raise UnsupportedModel(f"{name} uses {variable.name}, which it may not use.") from None
    values = np.array([coefficient for coefficient, _ in terms], dtype=float)
    rows = np.repeat(np.arange(len(sums)), np.array([len(each.terms) for each in sums], dtype=int))
    written = Matrix(rows, columns, values, (len(sums), len(column)))
    return _merge_like_terms(written), np.array([each.constant for each in sums], dtype=float)


def _merge_like_terms(written: Matrix) -> Matrix:
    """Add up the entries of a variable that stands twice in a row, and drop those that cancel."""
    matrix, width = written.tidy(), written.shape[1]
    if len(matrix.value) == len(written.value):
        return matrix
    sizes = abs(written).tidy()
    places = flatten_indices(matrix.row, matrix.column, width)
    size = sizes.value[np.searchsorted(flatten_indices(sizes.row, sizes.column, width), places)]
    return matrix.with_values(matrix.value * (np.abs(matrix.value) >= _CANCELLED * size)).tidy()


def _refuse_rewarded_roots(by_root: Matrix, excesses: Sequence[Sum]) -> None:
    """Refuse a limit that a larger root sum would relieve. It would not be convex."""
    rows = by_root.row[by_root.value < 0]
    if len(rows):
        raise UnsupportedModel(
            f"{excesses[rows[0]].name} asks for a large `root`, which is not convex."
        )


def _place_origin(
    facts: Facts, positions: Sequence[Any], steps: Floats, leaders: Sequence[str | None]
) -> Floats:
    """Return the first estimate of each position, on the coarsest grid that it may need."""
    origin = np.array([variable.value for variable in positions], dtype=float)
    if not facts.resolution:
        return origin
    grains = [max(piece.grain for piece in facts.menus[name]) if name else 0 for name in leaders]
    coarsest = np.maximum(steps, grains)
    return np.round(origin / coarsest) * coarsest


def _add_textures(program: Program, facts: Facts) -> Program:
    """Make each least stock grow with the surface texture that the process before it leaves."""
    stocks = facts.textures.stocks
    entries = [
        (row, *stocks[chain])
        for row, (chain, side) in enumerate(program.limits if stocks else ())
        if side == "min" and chain in stocks and stocks[chain][0] in facts.menus
    ]
    if not entries:
        return program
    rows, links, sides = zip(*entries, strict=True)
    columns = np.array([program.links.index(link) for link in links])
    matrix = Matrix(np.array(rows), columns, np.array(sides, dtype=float), program.by_texture.shape)
    depths = [
        facts.textures.depths.get(name, {}).get(piece.offer.name, 0.0)
        for name, menu in facts.menus.items()
        for piece in menu
    ]
    pieces = replace(program.pieces, texture=np.array(depths))
    return replace(program, by_texture=matrix, pieces=pieces)


def _read_free_fields(model: ConcreteModel, column: Columns) -> tuple[Matrix, Floats]:
    """Return the width of each position's field as matrix·T + fixed. A nominal's is 0."""
    widths = [*[0.0] * len(model.nominal), *model.facts.free_fields.values()]
    chosen = [row for row, width in enumerate(widths) if isinstance(width, str)]
    tolerances = [column[id(model.T[widths[row]])] for row in chosen]
    rows, columns = np.array([chosen, tolerances], dtype=int)
    matrix = Matrix(rows, columns, np.ones(len(chosen)), (len(widths), len(model.T)))
    return matrix, np.array([0.0 if isinstance(width, str) else width for width in widths])
