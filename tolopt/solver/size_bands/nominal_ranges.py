"""Finds the size bands that each solved nominal can reach. None that it can reach is left out."""

from dataclasses import dataclass

import numpy as np

from tolopt.resolve.bands import Bands
from tolopt.solver.highs import driver as highs
from tolopt.solver.highs.assembly import Assembly
from tolopt.solver.model.program import Program
from tolopt.solver.model.ranges import unmovable_rows
from tolopt.util.budget import Clock
from tolopt.util.matrix import Floats, Matrix

_MARGIN = 1e-7  # of a typical tolerance: above float error and HiGHS's tolerances
_MOST_PASSES = 200
_MOST_BY_LP = 100  # beyond this many nominals, two LPs for each cost more than they save


@dataclass(frozen=True)
class Rows:
    """matrix·(T, x, R) ≤ room, and a length typical of each row."""

    matrix: Matrix
    room: Floats
    scales: Floats

    @classmethod
    def of(cls, program: Program) -> "Rows":
        """The program's limits, and each `min` plus its `max`, which bounds T directly."""
        linear, by_root, room, _ = unmovable_rows(program)
        limits = [program.by_tolerance, program.by_move, program.by_root]
        matrix = Matrix.blocks([limits, [linear, None, by_root]])
        scales = program.row_scales(program.guess)
        sums = np.maximum(linear @ program.guess + by_root @ program.roots(program.guess), room)
        return cls(matrix, np.r_[program.room, room], np.r_[scales, np.where(sums > 0, sums, 1.0)])

    def filled(self, rows: np.ndarray, slack: Floats) -> "Rows":
        """With no more than this slack in these rows."""
        return Rows(
            Matrix.blocks([[self.matrix], [-self.matrix[rows]]]),
            np.r_[self.room, slack - self.room[rows]],
            np.r_[self.scales, self.scales[rows]],
        )


def reachable(
    program: Program, rows: Rows, bands: dict[str, Bands], clock: Clock, *, by_lp: bool = True
) -> dict[str, Bands] | None:
    """Those of the bands that the rows leave open. None if they cannot be met in any.

    Fewer bands offer fewer widths, which may rule out more bands, so it goes round until nothing
    changes. `program` must not be rounded.
    """
    column = {
        name: len(program.links) + index
        for index, (name, kind) in enumerate(program.positions)
        if kind == "nominal"
    }
    origin = np.r_[np.zeros(len(program.links)), program.origin]
    margin = _MARGIN * np.median(rows.scales)

    def within(low: Floats, high: Floats) -> dict[str, Bands]:
        ends = {
            name: (origin[i] + low[i] - margin, origin[i] + high[i] + margin)
            for name, i in column.items()
        }
        return {
            name: {b: r for b, r in own.items() if b[0] <= ends[name][1] and ends[name][0] <= b[1]}
            for name, own in bands.items()
        }

    while all(bands.values()):
        low, high = _propagated(rows, *_bounds(program, bands, column))
        if (low > high + margin).any():
            return None
        fewer = within(low, high)
        open_ = np.array([column[name] for name, own in fewer.items() if len(own) > 1], dtype=int)
        if fewer == bands and by_lp and 0 < len(open_) <= _MOST_BY_LP:
            ends = _by_lp(program, rows, np.minimum(low, high), high, open_, clock)
            if ends is None:
                return None
            low[open_], high[open_] = ends
            fewer = within(low, high)
        if fewer == bands:
            return bands
        bands = fewer
    return None


def _bounds(
    program: Program, bands: dict[str, Bands], column: dict[str, int]
) -> tuple[Floats, Floats]:
    """The least and the greatest (T, x, R) that these bands and the processes allow."""
    moves = np.full(len(program.origin), np.inf)
    low, high = np.r_[program.ranges[0], -moves], np.r_[program.ranges[1], moves]
    count = len(program.links)
    for index, name in enumerate(program.links):
        if name in bands:
            offers = [offer for reading in bands[name].values() for offer in reading.offers]
            low[index] = min(offer.tightest for offer in offers)
            high[index] = max(offer.loosest for offer in offers)
            origin = program.origin[column[name] - count]
            low[column[name]] = min(bands[name])[0] - origin
            high[column[name]] = max(bands[name])[1] - origin
    return np.r_[low, program.roots(low[:count])], np.r_[high, program.roots(high[:count])]


def _propagated(rows: Rows, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Each column gets at most the room that a row has left with its other terms at their least."""
    entries = rows.matrix
    row, column, weight, count = entries.row, entries.column, entries.value, len(rows.room)
    rising, room = weight > 0, rows.room + _MARGIN * rows.scales
    for _ in range(_MOST_PASSES):
        least = weight * np.where(rising, low[column], high[column])
        endless = np.isinf(least)
        least[endless] = 0.0
        others = np.bincount(row, least, count)[row] - least
        known = np.bincount(row, endless, count)[row] == endless
        end = (room[row] + 1e-14 * np.bincount(row, np.abs(least), count)[row] - others) / weight
        before = high - low
        np.minimum.at(high, column[known & rising], end[known & rising])
        np.maximum.at(low, column[known & ~rising], end[known & ~rising])
        if (low > high).any() or not (high - low < 0.99 * before).any():
            break
    return low, high


def _by_lp(
    program: Program, rows: Rows, low: Floats, high: Floats, columns: np.ndarray, clock: Clock
) -> Floats | None:
    """Coupled nominals bound each other in ways that no single row shows."""
    moves = program.move_scales(program.row_scales(program.guess))
    sizes, model = np.r_[program.guess, moves, program.roots(program.guess)], Assembly()
    model.put_matrix(
        model.rows(rows.scales, rows.room + _MARGIN * rows.scales),
        model.columns(sizes, low, high),
        rows.matrix,
    )
    ends = highs.extents(model.scaled(1.0, 0.0), columns, clock)
    return None if ends is None else ends * sizes[columns]
