"""Work out each chain's shadow price: the cost that widening it by one unit would save.

The prices come from the duals of the convex optimum. Where the optimum is degenerate, the duals are
not unique, and widening a chain saves only the least price that it can have. A small LP for each
chain finds that.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tolopt.resolve.network import ResolvedChain
from tolopt.solver.continuous.secants import ConvexSolution
from tolopt.solver.highs import driver as highs
from tolopt.solver.model.program import Program
from tolopt.util.budget import Clock
from tolopt.util.matrix import Floats, Ints, Matrix
from tolopt.util.text import format_number

_MOST_FULL_ROWS = 300  # beyond this, equally valid prices are not told apart
_NEGLIGIBLE = 1e-7  # a relative difference in a length that is within the LP's precision
_PINNED_RANGE = 1e-2  # a charge that can vary by less than this share counts as fixed
_SMALLEST_PIVOT = 1e-9  # of its diagonal entry; anything less is the float error of a zero


def compute_chain_prices(
    program: Program, relaxed: ConvexSolution, clock: Clock, stated: Mapping[str, ResolvedChain]
) -> dict[str, float]:
    """Return the cost that each chain would save per unit of extra width, to six digits.

    A chain with two limits gets half of the extra width on each side. `relaxed` is the program's
    optimum. `stated` holds the network's chains; one that only helps to state another chain adds to
    that one's price.
    """
    names, chain_of_row, widening = _map_rows_to_chains(program, stated)
    prices = np.bincount(chain_of_row, widening * relaxed.prices.rows).astype(float)

    scales = program.compute_row_scales(relaxed.tolerance)
    excess = program.excess(relaxed.tolerance, relaxed.move)
    full = np.flatnonzero((excess > -_NEGLIGIBLE * scales) | (relaxed.prices.rows > 0))
    if prices.any() and len(full) <= _MOST_FULL_ROWS:
        model, unit = _model_valid_prices(program, relaxed, full, scales[full])
        if model is not None:
            for chain in np.flatnonzero(prices):
                weights = unit * widening[full] * (chain_of_row[full] == chain)
                least = highs.run(replace(model, cost=weights / weights.max()), clock).values
                if least is not None:
                    prices[chain] = min(prices[chain], max(weights @ least, 0.0))
    return {
        name: float(format_number(price, 6))
        for name, price in zip(names, prices.tolist(), strict=True)
    }


def _map_rows_to_chains(
    program: Program, stated: Mapping[str, ResolvedChain]
) -> tuple[list[str], Ints, Floats]:
    """Work out which of the user's chains each row is priced under.

    Returns the names of those chains, each row's index among them, and how much room each row gains
    when its chain widens by one.
    """
    owners: list[tuple[str, float | None]] = []
    for name, _ in program.limits:
        priced_as = stated[name].priced_as if name in stated else None
        owners.append(priced_as or (name, None))
    names = list(dict.fromkeys(name for name, _ in owners))
    index = {name: position for position, name in enumerate(names)}
    chain_of_row = np.array([index[name] for name, _ in owners], dtype=int)
    is_limit = np.array([side != "tolerance" for _, side in program.limits], dtype=bool)
    sides = np.bincount(program.chain_of_row, is_limit)[program.chain_of_row]
    usual_share = np.where(is_limit & (sides == 2), 0.5, 1.0)
    given_share = np.array([share for _, share in owners], dtype=float)
    return names, chain_of_row, np.where(np.isnan(given_share), usual_share, given_share)


def _model_valid_prices(
    program: Program, relaxed: ConvexSolution, full: np.ndarray, scales: Floats
) -> tuple[highs.LinearModel | None, Floats]:
    """Build an LP whose solutions are all the row prices that explain the optimum.

    These are the multipliers that meet the Karush–Kuhn–Tucker conditions. There are many where two
    chains hold the same links, or a link is at an end of its range. `full` lists the rows that have
    no room left, and `scales` their typical lengths.

    Returns the LP, which has no objective yet, or None if the prices are unique; and the price that
    one unit of each column stands for.
    """
    pieces, tolerance = program.pieces, relaxed.tolerance
    per_root = program.squares.scaled(1 / program.roots(tolerance), tolerance)
    by_width = program.by_tolerance + program.by_root @ per_root
    gradient = Matrix.blocks([[by_width, program.by_move]])[full].T
    charged = gradient @ relaxed.prices.rows[full]

    # The charge on a link's T must lie between what its last and its next bit of width save.
    priced = program.priced_tolerance + per_root.T @ program.priced_root
    left, right = (
        -pieces.derivative(tolerance * side) - priced for side in (1 - _NEGLIGIBLE, 1 + _NEGLIGIBLE)
    )
    left[tolerance <= pieces.first * (1 + _NEGLIGIBLE)] = np.inf
    right[tolerance >= pieces.last * (1 - _NEGLIGIBLE)] = -np.inf
    moves = charged[len(tolerance) :]
    least, most = np.minimum(np.r_[right, moves], charged), np.maximum(np.r_[left, moves], charged)

    sizes = np.r_[tolerance, program.move_scales(program.compute_row_scales(tolerance))]
    can_widen = np.isfinite(right)
    money = float(np.abs(np.r_[right[can_widen] * tolerance[can_widen], 0]).max())
    money = money or float((relaxed.prices.rows[full] * scales).max())
    matrix = gradient.scaled(sizes, 1 / scales)
    is_pinned = most - least <= _PINNED_RANGE * np.abs(charged)
    pinning = np.flatnonzero(is_pinned & gradient.has_entries)
    if _has_full_rank(matrix[pinning]):
        return None, money / scales
    zeros = np.zeros(len(full))
    model = highs.LinearModel(
        cost=zeros,
        low=zeros,
        high=zeros + np.inf,
        matrix=matrix,
        most=most * sizes / money,
        least=least * sizes / money,
    )
    return model, money / scales


def _has_full_rank(matrix: Matrix) -> bool:
    """Return whether the columns are linearly independent, by a Cholesky factorisation."""
    gram = (matrix.T @ matrix).dense()
    try:
        pivots = np.linalg.cholesky(gram).diagonal() ** 2
    except np.linalg.LinAlgError:
        return False
    return bool((pivots > _SMALLEST_PIVOT * gram.diagonal()).all())
