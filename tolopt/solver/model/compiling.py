"""Compiles the Pyomo model to the arrays that are refined on HiGHS."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from tolopt.solver.model.formulation import Facts
from tolopt.solver.model.pieces import Pieces
from tolopt.solver.model.program import EPSILON, Program
from tolopt.solver.model.ranges import with_finite_ranges
from tolopt.util.matrix import Floats, Matrix, number_places


def compile_model(model: ConcreteModel) -> Program:
    groups = [list(model.T.values()), [*model.nominal.values(), *model.lower.values()]]
    groups.append(list(model.root.values()))
    column = {id(var): index for index, var in enumerate(var for group in groups for var in group)}
    first_move, first_root = len(groups[0]), len(groups[0]) + len(groups[1])

    bodies = [limit.expr.args[0] for limit in model.limit.values()]
    matrix, constants = _matrix([*(body.args for body in bodies), [0.0, *_terms(model)]], column)
    limits = matrix[np.arange(len(bodies))]
    by_move = limits.columns(first_move, first_root)
    priced = matrix[np.array([len(bodies)])].dense()[0]
    cones = (cone.expr.args[0].args[0].args for cone in model.cone.values())
    squares, base = _matrix(cones, {id(T): i for i, T in enumerate(groups[0])}, squared=True)

    resolution = float(model.facts.resolution)
    origin = np.array([var.value for var in groups[1]], dtype=float)
    move_steps = np.array(
        [model.facts.position_steps[var.index()] for var in groups[1]], dtype=float
    )
    menus, leaders = (
        model.facts.menus,
        [model.facts.placed_by.get(var.index()) for var in groups[1]],
    )
    if resolution:
        grains = [max(piece.grain for piece in menus[name]) if name else 0 for name in leaders]
        origin = np.round(origin / np.maximum(move_steps, grains)) * np.maximum(move_steps, grains)
    rows = [model.facts.rows[key] for key in model.limit]
    float_error = (
        2 * EPSILON * (np.array([row.magnitude for row in rows]) + abs(by_move) @ np.abs(origin))
    )
    offers = (piece.offer for menu in menus.values() for piece in menu)
    setups = {offer.setup_key: offer.setup_cost for offer in offers if offer.setup_cost}
    fixed_prices = sum(term for term in model.priced.expr.args if isinstance(term, float))
    program = Program(
        links=list(menus),
        positions=[(var.index(), var.parent_component().local_name) for var in groups[1]],
        limits=list(model.limit),
        aims=np.array([row.aim for row in rows], dtype=str),
        yields=np.array([row.yields for row in rows], dtype=bool),
        banded=np.array([column[id(model.T[name])] for name in model.facts.bands], dtype=int),
        spans=np.array(list(model.facts.bands.values()), dtype=float).reshape(-1, 2),
        pieces=Pieces.of(
            list(menus.values()),
            list(model.facts.counts.values()),
            {key: index for index, key in enumerate(setups)},
            [model.facts.losses.get(name, 0.0) for name in menus],
        ),
        setup_costs=np.array(list(setups.values()), dtype=float),
        by_tolerance=limits.columns(0, first_move),
        by_move=by_move,
        by_texture=Matrix.zeros(len(rows), first_move),
        by_root=limits.columns(first_root, len(column)),
        room=float_error - constants[:-1] - by_move @ origin,
        float_error=float_error,
        squares=squares,
        base=base,
        priced_tolerance=priced[:first_move],
        priced_move=priced[first_move:first_root],
        priced_root=priced[first_root:],
        constant=float(fixed_prices + priced[first_move:first_root] @ origin),
        origin=origin,
        resolution=resolution,
        move_steps=move_steps,
        placed_by=np.array(
            [column[id(model.T[name])] if name else -1 for name in leaders], dtype=int
        ),
        free_fields=_free_fields(model, column),
        guess=np.zeros(0),
        root_cap=np.zeros(0),
        open_ended=np.zeros(0, dtype=bool),
    )
    return with_finite_ranges(_with_textures(program, model.facts))


def _with_textures(program: Program, facts: Facts) -> Program:
    rows = [
        (row, *facts.textures.stocks[chain])
        for row, (chain, side) in enumerate(program.limits if facts.textures.stocks else ())
        if side == "min" and facts.textures.stocks.get(chain, ("",))[0] in facts.menus
    ]
    if not rows:
        return program
    row, links, times = zip(*rows, strict=True)
    columns = np.array([program.links.index(link) for link in links])
    matrix = Matrix(np.array(row), columns, np.array(times, dtype=float), program.by_texture.shape)
    depths = [
        facts.textures.depths.get(name, {}).get(piece.offer.name, 0.0)
        for name, menu in facts.menus.items()
        for piece in menu
    ]
    return replace(
        program, by_texture=matrix, pieces=replace(program.pieces, texture=np.array(depths))
    )


def _terms(model: ConcreteModel) -> list[Any]:
    return [term for term in model.priced.expr.args if not isinstance(term, float)]


def _matrix(
    sums: Iterable[list[Any]], column: dict[int, int], squared: bool = False
) -> tuple[Matrix, Floats]:
    """Reads sums of a constant and then coefficient·variable (or coefficient·variable²) terms."""
    constants, ends = [], [0]
    pairs: list[tuple[float, Any]] = []
    for constant, *terms in sums:
        constants.append(constant)
        pairs += [term.args for term in terms]
        ends.append(len(pairs))
    columns = [column[id(factor.args[0] if squared else factor)] for _, factor in pairs]
    values = np.array([coefficient for coefficient, _ in pairs], dtype=float)
    rows = np.repeat(np.arange(len(constants)), np.diff(ends))
    written = Matrix(rows, np.array(columns, dtype=int), values, (len(constants), len(column)))
    matrix = written.tidied()
    if len(matrix.value) < len(values):  # a variable stands twice, and its terms may all but cancel
        sizes = abs(written).tidied()
        places = number_places(matrix.row, matrix.column, len(column))
        size = sizes.value[
            np.searchsorted(number_places(sizes.row, sizes.column, len(column)), places)
        ]
        matrix = matrix.with_values(matrix.value * (np.abs(matrix.value) >= 1e-12 * size)).tidied()
    return matrix, np.array(constants, dtype=float)


def _free_fields(model: ConcreteModel, column: dict[int, int]) -> tuple[Matrix, Floats]:
    widths = [*[0.0] * len(model.nominal), *model.facts.free_fields.values()]
    rows = [row for row, width in enumerate(widths) if isinstance(width, str)]
    columns = [column[id(model.T[widths[row]])] for row in rows]
    row, col = np.array([rows, columns], dtype=int)
    matrix = Matrix(row, col, np.ones(len(rows)), (len(widths), len(model.T)))
    return matrix, np.array([0.0 if isinstance(width, str) else width for width in widths])
