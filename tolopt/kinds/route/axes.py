"""Trees of axes, which give the eccentricity or the tilt between any two surfaces.

Each axis lies off its parent by an error in a random direction. The spindle's axis in a grip is a
child of the datum's axis, off it by the set-up error. The axis that a cut leaves is a child of the
spindle's, off it by the error that the cut copied from the old surface. The error between two
surfaces is the sum along the path between them. So a set-up error counts once on a path that leaves
the grip, and not at all within it.

A route has one such tree for eccentricities and another for tilts. A tilt is measured as half of
the runout that it gives a face.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

from tolopt.kinds.derived.draft import Terms, combine_terms
from tolopt.resolve.radial import OFFSET_VARIANCES

# An error that has been copied down to this share is too small to show in any size.
_NEGLIGIBLE_SHARE = 1e-6
# Weights that cancel leave only rounding error, which is far below this.
_CANCELLED_WEIGHT = 1e-9


class Offset(NamedTuple):
    """An offset is the size of an error in a random direction, or of a sum of such errors."""

    likely: float = 0.0
    """Its size if the errors in it are added as a plain root sum of squares."""
    worst: float = 0.0
    """Its size if all the errors in it point the same way."""
    runouts: Terms = {}  # noqa: RUF012 - never changed in place
    """The runouts after heat treatment that add to it, as links with their shares. Each such link
    is an eccentricity of ±T/2.
    """
    scatter: float = 0.0
    """Three standard deviations along one line. If every error is normal, this equals `likely`."""
    law: str = "normal"
    """The distribution of its size, if it is a single error."""
    per_diameter: "Offset | None" = None
    """For a tilt: a further error for each unit of diameter of the face that it is read on."""

    @classmethod
    def of(cls, error: float, law: str = "normal") -> "Offset":
        """Return the offset of a single stated error, whose size has the distribution `law`."""
        scatter = error if law == "normal" else 3 * math.sqrt(OFFSET_VARIANCES[law]) * error
        return cls(error, error, scatter=scatter, law=law)

    @property
    def is_assumed(self) -> bool:
        """Whether it holds a tilt that was not stated, but worked out from a set-up error."""
        return self.per_diameter is not None and self.per_diameter.worst > 0

    @property
    def is_nil(self) -> bool:
        """Whether it holds no error of any kind."""
        return not (self.worst or self.runouts or self.is_assumed)

    def get_size(self, method: str | None) -> float:
        """Return its size under a method of stacking up.

        Directions are random, so the errors add in full only for `worst-case`. `statistical` gives
        the whole scatter. Any other method gives the scatter too, but no more than the worst case.
        """
        if method == "worst-case":
            return self.worst
        return self.scatter if method == "statistical" else min(self.scatter, self.worst)

    def read_at(self, diameter: float) -> "Offset":
        """Return this tilt as it shows on a face of the given diameter.

        That is the root sum of its fixed part and of `per_diameter` times the diameter.
        """
        if self.per_diameter is None:
            return self
        stated = self._replace(per_diameter=None)
        return add_as_root_sum([stated, self.per_diameter.times(diameter)])

    def times(self, factor: float) -> "Offset":
        """Return this offset scaled by a factor. Its `law` is not kept."""
        return Offset(
            likely=factor * self.likely,
            worst=factor * self.worst,
            runouts=combine_terms((factor, self.runouts)),
            scatter=factor * self.scatter,
            per_diameter=self.per_diameter and self.per_diameter.times(factor),
        )

    def plus(self, other: "Offset") -> "Offset":
        """Return the sum of two offsets that point the same way, and so add in full."""
        angles = [error.per_diameter for error in (self, other) if error.per_diameter is not None]
        return Offset(
            likely=self.likely + other.likely,
            worst=self.worst + other.worst,
            runouts=combine_terms((1, self.runouts), (1, other.runouts)),
            scatter=self.scatter + other.scatter,
            per_diameter=reduce(Offset.plus, angles) if angles else None,
        )


def add_as_root_sum(errors: Sequence[Offset]) -> Offset:
    """Return the sum of errors whose directions are independent: a root sum of squares."""
    angles = [error.per_diameter for error in errors if error.per_diameter is not None]
    return Offset(
        likely=math.hypot(*(error.likely for error in errors)),
        worst=sum(error.worst for error in errors),
        runouts=combine_terms(*((1.0, error.runouts) for error in errors)),
        scatter=math.hypot(*(error.scatter for error in errors)),
        per_diameter=add_as_root_sum(angles) if angles else None,
    )


@dataclass(frozen=True, eq=False)
class Axis:
    """An axis is a node of the tree: the axis of a surface, or of the spindle in one grip.

    It lies off its `parent` by `offset`. The root has no parent, and is the blank's axis. Axes are
    compared by identity, because two equal errors are still independent.
    """

    name: str = ""
    parent: "Axis | None" = None
    offset: Offset = field(default_factory=Offset)
    is_grip: bool = False
    copies: "Copy | None" = None
    """For a cut: what its `offset` is made of."""
    called: str = ""
    """The words for it in a sentence, if they are not its name."""

    @cached_property
    def sources(self) -> dict["Axis", float]:
        """The independent errors that move this axis: each axis that brings one in, with its share.

        A tool springs away from the heavy side of a cut, so the new surface lies a share k of the
        way from the spindle's axis to the old one.
        """
        if self.parent is None:
            return {}
        weighted = [(1.0, self.parent)]
        if self.copies is not None:
            weighted = [(1 - self.copies.share, self.parent), (self.copies.share, self.copies.old)]
        return _combine_sources(weighted) | {self: 1.0}

    @property
    def own_error(self) -> Offset:
        """The part of its offset that is independent of every other axis's."""
        return self.offset if self.copies is None else self.copies.own

    def trace_to_root(self) -> list["Axis"]:
        """Return this axis, then its parent, and so on up to the root."""
        axes = [self]
        while axes[-1].parent is not None:
            axes.append(axes[-1].parent)
        return axes


class Copy(NamedTuple):
    """A copy splits a cut's error into what it takes over from the old surface, and its own."""

    share: float
    """The copying factor k."""
    old: Axis
    """The axis of the surface before the cut."""
    own: Offset
    """The error that the cut adds by itself."""


def make_copied_axis(name: str, grip: Axis, copy: Copy) -> Axis:
    """Return the axis, in the tree of tilts, that a cut leaves when it is made in `grip`."""
    error = estimate_offset(grip, copy.old).times(copy.share).plus(copy.own)
    axis = Axis(name, grip, error, copies=copy)
    _ = axis.sources  # worked out now, so that a long route never needs a deep recursion
    return axis


def _combine_sources(axes: Iterable[tuple[float, Axis]]) -> dict[Axis, float]:
    """Return the share of each independent error in Σ weight·axis, without those that cancel."""
    shares: dict[Axis, float] = defaultdict(float)
    for weight, axis in axes:
        for source, share in axis.sources.items():
            shares[source] += weight * share
    return {source: share for source, share in shares.items() if abs(share) > _NEGLIGIBLE_SHARE}


def compute_exact_offset(one: Axis, other: Axis, *, whole_grip: bool = False) -> Offset:
    """Return the offset between two axes, letting copied errors cancel their causes as in metal.

    With `whole_grip`, the error of the grip that `one` was cut in counts as it is stated, although
    the tool's springing takes a little off it.
    """
    shares = _combine_sources([(1.0, one), (-1.0, other)])
    if whole_grip and one.copies is not None and one.parent in shares:
        shares[one.parent] = min(abs(shares[one.parent]) / (1 - one.copies.share), 1.0)
    return add_as_root_sum([source.own_error.times(abs(share)) for source, share in shares.items()])


class Edge(NamedTuple):
    """An edge is one error on a path through the tree: that of the axis which it moves."""

    axis: Axis
    offset: Offset
    share: float
    """How much of it counts."""
    within_grip: bool
    """Whether it is a cut's copied error alone, without the set-up error of its grip."""


def find_edges(axes: Iterable[tuple[float, Axis]], *, by_law: bool = False) -> list[Edge]:
    """Find the errors in Σ weight·axis, for weights that add up to 0.

    With weights of 1 and −1, these are the edges of the path between two axes. A set-up error and
    the one cut under it on the path are joined into one edge, in which they add in full, to be on
    the safe side. But with `by_law`, a set-up error that is not normal stays an edge of its own,
    which keeps its distribution.
    """
    shares: dict[Axis, float] = defaultdict(float)
    for weight, axis in axes:
        for ancestor in axis.trace_to_root():
            shares[ancestor] += weight
    shares = {axis: share for axis, share in shares.items() if abs(share) > _CANCELLED_WEIGHT}
    joined_grips = _find_joined_grips(shares, by_law=by_law)
    edges = []
    for axis, share in shares.items():
        if axis in joined_grips.values():
            continue
        if axis in joined_grips:
            error = _add_grip_error(axis, joined_grips[axis])
            edges.append(Edge(axis, error, abs(share), within_grip=False))
        else:
            is_cut = axis.parent is not None and axis.parent.is_grip
            edges.append(Edge(axis, axis.offset, abs(share), within_grip=is_cut))
    return edges


def _find_joined_grips(shares: dict[Axis, float], *, by_law: bool) -> dict[Axis, Axis]:
    """Return the grip of each cut that is the only one of its grip on the path."""
    child_counts = Counter(axis.parent for axis in shares)
    joined_grips = {}
    for axis, share in shares.items():
        grip = axis.parent
        if grip is None or not grip.is_grip or child_counts[grip] != 1:
            continue
        keeps_its_law = by_law and grip.offset.law != "normal"
        if not keeps_its_law and math.isclose(shares.get(grip, 0.0), share):
            joined_grips[axis] = grip
    return joined_grips


def _add_grip_error(cut: Axis, grip: Axis) -> Offset:
    return cut.offset.plus(grip.offset)._replace(law=grip.offset.law)


@dataclass(frozen=True)
class Grip:
    """A grip is one clamping of the part. All the cuts that are made in it share its errors."""

    datum: str | None
    """The surface that locates it, or None for the blank."""
    setup_error: float
    spindle_error: float
    axis: Axis
    """The spindle's axis in the tree of eccentricities."""
    tilt_axis: Axis
    """The spindle's axis in the tree of tilts."""


def estimate_offset(one: Axis, other: Axis, *errors: float) -> Offset:
    """Return the root sum of the errors on the path between two axes, and of any further `errors`.

    This is on the safe side: unlike in `compute_exact_offset`, no copied error cancels its cause.
    """
    on_path = [edge.offset for edge in find_edges([(1, one), (-1, other)])]
    return add_as_root_sum([*map(Offset.of, errors), *on_path])
