"""Find the size bands that each solved nominal can reach, by bound tightening.

Bound propagation comes first, since it is cheap: each limit bounds each of its variables, given the
ranges of the others. When that stalls, two LPs for each nominal find its least and greatest value.
Both err on the wide side, so no band that can be reached is left out.
"""

from dataclasses import dataclass

import numpy as np

from tolopt.resolve.bands import Bands
from tolopt.solver.highs import driver as highs
from tolopt.solver.highs.assembly import ModelBuilder
from tolopt.solver.model.program import Program
from tolopt.solver.model.ranges import find_unmovable_rows
from tolopt.util.budget import Clock
from tolopt.util.matrix import Floats, Matrix

_MARGIN = 1e-7  # of a typical tolerance: above float error and HiGHS's tolerances
_SUM_ERROR = 1e-14  # the float error of a row's sum, as a share of the size of its terms
_MOST_PASSES = 200
_MOST_BY_LP = 100  # beyond this many nominals, two LPs for each cost more than they save


@dataclass(frozen=True)
class LinearLimits:
    """Limits in the form matrix·(T, x, R) ≤ room, with a length typical of each in `scales`.

    T are the tolerances, x the moves of nominals and free fields, and R the root sums of squares.
    """

    matrix: Matrix
    room: Floats
    scales: Floats

    @classmethod
    def of(cls, program: Program) -> "LinearLimits":
        """Collect a program's limits, and the sum of each `min` and its `max`.

        The nominals cancel in that sum, so it bounds the tolerances directly.
        """
        linear, by_root, room, _ = find_unmovable_rows(program)
        limits = [program.by_tolerance, program.by_move, program.by_root]
        matrix = Matrix.blocks([limits, [linear, None, by_root]])
        scales = program.compute_row_scales(program.guess)
        sums = np.maximum(linear @ program.guess + by_root @ program.roots(program.guess), room)
        return cls(matrix, np.r_[program.room, room], np.r_[scales, np.where(sums > 0, sums, 1.0)])

    def cap_slack(self, rows: np.ndarray, slack: Floats) -> "LinearLimits":
        """Return the limits with further ones that leave no more than `slack` in these rows."""
        return LinearLimits(
            Matrix.blocks([[self.matrix], [-self.matrix[rows]]]),
            np.r_[self.room, slack - self.room[rows]],
            np.r_[self.scales, self.scales[rows]],
        )


def find_reachable_bands(
    program: Program,
    rows: LinearLimits,
    bands: dict[str, Bands],
    clock: Clock,
    *,
    by_lp: bool = True,
) -> dict[str, Bands] | None:
    """Return those of each link's `bands` in which its nominal might meet the limits `rows`.

    Fewer bands offer fewer widths, which may rule out more bands, so this repeats until nothing
    changes. Without `by_lp`, only bound propagation is used. Returns None if the limits cannot be
    met in any band. `program` must not be rounded.
    """
    column = {
        name: len(program.links) + index
        for index, (name, kind) in enumerate(program.positions)
        if kind == "nominal"
    }
    origin = np.r_[np.zeros(len(program.links)), program.origin]
    margin = _MARGIN * np.median(rows.scales)

    def keep_bands_within(low: Floats, high: Floats) -> dict[str, Bands]:
        kept = {}
        for name, readings in bands.items():
            index = column[name]
            least, most = origin[index] + low[index] - margin, origin[index] + high[index] + margin
            kept[name] = {
                band: reading
                for band, reading in readings.items()
                if band[0] <= most and least <= band[1]
            }
        return kept

    while all(bands.values()):
        low, high = _propagate_bounds(rows, *_compute_first_bounds(program, bands, column))
        if (low > high + margin).any():
            return None
        fewer = keep_bands_within(low, high)
        undecided = np.array([column[name] for name in fewer if len(fewer[name]) > 1], dtype=int)
        if fewer == bands and by_lp and 0 < len(undecided) <= _MOST_BY_LP:
            ends = _tighten_by_lp(program, rows, np.minimum(low, high), high, undecided, clock)
            if ends is None:
                return None
            low[undecided], high[undecided] = ends
            fewer = keep_bands_within(low, high)
        if fewer == bands:
            return bands
        bands = fewer
    return None


def _compute_first_bounds(
    program: Program, bands: dict[str, Bands], column: dict[str, int]
) -> tuple[Floats, Floats]:
    """Return the least and the greatest (T, x, R) that these bands and the processes allow."""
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


def _propagate_bounds(rows: LinearLimits, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Tighten `low` and `high` in place by bound propagation, and return them.

    Each variable gets at most the room that a row has left with its other terms at their least.
    This repeats until no range shrinks by 1 %, or one is empty.
    """
    entries = rows.matrix
    row, column, weight, count = entries.row, entries.column, entries.value, len(rows.room)
    rising, room = weight > 0, rows.room + _MARGIN * rows.scales
    for _ in range(_MOST_PASSES):
        least = weight * np.where(rising, low[column], high[column])
        endless = np.isinf(least)
        least[endless] = 0.0
        others = np.bincount(row, least, count)[row] - least
        # A row bounds a variable only if none of its other terms is endless.
        is_bounded = np.bincount(row, endless, count)[row] == endless
        float_error = _SUM_ERROR * np.bincount(row, np.abs(least), count)[row]
        end = (room[row] + float_error - others) / weight
        before = high - low
        np.minimum.at(high, column[is_bounded & rising], end[is_bounded & rising])
        np.maximum.at(low, column[is_bounded & ~rising], end[is_bounded & ~rising])
        if (low > high).any() or not (high - low < 0.99 * before).any():
            break
    return low, high


def _tighten_by_lp(
    program: Program,
    rows: LinearLimits,
    low: Floats,
    high: Floats,
    columns: np.ndarray,
    clock: Clock,
) -> Floats | None:
    """Find the least and the greatest value of these columns by LPs, or None if there are none.

    Coupled nominals bound each other in ways that no single row shows.
    """
    moves = program.move_scales(program.compute_row_scales(program.guess))
    sizes, model = np.r_[program.guess, moves, program.roots(program.guess)], ModelBuilder()
    model.put_matrix(
        model.rows(rows.scales, rows.room + _MARGIN * rows.scales),
        model.columns(sizes, low, high),
        rows.matrix,
    )
    ends = highs.find_extents(model.scaled(1.0, 0.0), columns, clock)
    return None if ends is None else ends * sizes[columns]
