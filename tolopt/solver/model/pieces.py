"""The menus as arrays, so that every cost curve is evaluated in one step."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from tolopt.solver.model.menus import Menu
from tolopt.util.matrix import Floats, Ints, Mask

_ANY_SIZE = (-np.inf, np.inf)


@dataclass(frozen=True)
class Pieces:
    """One entry for each piece, in link order. Costs count every `same_as` link.

    The methods take T with the pieces along its last axis.
    """

    owner: Ints
    index: Ints
    """The piece's place in its link's menu."""
    setup: Ints
    """Which one-off cost it needs, or −1."""
    first: Floats
    last: Floats
    step: Floats
    least: Floats
    most: Floats
    a: Floats
    slope: Floats
    b: Floats
    k: Floats
    exponential: Mask
    kinks: Floats
    jumps: Floats
    band: Floats
    """The least and the greatest nominal at which it is offered."""
    grain: Floats
    texture: Floats
    """How much more than its link's kindest process it leaves for the next cut to remove."""
    loss: Floats
    """It costs this times T² as well."""

    @classmethod
    def of(
        cls,
        menus: Sequence[Menu],
        counts: Sequence[float],
        setups: dict[str, int],
        losses: Sequence[float],
    ) -> "Pieces":
        flat = [piece for menu in menus for piece in menu]
        lengths = np.array([len(menu) for menu in menus], dtype=int)
        owner = np.repeat(np.arange(len(menus)), lengths)
        count = np.array(counts, dtype=float)[owner]
        ranges = np.array([piece[2:7] for piece in flat], dtype=float).reshape(-1, 5).T
        curves = np.array([piece.curve[:5] for piece in flat], dtype=float).reshape(-1, 5).T
        bends = np.zeros((len(flat), max((len(p.curve.kinks) for p in flat), default=0), 2))
        for row, piece in enumerate(flat if bends.size else ()):
            for column, kink in enumerate(piece.curve.kinks):
                bends[row, column] = kink
        first, last, step, least, most = map(np.ascontiguousarray, ranges)
        a, slope, b = curves[:3] * count
        return cls(
            owner,
            np.arange(len(flat)) - (np.cumsum(lengths) - lengths)[owner],
            np.array([setups.get(piece.offer.setup_key, -1) for piece in flat], dtype=int),
            *(first, last, step, least, most),
            *(a, slope, b, np.ascontiguousarray(curves[3])),
            curves[4] > 0,
            bends[:, :, 0],
            bends[:, :, 1] * count[:, None],
            np.array([piece.offer.band or _ANY_SIZE for piece in flat]).reshape(-1, 2),
            np.array([piece.grain for piece in flat], dtype=float),
            np.zeros(len(flat)),
            np.array(losses, dtype=float)[owner],
        )

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, which: Ints | Mask) -> "Pieces":
        return Pieces(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def are_power_laws(self) -> bool:
        return not (self.kinks.size or self.exponential.any() or self.slope.any()) and bool(
            self.b.all()
        )

    @property
    def straight(self) -> Mask:
        return (self.b == 0) & (self.loss == 0)

    def unrounded(self) -> "Pieces":
        return replace(self, first=self.least, last=self.most, step=np.zeros(len(self)))

    def _falling(self, tolerance: Floats) -> Floats:
        logarithm = np.log(np.maximum(tolerance, 1e-28))
        if self.exponential.any():
            logarithm = np.where(self.exponential, tolerance, logarithm)
        return self.b * np.exp(-self.k * logarithm)

    def varying(self, tolerance: Floats) -> Floats:
        """The cost less its constant part, which would swamp small differences."""
        cost = self._falling(tolerance) + (self.slope + self.loss * tolerance) * tolerance
        if self.kinks.size:
            cost += (self.jumps * np.maximum(tolerance[..., None] - self.kinks, 0)).sum(-1)
        return cost

    def cost(self, tolerance: Floats) -> Floats:
        return self.a + self.varying(tolerance)

    def derivative(self, tolerance: Floats) -> Floats:
        """The cost's slope, just to the right of a kink."""
        per = np.where(self.exponential, 1.0, np.maximum(tolerance, 1e-28))
        slope = self.slope + 2 * self.loss * tolerance - self.k * self._falling(tolerance) / per
        if self.kinks.size:
            slope += (self.jumps * (tolerance[..., None] >= self.kinks)).sum(-1)
        return slope

    def snapped(self, tolerance: Floats, threshold: float = 0.5) -> Floats:
        """The allowed width: the one above once T is `threshold` of a step past the one below."""
        step = np.where(self.step > 0, self.step, 1.0)
        on_grid = self.first + np.floor((tolerance - self.first) / step + 1 - threshold) * step
        return np.clip(np.where(self.step > 0, on_grid, tolerance), self.first, self.last)

    def cheapest(self, linear: Floats, square: Floats) -> tuple[Floats, Floats]:
        """The T that minimises cost + linear·T + square·T² on each piece, and that minimum."""
        tolerance = self._stationary(linear, square)

        def value(at: Floats) -> Floats:
            return self.cost(at) + (linear + square * at) * at

        if not self.step.any():
            return tolerance, value(tolerance)
        below = self.snapped(tolerance, threshold=1.0)
        both = np.stack([below, np.minimum(below + self.step, self.last)])
        values = value(both)
        return np.where(values[0] < values[1], *both), values.min(axis=0)

    def _stationary(self, linear: Floats, square: Floats) -> Floats:
        if not self.are_power_laws:
            return self._bisected(linear, square)
        return self._of_power_laws(linear, square + self.loss)

    def _of_power_laws(self, linear: Floats, square: Floats) -> Floats:
        if (paid := (linear < 0) & (square > 0)).any():  # paid to widen, up to a point
            tolerance = self._of_power_laws(np.where(paid, 0.0, linear), square)
            tolerance[paid] = self[paid]._rebated(linear[paid], square[paid], tolerance[paid])
            return tolerance
        # Power laws alone: Newton's method on log T is monotone from above, and fast.
        linear, square = np.maximum(linear, 0) + 1e-150, 2 * square + 1e-150
        pull = np.log(self.b * self.k)
        by_linear = (pull - np.log(linear)) / (self.k + 1)
        log_t = np.minimum(by_linear, (pull - np.log(square)) / (self.k + 2))
        for _ in range(6):
            curved = square * np.exp(log_t)
            excess = (self.k + 1) * log_t + np.log(linear + curved) - pull
            log_t -= excess / (self.k + 1 + curved / (linear + curved))
        return np.clip(np.exp(log_t), self.first, self.last)

    def _rebated(self, linear: Floats, square: Floats, below: Floats) -> Floats:
        """With a negative linear charge: 2·square·T = b·k/T^(k+1) − linear, by Newton on log T."""
        log_t = np.log(below)
        for _ in range(7):
            pull = self.b * self.k * np.exp(-(self.k + 1) * log_t)
            short = np.log(2 * square / (pull - linear)) + log_t
            log_t -= short / (1 + (self.k + 1) * pull / (pull - linear))
        return np.clip(np.exp(log_t), self.first, self.last)

    def _bisected(self, linear: Floats, square: Floats) -> Floats:
        low, high = self.first, self.last
        for _ in range(48):
            middle = np.sqrt(low * high)
            rising = self.derivative(middle) + linear + 2 * square * middle > 0
            low, high = np.where(rising, low, middle), np.where(rising, middle, high)
        return np.where(high == self.last, high, low)
