"""States a chain that is closed at assembly, by a shim or by fitting, as plain chains.

The assembler measures at 20 °C and puts the chain within a window, whose two ends are solved for.
The window must suit every temperature, and the shims or the stock must reach it from every space.
"""

from tolopt.resolve.assembly.counts import runs_in
from tolopt.resolve.assembly.plain import Closing, Plain, Role
from tolopt.resolve.assembly.rows import Side, Terms, one_side, summed
from tolopt.resolve.features import AS_MADE, Closer, Factors
from tolopt.resolve.network import Dimension, Requirement, limit_link, plain_chain
from tolopt.resolve.risk_rules import is_bounded
from tolopt.schema.assembly import Fitted, Shim

_NUMBER = Dimension(
    name="",
    nominal=None,
    written=0.0,
    deviations=(0.0, 0.0),
    anchor=0.0,
    above=0.5,
    free=False,
    fixed=True,
    offers=(),
    leader="",
    nominal_leader="",
    size=None,
    widths=None,
    distribution="normal",
    variance=0.0,
    skew=0.0,
    worst_case=False,
)
"""A link with no tolerance, process or scatter."""

# The window is no size that anyone makes, but the allocator rounds all that it solves for. So the
# window gets steps this much finer than the closing link's.
_WINDOW_STEPS = 20


def add_closed(
    plain: Plain, chain: Requirement, closer: Closer, states: dict[str, Factors], count: int
) -> None:
    """Add the links and chains that state a closed chain. `count` is a shim's number of sizes."""
    number = _NUMBER._replace(grain=plain.links[closer.link].grain / _WINDOW_STEPS)
    low = plain.solved(number, f"{chain.name} (set from)", 0.0)
    high = plain.solved(number, f"{chain.name} (set to)", 0.0)
    sides = _Sides(plain, chain, closer, low, high)
    if isinstance(closer.how, Shim):
        amounts = _add_shim(sides, closer.how, count)
    else:
        amounts = _add_fitted(sides, closer.how)
    for state, factors in states.items():
        sides.add_state(state, factors)
    plain.closings[chain.name] = Closing(low, high, amounts)


class _Sides:
    """Adds the rows that tie a closed chain to the two ends of its window."""

    def __init__(
        self, plain: Plain, chain: Requirement, closer: Closer, low: str, high: str
    ) -> None:
        self.plain, self.chain, self.closer = plain, chain, closer
        self.ends: dict[Side, str] = {"min": low, "max": high}
        self.limits: dict[Side, float] = {"min": chain.min or 0.0, "max": chain.max or 0.0}
        self.xi = chain.terms[closer.link]
        self.others = {name: xi for name, xi in chain.terms.items() if name != closer.link}
        self.adjusted: Side = "min" if closer.raises else "max"
        """The end of the window that thicker shims or more fitting must reach."""

    def rule(self, role: Role, terms: Terms, **keys: float | str | None) -> None:
        row = plain_chain("", terms)._replace(**keys)  # type: ignore[arg-type]
        self.plain.add(self.chain, AS_MADE, role, row, widening=0.0)

    def plus_end(self, row: Requirement, side: Side, weight: float) -> Requirement:
        """The row plus a multiple of one end of the window."""
        terms = summed((1, row.terms), (weight * abs(self.xi), {self.ends[side]: 1.0}))
        return row._replace(terms=terms, constant=row.constant + weight * self.limits[side])

    def limit_step(self, step: Terms, fixed_step: float, aim: str | None) -> None:
        """The window must be at least one step between sizes wide."""
        window = {self.ends["min"]: 1.0, self.ends["max"]: -1.0}
        width = (self.limits["max"] - self.limits["min"]) / abs(self.xi)
        self.rule("step", summed((1, step), (1, window)), constant=fixed_step, max=width, aim=aim)

    def to_window(self, space: Requirement, side: Side, *, is_promised: bool) -> Requirement:
        """The row that says that this space, with its play, lies within one end of the window."""
        space = space._replace(min=0.0, max=0.0, promise=space.promise if is_promised else None)
        swing = self.plain.swing(space, {}, as_drawn=space.promise is not None)
        return one_side(space, swing, side)

    def add_reach(
        self,
        space: Requirement,
        reach: Terms,
        fixed_reach: float,
        start: float = 0.0,
        *,
        is_limited: bool = True,
    ) -> None:
        """space + reach ≥ low and space + start ≤ high; or the mirror, if it lowers the chain.

        `reach` and `start` are the most and the least by which the closing link moves the chain.
        If its reach is not limited, no assembly is a reject for needing more.
        """
        roles: dict[Side, tuple[Role, Role]] = {
            "min": ("low space", "low reach"),
            "max": ("high space", "high reach"),
        }
        way = 1.0 if self.closer.raises else -1.0
        for side, (alone, reached) in roles.items():
            is_adjusted = side == self.adjusted
            row = self.to_window(space, side, is_promised=is_limited or not is_adjusted)
            self.plain.add(self.chain, AS_MADE, alone, row._replace(min=None, max=None))
            row = row._replace(
                terms=summed((1, row.terms), (way, reach if is_adjusted else {})),
                constant=row.constant + way * (fixed_reach if is_adjusted else start),
                aim="within" if is_adjusted else None,
            )
            self.plain.add(self.chain, AS_MADE, reached, self.plus_end(row, side, -1), widening=0.0)

    def add_state(self, state: str, factors: Factors) -> None:
        """k·(as set) + Σ ξ·(k_link − k)·L, with k the closing link's own growth.

        Of the other links only their difference in growth is left, which is taken at its worst.
        """
        own = factors.get(self.closer.link, 1.0)
        terms = {name: xi * (factors.get(name, 1.0) - own) for name, xi in self.others.items()}
        terms = {name: xi for name, xi in terms.items() if xi}
        if isinstance(self.closer.how, Shim):
            terms[self.closer.link] = self.xi * own
        constant = self.chain.constant * (1 - own)
        row = self.chain._replace(terms=terms, constant=constant, t=None, promise=None)
        for side in self.ends:
            limit = self.plus_end(one_side(row, self.plain.swing(row, factors), side), side, own)
            self.plain.add(self.chain, state, side, limit._replace(aim=None), widening=0.5)


def _add_shim(sides: _Sides, shim: Shim, count: int) -> tuple[str, ...]:
    """The shim's link keeps only its field. The sizes are nominals that lie at its lower limit."""
    plain, chain, name, xi = sides.plain, sides.chain, sides.closer.link, sides.xi
    link = plain.links[name]
    estimate = plain.estimates.pop(name, link.nominal or 0.0)
    plain.links[name] = link._replace(nominal=0.0, worst_case=True)
    divided = {other: weight / count for other, weight in sides.others.items()}
    _add_cap(sides, divided | {name: xi}, chain.allowed_spread)

    lower, size = plain.edge(name, "lower"), limit_link(plain.links[name], "lower")
    first, known = shim.sizes[0] if shim.sizes else sides.closer.first, list[str]()
    thinnest: Terms = {lower: 1.0}
    if first is None:
        known.append(plain.solved(size, f"{name} (size 1)", estimate))
        thinnest = {known[0]: 1.0}
    step, start = Terms(), 0.0
    if shim.sizes:
        thin, thick, fixed_step = sides.closer.run or next(runs_in(shim.sizes))
        start, fixed_reach = thin - shim.sizes[0], thick - shim.sizes[0]
    elif shim.step or count == 1:
        fixed_step = shim.step or 0.0
        fixed_reach = (count - 1) * fixed_step
    else:
        second = estimate + chain.allowed_spread / abs(xi)
        known.append(plain.solved(size, f"{name} (size 2)", second))
        step, fixed_step = summed((1, {known[-1]: 1.0}), (-1, thinnest)), -(first or 0.0)
        fixed_reach = (count - 1) * fixed_step
        sides.rule("order", step, constant=fixed_step, min=0.0)
    sides.limit_step(step, fixed_step, aim=None if step else "within")
    least = shim.thinnest or plain.stated.resolution
    sides.rule("amount", thinnest, constant=first or 0.0, min=least)
    space = chain._replace(
        terms=summed((1, sides.others), (xi, thinnest), (-xi, {lower: 1.0})),
        constant=chain.constant + xi * (first or 0.0),
    )
    sides.add_reach(
        space, summed((abs(xi) * (count - 1), step)), abs(xi) * fixed_reach, abs(xi) * start
    )
    return tuple(known)


def _add_cap(sides: _Sides, terms: Terms, room: float) -> None:
    """Limit the spread of these terms to the room that the shims or the fitting can take up.

    n sizes take up n times the room that the shim's own field leaves. Fitting takes up its
    `max_removed` beside the chain's own room.

    The other rows imply this, but it tells the allocator at once how wide each link can be. Where
    the formula need not hold, it asks much less.
    """
    plain, chain = sides.plain, sides.chain
    cap = chain._replace(terms=terms, min=None, max=None, tolerance=room)
    if chain.t is not None:
        space = chain._replace(terms=sides.others)
        may_fail = not chain.uses_formula or is_bounded(plain.stated, space)
        # No law is so short-tailed that its true band is narrower than this.
        cap = cap._replace(t=min(chain.t / 5, 1.0) if may_fail else chain.t, promise=None)
    plain.add(chain, AS_MADE, "cap", cap._replace(is_stand_in=True))


def _add_fitted(sides: _Sides, fitted: Fitted) -> tuple[str, ...]:
    plain, link = sides.plain, sides.plain.links[sides.closer.link]
    removed = plain.solved(_NUMBER._replace(grain=link.grain), f"{link.name} (removed)", 0.0)
    keys = {"min": 0.0, "max": fitted.max_removed, "cost_per_unit": fitted.cost_per_unit}
    sides.rule("amount", {removed: 1.0}, aim="min", **keys)
    sides.limit_step({}, 0.0, aim="within")
    gets_thinner = sides.closer.raises == (sides.xi < 0)
    # Something must be left of it. A link written about 0 is an allowance, with no thickness.
    has_thickness = gets_thinner and (link.nominal is None or link.nominal > 0)
    if has_thickness or fitted.thinnest is not None:
        least = fitted.thinnest or (plain.stated.resolution if has_thickness else 0.0)
        sides.rule("amount", {plain.edge(link.name, "lower"): 1.0}, min=least)
        if gets_thinner:
            _add_thinnest(sides, least)
    is_limited = fitted.max_removed is not None
    if fitted.max_removed is not None:
        room = sides.chain.allowed_spread + abs(sides.xi) * fitted.max_removed
        _add_cap(sides, sides.chain.terms, room)
    sides.add_reach(sides.chain, {removed: abs(sides.xi)}, 0.0, is_limited=is_limited)
    return (removed,)


def _add_thinnest(sides: _Sides, least: float) -> None:
    """With the link fitted down to its least thickness, the chain must reach the window.

    What is left of the link depends on the space alone, and not on how thick it was made.
    """
    chain, side = sides.chain, sides.adjusted
    space = chain._replace(terms=sides.others, constant=chain.constant + sides.xi * least)
    row = sides.plus_end(sides.to_window(space, side, is_promised=True), side, -1)
    sides.plain.add(chain, AS_MADE, "thinnest", row._replace(aim="within"), widening=0.0)
