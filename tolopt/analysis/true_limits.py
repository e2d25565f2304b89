"""Judge a nonlinear chain by its true function, and not by its linearisation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolopt.analysis.extremes import SIDES, Extreme, Extremes, Place, Rejects
from tolopt.analysis.stackup import compute_float_allowance
from tolopt.resolve.functions import evaluate
from tolopt.resolve.network import Network, ResolvedChain, Sizes
from tolopt.resolve.tangents import compute_field_centre
from tolopt.schema.equations import Node
from tolopt.schema.result import TrueLimits
from tolopt.schema.values import convert_t_to_risk
from tolopt.util.matrix import Floats
from tolopt.util.text import drop_float_error

_NEAR_THE_FIELD = "the function has no value at sizes that the stated risk still allows"
_SAMPLING_ERROR = 1.03  # a sampled share must be this much greater to count as different
_FARTHEST_T = 9.0  # beyond this many standard deviations, the risk is nil


def compute_sizes_at(place: Place, sizes: Sizes) -> dict[str, Any]:
    """Return each link's actual size at a place, given in half widths from its field's centre."""
    return {
        name: compute_field_centre(sizes[name])
        + offset * (sizes[name].upper - sizes[name].lower) / 2
        for name, offset in place.items()
    }


def compute_limit_excesses(chain: ResolvedChain, least: Any, most: Any) -> tuple[Any, Any, Any]:
    """Return by how much the range from `least` to `most` breaks `min`, `max` and `tolerance`.

    Each is negative if there is room to spare, and −∞ if the chain has no such limit. `least` and
    `most` may be arrays.
    """
    return (
        -math.inf if chain.min is None else chain.min - least,
        -math.inf if chain.max is None else most - chain.max,
        -math.inf if chain.tolerance is None else most - least - chain.tolerance,
    )


@dataclass(frozen=True)
class NonlinearVerdict:
    """A nonlinear chain at some sizes, judged by its true function."""

    chain: ResolvedChain
    function: Node
    network: Network
    sizes: Sizes
    least: Extreme
    """The lower end of the closing link's range, by the chain's own method."""
    most: Extreme
    """The upper end of that range."""
    undefined: str | None
    """Describes an operation that has no value somewhere within the tolerance fields, if any."""
    extremes: Extremes
    """The search that found the two ends, which can also give the shares of rejects."""

    @classmethod
    def of(
        cls, chain: ResolvedChain, function: Node, network: Network, sizes: Sizes
    ) -> "NonlinearVerdict":
        """Find both ends of a chain's function at these sizes."""
        extremes = Extremes(function, chain, network, sizes)
        least, most = map(extremes.end, SIDES)
        return cls(
            chain=chain,
            function=function,
            network=network,
            sizes=sizes,
            least=least,
            most=most,
            undefined=extremes.undefined,
            extremes=extremes,
        )

    @property
    def spread(self) -> float:
        """The width of the closing link's range, or NaN if the function has no value in places."""
        return self.most.value - self.least.value

    @property
    def has_value(self) -> bool:
        """Whether the function has a value at all the sizes that count."""
        return math.isfinite(self.spread)

    @property
    def is_folded(self) -> bool:
        """Whether an end was found by sampling, and so is reached at many places, not just one."""
        return bool(self.least.typical or self.most.typical)

    @property
    def excess(self) -> float:
        """By how much the chain breaks its worst limit. Negative if there is room to spare."""
        return max(compute_limit_excesses(self.chain, self.least.value, self.most.value))

    @property
    def ok(self) -> bool:
        """Whether the function has a value and keeps the chain's limits, but for float error."""
        # The fields' limits are themselves rounded, so each link's size adds to the allowance.
        terms = self.chain.terms.items()
        magnitude = sum(abs(xi * compute_field_centre(self.sizes[name])) for name, xi in terms)
        float_error = compute_float_allowance(magnitude + abs(self.most.value), self.spread)
        return self.has_value and bool(self.excess <= float_error)

    def limits(self) -> TrueLimits:
        """Return the true limits as a result shows them."""
        least, most = self.least.value, self.most.value
        known = self.has_value and all(
            self.sizes[name].nominal is not None for name in self.most.place
        )
        return TrueLimits(
            min=drop_float_error(least, most) if known else None,
            max=drop_float_error(most, least) if known else None,
            spread=drop_float_error(self.spread, most) if self.has_value else None,
            ok=self.ok,
            undefined=self.undefined or (None if self.has_value else _NEAR_THE_FIELD),
        )

    def moved_by(self, extreme: Extreme, bases: Place) -> Floats:
        """Return how far each link moves the function outwards, going from `bases` to an extreme.

        A link's effect depends on whether the others have moved yet. The mean of moving it first
        and moving it last is taken, so that links that tie share the blame.
        """
        base = np.array([bases[name] for name in extreme.place])
        # A row for each link that changes only that link, and a last row that changes none.
        one_by_one, moved = np.eye(len(base) + 1, len(base)), np.zeros(len(base))
        for weight, place in extreme.places:
            end = np.array(list(place.values()))
            last = self._evaluate_at(np.where(one_by_one, base, end))
            first = self._evaluate_at(np.where(one_by_one, end, base))
            moved += weight * np.nan_to_num(last[-1] - last[:-1] + first[:-1] - first[-1]) / 2
        return moved if extreme is self.most else -moved

    def rejects(self) -> Rejects | None:
        """Return the true shares of parts outside the chain's limits.

        Return None for a worst-case chain, one with no limits, or a function that has no value.
        """
        chain, extremes = self.chain, self.extremes
        if chain.t is None or not chain.binds or not self.has_value:
            return None
        sampled = extremes.sampled_rejects
        if not (extremes.is_normal and chain.uses_formula) or extremes.has_drift:
            return sampled
        likely = self._estimate_rejects_along_extremes()
        return sampled if sampled.together > _SAMPLING_ERROR * likely.together else likely

    def risk(self) -> float | None:
        """Return the whole share of parts outside the limits, or None where `rejects` does."""
        rejects = self.rejects()
        return None if rejects is None else rejects.together

    def _estimate_rejects_along_extremes(self) -> Rejects:
        """Estimate the shares beyond the limits by the first-order reliability method.

        From the sizes without random scatter, it walks through each extreme, finds at how many
        standard deviations the limit is crossed, and takes the normal tail beyond that.

        For normal links in a function that is nearly linear, this has no sampling error.
        """
        chain, ts = self.chain, np.linspace(0, _FARTHEST_T, 901)
        ends = (
            np.array([[*end.without_scatter.values()], [*end.place.values()]])
            for end in map(self.extremes.by_formula, SIDES)
        )
        least, most = (
            self._evaluate_at(still + np.outer(ts / (chain.stated_t or 1.0), place - still))
            for still, place in ends
        )

        def compute_tail(excess: Floats | float) -> float:
            if np.isscalar(excess):  # the chain has no such limit
                return 0.0
            worst = np.maximum.accumulate(np.nan_to_num(excess, nan=1e100))
            return convert_t_to_risk(float(np.interp(0, worst, ts))) / 2

        below, above, wide = map(compute_tail, compute_limit_excesses(chain, least, most))
        below, above = max(below, wide), max(above, wide)
        return Rejects(below, above, below + above)

    def _evaluate_at(self, places: Floats) -> Floats:
        """Return the function's value at each row of places."""
        columns = dict(zip(self.most.place, places.T, strict=True))
        return evaluate(self.function, compute_sizes_at(columns, self.sizes))
