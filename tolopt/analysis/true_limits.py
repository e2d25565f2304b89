"""The limits of a nonlinear chain by its true function, not its linearisation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolopt.analysis.extremes import SIDES, Extreme, Extremes, Place, Rejects
from tolopt.analysis.stackup import allowance
from tolopt.resolve.functions import evaluate
from tolopt.resolve.network import Network, Requirement, Sizes
from tolopt.resolve.tangents import centre_of
from tolopt.schema.equations import Node
from tolopt.schema.result import TrueLimits
from tolopt.schema.values import risk_of_t
from tolopt.util.matrix import Floats
from tolopt.util.text import clean

_NEAR_THE_FIELD = "the function has no value at sizes that the stated risk still allows"
_SAMPLING_ERROR = 1.03  # a sampled share must be this much greater to count as different
_FARTHEST_T = 9.0  # beyond this many standard deviations, the risk is nil


def sizes_at(place: Place, sizes: Sizes) -> dict[str, Any]:
    return {
        name: centre_of(sizes[name]) + offset * (sizes[name].upper - sizes[name].lower) / 2
        for name, offset in place.items()
    }


def excesses(chain: Requirement, least: Any, most: Any) -> tuple[Any, Any, Any]:
    """By how much a band breaks the chain's `min`, `max` and `tolerance`."""
    return (
        -math.inf if chain.min is None else chain.min - least,
        -math.inf if chain.max is None else most - chain.max,
        -math.inf if chain.tolerance is None else most - least - chain.tolerance,
    )


@dataclass(frozen=True)
class Truth:
    """A nonlinear chain at some sizes."""

    chain: Requirement
    function: Node
    network: Network
    sizes: Sizes
    least: Extreme
    most: Extreme
    undefined: str | None
    extremes: Extremes

    @classmethod
    def of(cls, chain: Requirement, function: Node, network: Network, sizes: Sizes) -> "Truth":
        found = Extremes(function, chain, network, sizes)
        least, most = map(found.end, SIDES)
        return cls(chain, function, network, sizes, least, most, found.undefined, found)

    @property
    def spread(self) -> float:
        return self.most.value - self.least.value

    @property
    def has_value(self) -> bool:
        return math.isfinite(self.spread)

    @property
    def is_folded(self) -> bool:
        return bool(self.least.typical or self.most.typical)

    @property
    def excess(self) -> float:
        return max(excesses(self.chain, self.least.value, self.most.value))

    @property
    def ok(self) -> bool:
        # The fields' limits are themselves rounded, so each link's size adds to the allowance.
        terms = self.chain.terms.items()
        magnitude = sum(abs(xi * centre_of(self.sizes[name])) for name, xi in terms)
        float_error = allowance(magnitude + abs(self.most.value), self.spread)
        return self.has_value and bool(self.excess <= float_error)

    def limits(self) -> TrueLimits:
        least, most = self.least.value, self.most.value
        known = self.has_value and all(self.sizes[n].nominal is not None for n in self.most.place)
        return TrueLimits(
            min=clean(least, most) if known else None,
            max=clean(most, least) if known else None,
            spread=clean(self.spread, most) if self.has_value else None,
            ok=self.ok,
            undefined=self.undefined or (None if self.has_value else _NEAR_THE_FIELD),
        )

    def moved_by(self, extreme: Extreme, bases: Place) -> Floats:
        """How far each link takes the function from the bases to the extreme.

        It is the mean of going first and going last, so that links that tie share the blame.
        """
        base = np.array([bases[name] for name in extreme.place])
        each, moved = np.eye(len(base) + 1, len(base)), np.zeros(len(base))
        for weight, place in extreme.places:
            at = np.array(list(place.values()))
            last, first = (self._values(np.where(each, *pair)) for pair in ((base, at), (at, base)))
            moved += weight * np.nan_to_num(last[-1] - last[:-1] + first[:-1] - first[-1]) / 2
        return moved if extreme is self.most else -moved

    def rejects(self) -> Rejects | None:
        """The true shares of parts outside the limits of a statistical chain."""
        chain, extremes = self.chain, self.extremes
        if chain.t is None or not chain.binds or not self.has_value:
            return None
        sampled = extremes.sampled_rejects
        if not (extremes.is_normal and chain.uses_formula) or extremes.has_drift:
            return sampled
        likely = self._rejects_along_extremes()
        return sampled if sampled.together > _SAMPLING_ERROR * likely.together else likely

    def risk(self) -> float | None:
        rejects = self.rejects()
        return None if rejects is None else rejects.together

    def _rejects_along_extremes(self) -> Rejects:
        """From the t at which each limit is reached, along the line to that side's extreme.

        For normal links in a function that is nearly linear, this has no sampling error.
        """
        chain, ts = self.chain, np.linspace(0, _FARTHEST_T, 901)
        ends = (
            np.array([[*end.still.values()], [*end.place.values()]])
            for end in map(self.extremes.by_formula, SIDES)
        )
        least, most = (
            self._values(still + np.outer(ts / (chain.stated_t or 1.0), place - still))
            for still, place in ends
        )

        def tail(excess: Floats | float) -> float:
            if np.isscalar(excess):
                return 0.0
            worst = np.maximum.accumulate(np.nan_to_num(excess, nan=1e100))
            return risk_of_t(float(np.interp(0, worst, ts))) / 2

        below, above, wide = map(tail, excesses(chain, least, most))
        below, above = max(below, wide), max(above, wide)
        return Rejects(below, above, below + above)

    def _values(self, places: Floats) -> Floats:
        columns = dict(zip(self.most.place, places.T, strict=True))
        return evaluate(self.function, sizes_at(columns, self.sizes))
