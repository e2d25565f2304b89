"""Trees of axes. Each edge is an error in a random direction.

A grip hangs on its datum by its set-up error, and each cut hangs on its grip by the error that it
copied. So the set-up error counts once on a path that leaves the grip, and not at all within it.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

from tolopt.kinds.derived.draft import Terms, added
from tolopt.resolve.radial import OFFSET_VARIANCES

_NO_SHARE = 1e-6


class Offset(NamedTuple):
    """The size of an error in a random direction, which may be made up of several."""

    likely: float = 0.0
    """With its parts added as a plain root sum of squares."""
    worst: float = 0.0
    """With all its parts pointing one way."""
    runouts: Terms = {}  # noqa: RUF012 - never changed in place
    """The shares of runout links that add to it. Each such link is ±T/2: an eccentricity."""
    scatter: float = 0.0
    """Three standard deviations along one line. If every part is normal, this is `likely`."""
    law: str = "normal"
    """The law of its size, if it is a single error."""
    per_diameter: "Offset | None" = None
    """Of a tilt: a further part that grows with the diameter of the face that it is read on."""

    @classmethod
    def of(cls, error: float, law: str = "normal") -> "Offset":
        scatter = error if law == "normal" else 3 * math.sqrt(OFFSET_VARIANCES[law]) * error
        return cls(error, error, scatter=scatter, law=law)

    @property
    def is_assumed(self) -> bool:
        """Whether it holds a tilt that was not stated, but worked out from a set-up error."""
        return self.per_diameter is not None and self.per_diameter.worst > 0

    @property
    def is_nil(self) -> bool:
        return not (self.worst or self.runouts or self.is_assumed)

    def by(self, method: str | None) -> float:
        """Directions are random, so errors add in full only where that is asked for."""
        if method == "worst-case":
            return self.worst
        return self.scatter if method == "statistical" else min(self.scatter, self.worst)

    def on(self, diameter: float) -> "Offset":
        """A tilt as it shows on a face of this diameter."""
        if self.per_diameter is None:
            return self
        return root_sum([self._replace(per_diameter=None), self.per_diameter.times(diameter)])

    def times(self, factor: float) -> "Offset":
        return Offset(
            factor * self.likely,
            factor * self.worst,
            added((factor, self.runouts)),
            factor * self.scatter,
            per_diameter=self.per_diameter and self.per_diameter.times(factor),
        )

    def plus(self, other: "Offset") -> "Offset":
        """The two added in full."""
        angles = [own.per_diameter for own in (self, other) if own.per_diameter is not None]
        return Offset(
            self.likely + other.likely,
            self.worst + other.worst,
            added((1, self.runouts), (1, other.runouts)),
            self.scatter + other.scatter,
            per_diameter=reduce(Offset.plus, angles) if angles else None,
        )


def root_sum(parts: Sequence[Offset]) -> Offset:
    """The sum of errors whose directions are independent."""
    angles = [part.per_diameter for part in parts if part.per_diameter is not None]
    return Offset(
        math.hypot(*(part.likely for part in parts)),
        sum(part.worst for part in parts),
        added(*((1.0, part.runouts) for part in parts)),
        math.hypot(*(part.scatter for part in parts)),
        per_diameter=root_sum(angles) if angles else None,
    )


@dataclass(frozen=True, eq=False)
class Axis:
    name: str = ""
    parent: "Axis | None" = None
    offset: Offset = field(default_factory=Offset)
    is_grip: bool = False
    copies: "Copy | None" = None
    """For a cut: what its `offset` is made of."""

    @cached_property
    def sources(self) -> dict["Axis", float]:
        """The independent errors that move it, each with its share, by the axes that have them.

        A tool springs away from the heavy side of a cut, so the new surface lies a share k of the
        way from the spindle's axis to the old one.
        """
        if self.parent is None:
            return {}
        weighted = [(1.0, self.parent)]
        if self.copies is not None:
            weighted = [(1 - self.copies.share, self.parent), (self.copies.share, self.copies.old)]
        return _combined(weighted) | {self: 1.0}

    @property
    def own_error(self) -> Offset:
        """The part of its offset that is independent of every other axis's."""
        return self.offset if self.copies is None else self.copies.own

    def lineage(self) -> list["Axis"]:
        axes = [self]
        while axes[-1].parent is not None:
            axes.append(axes[-1].parent)
        return axes


class Copy(NamedTuple):
    """How a cut's error arises: by copying a share of the old surface's, and on its own."""

    share: float
    old: Axis
    own: Offset


def copied_axis(name: str, grip: Axis, copy: Copy) -> Axis:
    """The axis that a cut leaves, in a tree of tilts."""
    error = offset(grip, copy.old).times(copy.share).plus(copy.own)
    axis = Axis(name, grip, error, copies=copy)
    _ = axis.sources  # worked out now, so that a long route never needs a deep recursion
    return axis


def _combined(axes: Iterable[tuple[float, Axis]]) -> dict[Axis, float]:
    shares: dict[Axis, float] = defaultdict(float)
    for weight, axis in axes:
        for source, share in axis.sources.items():
            shares[source] += weight * share
    return {source: share for source, share in shares.items() if abs(share) > _NO_SHARE}


def exact_offset(one: Axis, other: Axis, *, whole_grip: bool = False) -> Offset:
    """The offset between two axes, in which copied errors cancel their causes as they do in metal.

    With `whole_grip`, the error of the grip that `one` was cut in counts as it is stated, although
    the tool's springing takes a little off it.
    """
    shares = _combined([(1.0, one), (-1.0, other)])
    if whole_grip and one.copies is not None and one.parent in shares:
        shares[one.parent] = min(abs(shares[one.parent]) / (1 - one.copies.share), 1.0)
    return root_sum([source.own_error.times(abs(share)) for source, share in shares.items()])


class Edge(NamedTuple):
    name: str
    offset: Offset
    share: float
    """How much of it counts."""
    within_grip: bool
    """It is a cut's copied error alone."""


def edges_of(axes: Iterable[tuple[float, Axis]], *, by_law: bool = False) -> list[Edge]:
    """The errors in Σ weight·axis, for weights that add up to 0.

    A set-up error and the error copied under it add in full, as in the source. But with
    `by_law`, a set-up error that is not normal stays an edge of its own, which keeps its law.
    """
    shares: dict[Axis, float] = defaultdict(float)
    for weight, axis in axes:
        for ancestor in axis.lineage():
            shares[ancestor] += weight
    shares = {axis: share for axis, share in shares.items() if abs(share) > 1e-9}
    cuts = Counter(axis.parent for axis in shares)
    joined = {
        axis: grip
        for axis, share in shares.items()
        if (grip := axis.parent)
        and grip.is_grip
        and cuts[grip] == 1
        and not (by_law and grip.offset.law != "normal")
        and math.isclose(shares.get(grip, 0.0), share)
    }
    return [
        Edge(
            axis.name,
            _with_grip(axis, joined[axis]) if axis in joined else axis.offset,
            abs(share),
            axis not in joined and axis.parent is not None and axis.parent.is_grip,
        )
        for axis, share in shares.items()
        if axis not in joined.values()
    ]


def _with_grip(cut: Axis, grip: Axis) -> Offset:
    return cut.offset.plus(grip.offset)._replace(law=grip.offset.law)


@dataclass(frozen=True)
class Grip:
    """How the part is held for some cuts."""

    datum: str | None
    """The surface that locates it, or None for the blank."""
    setup_error: float
    spindle_error: float
    axis: Axis
    """The spindle's, in the tree of eccentricities."""
    square: Axis
    """The spindle's, in the tree of tilts. These are half the runout that they give a face."""


def offset(one: Axis, other: Axis, *errors: float) -> Offset:
    """Of the path between two axes, and of more errors."""
    parts = [edge.offset for edge in edges_of([(1, one), (-1, other)])]
    return root_sum([*map(Offset.of, errors), *parts])
