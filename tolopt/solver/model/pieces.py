"""The menus as arrays, so that every cost curve is evaluated in one step."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from tolopt.solver.model.menus import Menu
from tolopt.util.matrix import Floats, Ints, Mask

_ANY_SIZE = (-np.inf, np.inf)
_LEAST_WIDTH = 1e-28  # keeps the logarithm of a width of 0 finite
_LEAST_CHARGE = 1e-150  # does the same for a charge of 0
_NEWTON_STEPS, _HALVINGS = 6, 48  # enough for either method to reach float precision


@dataclass(frozen=True)
class Pieces:
    """The pieces of every link's menu, as arrays with one entry for each piece, in link order.

    The costs include every `same_as` link. The methods take T with the pieces along its last axis.
    """

    owner: Ints
    """The link that it belongs to."""
    index: Ints
    """The piece's place in its link's menu."""
    setup: Ints
    """Which one-off cost it needs, or −1."""
    # The range of widths, as in `Piece`.
    first: Floats
    last: Floats
    step: Floats
    least: Floats
    most: Floats
    # The cost, as in `Curve`. `kinks` and `jumps` have a column for each kink.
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
    """In shop numbers, what its link's nominal must then be a multiple of."""
    texture: Floats
    """How much more it leaves for the next cut to remove than its link's smoothest process."""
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
        """Gather the links' menus into arrays.

        For each link, `counts` says how many parts are made to it, and `losses` what it costs for
        each unit of T². `setups` numbers the one-off costs.
        """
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
            owner=owner,
            index=np.arange(len(flat)) - (np.cumsum(lengths) - lengths)[owner],
            setup=np.array([setups.get(piece.offer.setup_key, -1) for piece in flat], dtype=int),
            first=first,
            last=last,
            step=step,
            least=least,
            most=most,
            a=a,
            slope=slope,
            b=b,
            k=np.ascontiguousarray(curves[3]),
            exponential=curves[4] > 0,
            kinks=bends[:, :, 0],
            jumps=bends[:, :, 1] * count[:, None],
            band=np.array([piece.offer.band or _ANY_SIZE for piece in flat]).reshape(-1, 2),
            grain=np.array([piece.grain for piece in flat], dtype=float),
            texture=np.zeros(len(flat)),
            loss=np.array(losses, dtype=float)[owner],
        )

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, which: Ints | Mask) -> "Pieces":
        return Pieces(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def are_power_laws(self) -> bool:
        """Whether every cost is just a + b/T^k."""
        has_other_terms = self.kinks.size or self.exponential.any() or self.slope.any()
        return not has_other_terms and bool(self.b.all())

    @property
    def straight(self) -> Mask:
        """Marks the pieces whose cost is made of straight lines."""
        return (self.b == 0) & (self.loss == 0)

    def unrounded(self) -> "Pieces":
        """Return the pieces with any width allowed that their process holds."""
        return replace(self, first=self.least, last=self.most, step=np.zeros(len(self)))

    def _evaluate_falling_term(self, tolerance: Floats) -> Floats:
        """Return b/T^k, or b·exp(−k·T)."""
        logarithm = np.log(np.maximum(tolerance, _LEAST_WIDTH))
        if self.exponential.any():
            logarithm = np.where(self.exponential, tolerance, logarithm)
        return self.b * np.exp(-self.k * logarithm)

    def varying(self, tolerance: Floats) -> Floats:
        """Return the cost less its constant part, which would swamp small differences."""
        cost = (
            self._evaluate_falling_term(tolerance)
            + (self.slope + self.loss * tolerance) * tolerance
        )
        if self.kinks.size:
            cost += (self.jumps * np.maximum(tolerance[..., None] - self.kinks, 0)).sum(-1)
        return cost

    def cost(self, tolerance: Floats) -> Floats:
        """Return each piece's cost at these widths."""
        return self.a + self.varying(tolerance)

    def derivative(self, tolerance: Floats) -> Floats:
        """Return the cost's slope. At a kink, it is the slope just to the right."""
        per = np.where(self.exponential, 1.0, np.maximum(tolerance, _LEAST_WIDTH))
        slope = (
            self.slope
            + 2 * self.loss * tolerance
            - self.k * self._evaluate_falling_term(tolerance) / per
        )
        if self.kinks.size:
            slope += (self.jumps * (tolerance[..., None] >= self.kinks)).sum(-1)
        return slope

    def snap_to_grid(self, tolerance: Floats, threshold: float = 0.5) -> Floats:
        """Round widths to each piece's grid, upwards once T is `threshold` of a step past it."""
        step = np.where(self.step > 0, self.step, 1.0)
        on_grid = self.first + np.floor((tolerance - self.first) / step + 1 - threshold) * step
        return np.clip(np.where(self.step > 0, on_grid, tolerance), self.first, self.last)

    def cheapest(self, linear: Floats, square: Floats) -> tuple[Floats, Floats]:
        """Return the T that minimises cost + linear·T + square·T² on each piece, and the minimum.

        This is the subproblem of a Lagrangian relaxation, in which the chains charge for the room
        that a link takes.
        """
        tolerance = self._minimise_unrounded(linear, square)

        def value(width: Floats) -> Floats:
            return self.cost(width) + (linear + square * width) * width

        if not self.step.any():
            return tolerance, value(tolerance)
        below = self.snap_to_grid(tolerance, threshold=1.0)
        both = np.stack([below, np.minimum(below + self.step, self.last)])
        values = value(both)
        return np.where(values[0] < values[1], *both), values.min(axis=0)

    def _minimise_unrounded(self, linear: Floats, square: Floats) -> Floats:
        if not self.are_power_laws:
            return self._minimise_by_bisection(linear, square)
        return self._minimise_power_laws(linear, square + self.loss)

    def _minimise_power_laws(self, linear: Floats, square: Floats) -> Floats:
        """Minimise by Newton's method on log T, which closes in from above and is fast."""
        paid = (linear < 0) & (square > 0)  # these are paid to widen, up to a point
        if paid.any():
            tolerance = self._minimise_power_laws(np.where(paid, 0.0, linear), square)
            tolerance[paid] = self[paid]._minimise_with_rebate(
                linear[paid], square[paid], tolerance[paid]
            )
            return tolerance
        linear, square = np.maximum(linear, 0) + _LEAST_CHARGE, 2 * square + _LEAST_CHARGE
        pull = np.log(self.b * self.k)
        by_linear = (pull - np.log(linear)) / (self.k + 1)
        log_t = np.minimum(by_linear, (pull - np.log(square)) / (self.k + 2))
        for _ in range(_NEWTON_STEPS):
            curved = square * np.exp(log_t)
            excess = (self.k + 1) * log_t + np.log(linear + curved) - pull
            log_t -= excess / (self.k + 1 + curved / (linear + curved))
        return np.clip(np.exp(log_t), self.first, self.last)

    def _minimise_with_rebate(self, linear: Floats, square: Floats, below: Floats) -> Floats:
        """Solve 2·square·T = b·k/T^(k+1) − linear for a negative `linear`, by Newton's method."""
        log_t = np.log(below)
        for _ in range(_NEWTON_STEPS + 1):
            pull = self.b * self.k * np.exp(-(self.k + 1) * log_t)
            short = np.log(2 * square / (pull - linear)) + log_t
            log_t -= short / (1 + (self.k + 1) * pull / (pull - linear))
        return np.clip(np.exp(log_t), self.first, self.last)

    def _minimise_by_bisection(self, linear: Floats, square: Floats) -> Floats:
        low, high = self.first, self.last
        for _ in range(_HALVINGS):
            middle = np.sqrt(low * high)
            rising = self.derivative(middle) + linear + 2 * square * middle > 0
            low, high = np.where(rising, low, middle), np.where(rising, middle, high)
        return np.where(high == self.last, high, low)
