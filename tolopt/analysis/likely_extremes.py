"""Find a function's greatest value over the sizes that lie within t standard deviations together.

Those sizes fill an ellipsoid. The search climbs from several starts by the Frank–Wolfe method: it
steps towards the point of the ellipsoid that lies furthest up the slope. Where `abs`, `min` or
`max` make ridges, an evolution strategy then follows them. The result is not proven greatest.
"""

import math
from collections.abc import Sequence

import numpy as np

from tolopt.resolve.functions import differentiate, evaluate, list_operations_in
from tolopt.schema.equations import Node
from tolopt.util.matrix import Floats

_STEP_SHARES = np.r_[0.0, 0.5 ** np.arange(24)][:, None]  # of the way, as tried by a line search
_RIDGE_OPERATORS = ("abs", "min", "max")
_CLIMBS = 8  # how many of the best starts are climbed from
_SAMPLES, _KEPT = 300, 30  # in each round along a ridge: the points drawn, and the best ones kept
# A search stops once its gain is hardly more than float error. These are shares of the range of
# values on a line, of the widest half width, and of the value itself.
_LEAST_CLIMB = 1e-13
_LEAST_RIDGE_GAIN = 1e-12
_FLOAT_ERROR = 1e-15


class Ellipsoid:
    """The sizes that count in a statistical chain: mean + z·half_widths, for a vector z.

    The entries of z that `linear` marks add as in the worst case, and each lies within ±1. The
    others are random scatter, and together have a length of at most 1. `half_widths` has a row for
    each entry of z and a column for each of the links in `names`. `moves` marks the entries that
    have any effect.
    """

    def __init__(
        self, names: Sequence[str], mean: Floats, half_widths: Floats, linear: np.ndarray
    ) -> None:
        self.names, self.mean, self.half_widths, self.linear = names, mean, half_widths, linear
        self.moves = half_widths.any(axis=1)

    def sizes(self, z: Floats) -> dict[str, Floats]:
        """Return each link's size at z, which may be one point or a row for each of many."""
        return dict(zip(self.names, (self.mean + z @ self.half_widths).T, strict=True))

    def _measure_lengths(self, z: Floats) -> Floats:
        """Return the length of the random entries of each z."""
        return np.linalg.norm(z * ~self.linear, axis=-1, keepdims=True)

    def furthest(self, direction: Floats) -> Floats:
        """Return the z within the ellipsoid that lies furthest in this direction."""
        length = self._measure_lengths(direction)
        return np.where(self.linear, np.sign(direction), direction / np.where(length, length, 1))

    def nearest(self, z: Floats) -> Floats:
        """Return the point within the ellipsoid that is nearest to z."""
        return np.where(self.linear, np.clip(z, -1, 1), z / np.maximum(self._measure_lengths(z), 1))

    def uphill(self, function: Node, z: Floats) -> Floats:
        """Return the point at which the function's tangent at z is greatest."""
        by_link = differentiate(function, {name: float(x) for name, x in self.sizes(z).items()})[1]
        steepest = [by_link.get(name, 0.0) for name in self.names]
        return self.furthest(
            self.half_widths @ np.nan_to_num(steepest, posinf=1e100, neginf=-1e100)
        )


def find_likely_maximum(function: Node, space: Ellipsoid) -> tuple[float, Floats]:
    """Return the greatest value found within the ellipsoid, and its z.

    If the search meets a point at which the function has no value, return NaN and that point.
    """
    rng, centre = np.random.default_rng(0), np.zeros(len(space.linear))
    operations = list_operations_in(function)
    # Pushing each argument furthest reaches the branches and poles that a climb would not see.
    pushes = [space.uphill(part, centre) for node in operations for part in node.parts]
    directions = np.vstack([space.uphill(function, centre), *pushes, np.diag(space.moves)])
    directions = np.vstack(
        [directions, space.furthest(rng.normal(size=(64, len(centre))) * space.moves)]
    )
    starts = np.unique(np.vstack([directions, -directions]), axis=0)
    values = evaluate(function, space.sizes(starts))
    if not np.isfinite(values).all():
        return math.nan, starts[np.isfinite(values).argmin()]
    climbs = [_climb(function, space, z) for z in (centre, *starts[np.argsort(-values)[:_CLIMBS]])]
    value, z = max(climbs, key=lambda climb: math.inf if math.isnan(climb[0]) else climb[0])
    if math.isfinite(value) and any(node.operator in _RIDGE_OPERATORS for node in operations):
        return _follow_ridges(function, space, value, z, rng)
    return value, z


def _climb(function: Node, space: Ellipsoid, z: Floats) -> tuple[float, Floats]:
    """Climb from z to a local maximum. Return its value and its z."""
    for _ in range(60):
        trials = z + _STEP_SHARES * (space.uphill(function, z) - z)
        values = evaluate(function, space.sizes(trials))
        if not np.isfinite(values).all():
            return math.nan, trials[np.isfinite(values).argmin()]
        z = trials[values.argmax()]
        if values.max() - values[0] <= _LEAST_CLIMB * np.ptp(values):
            break
    return float(values.max()), z


def _follow_ridges(
    function: Node, space: Ellipsoid, best: float, z: Floats, rng: "np.random.Generator"
) -> tuple[float, Floats]:
    """Improve on a climb that may have stalled where two branches of the function meet.

    Each round draws random steps that are shaped like the best steps of the round before.
    """
    steps = 0.3 * rng.normal(size=(_KEPT, len(z))) * space.moves
    for _ in range(40 + 20 * len(z)):
        trials = space.nearest(z + rng.normal(size=(_SAMPLES, _KEPT)) @ steps * 1.3 / _KEPT**0.5)
        values = evaluate(function, space.sizes(trials))
        if not np.isfinite(values).all():
            return math.nan, trials[np.isfinite(values).argmin()]
        kept = np.argsort(-values)[:_KEPT]
        steps = trials[kept] - z
        if values[kept[0]] > best:
            best, z = float(values[kept[0]]), trials[kept[0]]
        least_gain = _LEAST_RIDGE_GAIN * np.abs(space.half_widths).max() + _FLOAT_ERROR * abs(best)
        if best - values[kept[-1]] <= least_gain:
            break
    return best, z
