"""What widening each chain would save."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tolopt.resolve.network import Requirement
from tolopt.solver.continuous.secants import Relaxed
from tolopt.solver.highs import driver as highs
from tolopt.solver.model.program import Program
from tolopt.util.budget import Clock
from tolopt.util.matrix import Floats, Matrix
from tolopt.util.text import number

_MOST_FULL_ROWS = 300  # beyond this, equally valid prices are not told apart


def chain_prices(
    program: Program, relaxed: Relaxed, clock: Clock, stated: Mapping[str, Requirement]
) -> dict[str, float]:
    """Cost saved per unit of extra width. A chain with two limits gets half of it on each side."""
    owners = [
        (own.priced_as if (own := stated.get(name)) else None) or (name, None)
        for name, _ in program.limits
    ]
    chains = list(dict.fromkeys(name for name, _ in owners))
    index = {chain: position for position, chain in enumerate(chains)}
    chain = np.array([index[name] for name, _ in owners], dtype=int)
    is_limit = np.array([side != "tolerance" for _, side in program.limits], dtype=bool)
    sides = np.bincount(program.chain_of_row, is_limit)[program.chain_of_row]
    given = np.array([share for _, share in owners], dtype=float)
    widening = np.where(np.isnan(given), np.where(is_limit & (sides == 2), 0.5, 1.0), given)
    prices = np.bincount(chain, widening * relaxed.prices.rows).astype(float)

    scales = program.row_scales(relaxed.tolerance)
    excess = program.excess(relaxed.tolerance, relaxed.move)
    full = np.flatnonzero((excess > -1e-7 * scales) | (relaxed.prices.rows > 0))
    if prices.any() and len(full) <= _MOST_FULL_ROWS:
        model, unit = _equally_valid(program, relaxed, full, scales[full])
        for position in np.flatnonzero(prices):
            if model is None:
                break
            weights = unit * widening[full] * (chain[full] == position)
            least = highs.run(replace(model, cost=weights / weights.max()), clock).values
            if least is not None:
                prices[position] = min(prices[position], max(weights @ least, 0.0))
    return {
        name: float(number(price, 6)) for name, price in zip(chains, prices.tolist(), strict=True)
    }


def _equally_valid(
    program: Program, relaxed: Relaxed, full: np.ndarray, scales: Floats
) -> tuple[highs.Linear | None, Floats]:
    """All row prices that explain the optimum, or None if only one set does.

    Where two chains hold the same links, or a link sits on a limit, many do. Widening a chain
    then saves only the least of its prices.
    """
    pieces, tolerance = program.pieces, relaxed.tolerance
    per_root = program.squares.scaled(1 / program.roots(tolerance), tolerance)
    by_width = program.by_tolerance + program.by_root @ per_root
    gradient = Matrix.blocks([[by_width, program.by_move]])[full].T
    charged = gradient @ relaxed.prices.rows[full]

    # The charge on a link's T must lie between what its last and its next bit of width save.
    priced = program.priced_tolerance + per_root.T @ program.priced_root
    left, right = (-pieces.derivative(tolerance * side) - priced for side in (1 - 1e-7, 1 + 1e-7))
    left[tolerance <= pieces.first * (1 + 1e-7)] = np.inf
    right[tolerance >= pieces.last * (1 - 1e-7)] = -np.inf
    moves = charged[len(tolerance) :]
    least, most = np.minimum(np.r_[right, moves], charged), np.maximum(np.r_[left, moves], charged)

    sizes = np.r_[tolerance, program.move_scales(program.row_scales(tolerance))]
    money = float(np.abs(np.r_[right[np.isfinite(right)] * tolerance[np.isfinite(right)], 0]).max())
    money = money or float((relaxed.prices.rows[full] * scales).max())
    matrix = gradient.scaled(sizes, 1 / scales)
    pinning = np.flatnonzero((most - least <= 1e-2 * np.abs(charged)) & gradient.has_entries)
    if _has_full_rank(matrix[pinning]):
        return None, money / scales
    zeros = np.zeros(len(full))
    bounds = (most * sizes / money, least * sizes / money)
    return highs.Linear(zeros, zeros, zeros + np.inf, matrix, *bounds), money / scales


def _has_full_rank(matrix: Matrix) -> bool:
    gram = (matrix.T @ matrix).dense()
    try:
        pivots = np.linalg.cholesky(gram).diagonal() ** 2
    except np.linalg.LinAlgError:
        return False
    return bool((pivots > 1e-9 * gram.diagonal()).all())
