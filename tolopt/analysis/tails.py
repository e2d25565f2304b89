"""The share of parts for which a function exceeds a value, by importance sampling.

Where a function folds, as a position or the greatest of several sizes does, parts can fail in many
directions at once. More of them then lie beyond its value at t standard deviations than t says.
The same goes for a link whose law has a longer tail than the normal one.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from tolopt.analysis.likely_extremes import Ellipsoid
from tolopt.analysis.risk.sums import compute_normal_tail
from tolopt.analysis.risk.transforms import RAYLEIGH_MEAN, VARIANCE
from tolopt.resolve.functions import evaluate
from tolopt.schema.equations import Node
from tolopt.util.matrix import Floats

_SAMPLES, _TYPICAL = 24_000, 100
_ELITE = _SAMPLES // 10  # the samples around which the next pass is drawn
_PASSES = 4


@dataclass(frozen=True)
class Tail:
    """Samples from the greatest value down."""

    values: Floats
    shares: Floats
    """Of all parts, at or beyond each value."""
    z: Floats
    normals: Floats
    """The standard normal numbers that the samples were made from."""

    def beyond(self, value: float) -> float:
        """Return the share of all parts whose value exceeds this one."""
        count = int(np.searchsorted(-self.values, -value))
        return float(self.shares[count - 1]) if count else 0.0

    def value_at(self, share: float) -> float:
        """Return the value that this share of all parts reaches or exceeds."""
        return float(np.interp(share, self.shares, self.values))

    def typical(self, share: float) -> tuple[Floats, Floats]:
        """Weights and z of some parts that just reach the value at this share."""
        first = max(int(np.searchsorted(self.shares, share)) - _TYPICAL // 2, 1)
        first = min(first, len(self.shares) - 1)
        weights = np.diff(self.shares[first - 1 : first + _TYPICAL]) + 1e-300
        return weights / weights.sum(), self.z[first : first + len(weights)]


@dataclass(frozen=True)
class TailSampler:
    """Samples a function's upper tail, around an ellipsoid of t standard deviations."""

    function: Node
    space: Ellipsoid
    t: float
    laws: Sequence[str]
    """The law of each of the ellipsoid's ways to vary."""

    def around(self, extreme: Floats) -> Tail | None:
        """Sample near an extreme of the ellipsoid, which also places what is not random."""
        return self._sample(extreme, self.t * extreme[self._random])

    def towards(self, extreme: Floats, wanted: Callable[[Tail], float]) -> Tail | None:
        """Sample near the value that is wanted, which may lie far from the extreme.

        Each pass is centred on the samples of the last that came nearest (the cross-entropy
        method).
        """
        tail = self.around(extreme)
        for _ in range(_PASSES):
            if tail is None:
                break
            beyond = int(np.searchsorted(-tail.values, -wanted(tail)))
            count = min(max(beyond, _ELITE), len(tail.values))
            weights = np.diff(tail.shares[:count], prepend=0.0) + 1e-300
            tail = self._sample(extreme, weights @ tail.normals[:count] / weights.sum())
            if beyond >= _ELITE:
                break
        return tail

    @property
    def _random(self) -> np.ndarray:
        return self.space.moves & ~self.space.linear

    def _sample(self, extreme: Floats, centre: Floats) -> Tail | None:
        """Half the samples lie around the centre, and half all round at its distance."""
        if not (count := len(centre)):
            return None
        wider = np.sqrt(1 + centre @ centre / count)
        near, around = np.split(_draw_normals(count), 2)
        x = np.vstack([_draw_stratified(near, centre) + centre, wider * around])
        # The logarithm of each half's density over the true one.
        shifted = x @ centre - centre @ centre / 2
        widened = (x * x).sum(axis=1) * (1 - wider**-2) / 2 - count * np.log(wider)
        weights = 2 / _SAMPLES * np.exp(-np.logaddexp(shifted, widened))
        z = np.tile(extreme * self.space.linear, (_SAMPLES, 1))
        for column, way in enumerate(np.flatnonzero(self._random).tolist()):
            z[:, way] = _by_law(self.laws[way], x[:, column]) / self.t
        values = np.broadcast_to(evaluate(self.function, self.space.sizes(z)), _SAMPLES)
        valued = np.flatnonzero(np.isfinite(values))
        order = valued[np.argsort(-values[valued])]
        if len(order) < 2:
            return None
        return Tail(values[order], np.cumsum(weights[order]), z[order], x[order])


@lru_cache(maxsize=2)
def _draw_normals(count: int) -> Floats:
    """Always the same, so that the same sizes get the same verdict."""
    return np.random.default_rng(0).standard_normal((_SAMPLES, count))


def _draw_stratified(normals: Floats, direction: Floats) -> Floats:
    """The samples, spread evenly along the direction in which the function grows.

    For a function that is nearly linear, this removes nearly all of the sampling error.
    """
    if not (length := np.linalg.norm(direction)):
        return normals
    unit = direction / length
    return normals + np.outer(_make_even_normals() - normals @ unit, unit)


@cache
def _make_even_normals() -> Floats:
    count, law = _SAMPLES // 2, NormalDist()
    return np.array([law.inv_cdf((index + 0.5) / count) for index in range(count)])


def _by_law(law: str, normals: Floats) -> Floats:
    """The values of the law, in its own standard deviations, that are as rare as these."""
    if law not in ("uniform", "triangular", "rayleigh"):
        return normals
    scores, log_tails = _compute_log_tails()
    if law == "rayleigh":
        sizes = np.sqrt(-2 * np.interp(normals, scores, log_tails))
        return (sizes - RAYLEIGH_MEAN) / math.sqrt(VARIANCE["rayleigh"])
    tails = np.exp(np.interp(np.abs(normals), scores, log_tails))
    if law == "uniform":
        return np.sign(normals) * (1 - 2 * tails) * math.sqrt(3)
    return np.sign(normals) * (1 - np.sqrt(2 * tails)) * math.sqrt(6)


@cache
def _compute_log_tails() -> tuple[Floats, Floats]:
    """A table of the logarithm of the normal law's upper tail. NumPy has no error function."""
    scores = np.linspace(-8, 14, 4401)
    return scores, np.log([compute_normal_tail(score) for score in scores.tolist()])
