"""A function's extremes over the sizes that lie within t standard deviations together."""

import math
from collections.abc import Sequence

import numpy as np

from tolopt.resolve.functions import differentiate, evaluate, operations_in
from tolopt.schema.equations import Node
from tolopt.util.matrix import Floats

_STEPS = np.r_[0.0, 0.5 ** np.arange(24)][:, None]
_CORNERED = ("abs", "min", "max")
_CLIMBS, _SAMPLES, _KEPT = 8, 300, 30


class Ellipsoid:
    """The sizes mean + z·half_widths. The `linear` z lie within ±1 each, and the others together.

    `half_widths` has a row for each z and a column for each name.
    """

    def __init__(
        self, names: Sequence[str], mean: Floats, half_widths: Floats, linear: np.ndarray
    ) -> None:
        self.names, self.mean, self.half_widths, self.linear = names, mean, half_widths, linear
        self.moves = half_widths.any(axis=1)

    def sizes(self, z: Floats) -> dict[str, Floats]:
        return dict(zip(self.names, (self.mean + z @ self.half_widths).T, strict=True))

    def _lengths(self, z: Floats) -> Floats:
        return np.linalg.norm(z * ~self.linear, axis=-1, keepdims=True)

    def furthest(self, direction: Floats) -> Floats:
        length = self._lengths(direction)
        return np.where(self.linear, np.sign(direction), direction / np.where(length, length, 1))

    def nearest(self, z: Floats) -> Floats:
        return np.where(self.linear, np.clip(z, -1, 1), z / np.maximum(self._lengths(z), 1))

    def uphill(self, function: Node, z: Floats) -> Floats:
        by_link = differentiate(function, {name: float(x) for name, x in self.sizes(z).items()})[1]
        steepest = [by_link.get(name, 0.0) for name in self.names]
        return self.furthest(
            self.half_widths @ np.nan_to_num(steepest, posinf=1e100, neginf=-1e100)
        )


def likely_greatest(function: Node, space: Ellipsoid) -> tuple[float, Floats]:
    """The greatest value found and its z. The value is NaN if the function has none at that z."""
    rng, centre = np.random.default_rng(0), np.zeros(len(space.linear))
    operations = operations_in(function)
    # Pushing each argument furthest reaches the branches and poles that a climb would not see.
    pushes = [space.uphill(part, centre) for node in operations for part in node.parts]
    ways = np.vstack([space.uphill(function, centre), *pushes, np.diag(space.moves)])
    ways = np.vstack([ways, space.furthest(rng.normal(size=(64, len(centre))) * space.moves)])
    starts = np.unique(np.vstack([ways, -ways]), axis=0)
    values = evaluate(function, space.sizes(starts))
    if not np.isfinite(values).all():
        return math.nan, starts[np.isfinite(values).argmin()]
    climbs = [
        _climbed(function, space, z) for z in (centre, *starts[np.argsort(-values)[:_CLIMBS]])
    ]
    value, z = max(climbs, key=lambda climb: math.inf if math.isnan(climb[0]) else climb[0])
    if math.isfinite(value) and any(node.operator in _CORNERED for node in operations):
        return _along_ridges(function, space, value, z, rng)
    return value, z


def _climbed(function: Node, space: Ellipsoid, z: Floats) -> tuple[float, Floats]:
    for _ in range(60):
        trials = z + _STEPS * (space.uphill(function, z) - z)
        values = evaluate(function, space.sizes(trials))
        if not np.isfinite(values).all():
            return math.nan, trials[np.isfinite(values).argmin()]
        z = trials[values.argmax()]
        if values.max() - values[0] <= 1e-13 * np.ptp(values):
            break
    return float(values.max()), z


def _along_ridges(
    function: Node, space: Ellipsoid, best: float, z: Floats, rng: "np.random.Generator"
) -> tuple[float, Floats]:
    """A climb stalls where two branches meet. Sampling shaped by its best draws follows them."""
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
        if best - values[kept[-1]] <= 1e-12 * np.abs(space.half_widths).max() + 1e-15 * abs(best):
            break
    return best, z
