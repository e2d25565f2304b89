"""State a chain that is closed at assembly, by a shim or by fitting, as plain chains.

The space is what the other links leave for the shim or fitted link. The assembler measures it at 20
°C, and then picks a shim or removes stock to put the chain within a window. The two ends of the
window are solved for. It must suit every temperature, and the shims or the stock must reach it from
every space.
"""

from tolopt.resolve.assembly.counts import list_runs
from tolopt.resolve.assembly.plain import CloserLinks, NetworkBuilder, Role
from tolopt.resolve.assembly.rows import Side, Terms, build_side_row, sum_weighted_terms
from tolopt.resolve.features import AS_MADE, Closer, Factors
from tolopt.resolve.network import ResolvedChain, ResolvedLink, make_edge_link, make_plain_chain
from tolopt.resolve.risk_rules import is_bounded
from tolopt.schema.assembly import Fitted, Shim

_UNKNOWN = ResolvedLink(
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
"""A template for a link that is only a number to solve for: no tolerance, process or scatter."""

# The window is no size that anyone makes, but the solver rounds all that it solves for. So the
# window gets steps this much finer than those of the shim or fitted link.
_WINDOW_STEPS = 20


def add_closed_chain(
    builder: NetworkBuilder,
    chain: ResolvedChain,
    closer: Closer,
    states: dict[str, Factors],
    count: int,
) -> None:
    """Add the links and chains that state a closed chain. `count` is a shim's number of sizes."""
    number = _UNKNOWN._replace(grain=builder.links[closer.link].grain / _WINDOW_STEPS)
    low = builder.add_solved_link(number, f"{chain.name} (set from)", 0.0)
    high = builder.add_solved_link(number, f"{chain.name} (set to)", 0.0)
    window = _Window(builder, chain, closer, low, high)
    if isinstance(closer.how, Shim):
        amounts = _add_shim(window, closer.how, count)
    else:
        amounts = _add_fitted(window, closer.how)
    for state, factors in states.items():
        window.add_state(state, factors)
    builder.closings[chain.name] = CloserLinks(low, high, amounts)


class _Window:
    """The window of a closed chain. Its methods add the rows that tie the chain to its two ends.

    `low` and `high` name the links for those ends.
    """

    def __init__(
        self, builder: NetworkBuilder, chain: ResolvedChain, closer: Closer, low: str, high: str
    ) -> None:
        self.builder, self.chain, self.closer = builder, chain, closer
        self.ends: dict[Side, str] = {"min": low, "max": high}
        self.limits: dict[Side, float] = {"min": chain.min or 0.0, "max": chain.max or 0.0}
        self.xi = chain.terms[closer.link]
        self.others = {name: xi for name, xi in chain.terms.items() if name != closer.link}
        self.adjusted: Side = "min" if closer.raises else "max"
        """The end of the window that thicker shims or more fitting must reach."""

    def add_rule(self, role: Role, terms: Terms, **keys: float | str | None) -> None:
        """Add a worst-case row at 20 °C. `keys` set further fields, such as `min` or `aim`."""
        row = make_plain_chain("", terms)._replace(**keys)  # type: ignore[arg-type]
        self.builder.add_row(self.chain, AS_MADE, role, row, widening=0.0)

    def add_window_end(self, row: ResolvedChain, side: Side, weight: float) -> ResolvedChain:
        """Return the row plus `weight` times one end of the window, in the chain's unit."""
        terms = sum_weighted_terms((1, row.terms), (weight * abs(self.xi), {self.ends[side]: 1.0}))
        return row._replace(terms=terms, constant=row.constant + weight * self.limits[side])

    def limit_step(self, step: Terms, fixed_step: float, aim: str | None) -> None:
        """Add the row that makes the window at least one step between sizes wide.

        The step is the terms in `step` plus the constant `fixed_step`.
        """
        ends = {self.ends["min"]: 1.0, self.ends["max"]: -1.0}
        width = (self.limits["max"] - self.limits["min"]) / abs(self.xi)
        self.add_rule(
            "step",
            sum_weighted_terms((1, step), (1, ends)),
            constant=fixed_step,
            max=width,
            aim=aim,
        )

    def compare_with_zero(
        self, space: ResolvedChain, side: Side, *, is_promised: bool
    ) -> ResolvedChain:
        """Return the row space − play ≥ 0 for `min`, or space + play ≤ 0 for `max`.

        The caller then subtracts that end of the window. `is_promised` keeps the promise on risk.
        """
        space = space._replace(min=0.0, max=0.0, promise=space.promise if is_promised else None)
        swing = self.builder.build_swing(space, {}, as_drawn=space.promise is not None)
        return build_side_row(space, swing, side)

    def add_reach(
        self,
        space: ResolvedChain,
        reach: Terms,
        fixed_reach: float,
        start: float = 0.0,
        *,
        is_limited: bool = True,
    ) -> None:
        """Add the rows by which the shims or the stock reach the window from every space.

        They are space + reach ≥ low and space + start ≤ high, or their mirror image if adjusting
        lowers the chain. The most by which adjusting moves the chain is `reach` plus `fixed_reach`,
        and the least is `start`. If the reach is not limited, no assembly is a reject for needing
        more.
        """
        roles: dict[Side, tuple[Role, Role]] = {
            "min": ("low space", "low reach"),
            "max": ("high space", "high reach"),
        }
        direction = 1.0 if self.closer.raises else -1.0
        for side, (space_role, reach_role) in roles.items():
            is_adjusted = side == self.adjusted
            row = self.compare_with_zero(space, side, is_promised=is_limited or not is_adjusted)
            self.builder.add_row(self.chain, AS_MADE, space_role, row._replace(min=None, max=None))
            row = row._replace(
                terms=sum_weighted_terms((1, row.terms), (direction, reach if is_adjusted else {})),
                constant=row.constant + direction * (fixed_reach if is_adjusted else start),
                aim="within" if is_adjusted else None,
            )
            self.builder.add_row(
                self.chain, AS_MADE, reach_role, self.add_window_end(row, side, -1), widening=0.0
            )

    def add_state(self, state: str, factors: Factors) -> None:
        """Add the rows that keep the window within the chain's limits at one temperature.

        There the chain is k·(its value as set) + Σ ξ·(k_link − k)·L, where k is the growth factor
        of the shim or fitted link. So of the other links only their difference in growth is left,
        and that is taken at its worst.
        """
        growth = factors.get(self.closer.link, 1.0)
        terms = {name: xi * (factors.get(name, 1.0) - growth) for name, xi in self.others.items()}
        terms = {name: xi for name, xi in terms.items() if xi}
        if isinstance(self.closer.how, Shim):
            terms[self.closer.link] = self.xi * growth
        constant = self.chain.constant * (1 - growth)
        row = self.chain._replace(terms=terms, constant=constant, t=None, promise=None)
        for side in self.ends:
            side_row = build_side_row(row, self.builder.build_swing(row, factors), side)
            limit = self.add_window_end(side_row, side, weight=growth)
            self.builder.add_row(self.chain, state, side, limit._replace(aim=None), widening=0.5)


def _add_shim(window: _Window, shim: Shim, count: int) -> tuple[str, ...]:
    """Add the rows of a shim with `count` sizes, and return the links for its solved sizes.

    The shim's own link keeps only its tolerance field, about a nominal of 0. Each size is a nominal
    that lies at the field's lower limit.
    """
    builder, chain, name, xi = window.builder, window.chain, window.closer.link, window.xi
    link = builder.links[name]
    estimate = builder.estimates.pop(name, link.nominal or 0.0)
    builder.links[name] = link._replace(nominal=0.0, worst_case=True)
    divided = {other: weight / count for other, weight in window.others.items()}
    _add_cap(window, divided | {name: xi}, chain.allowed_spread)

    lower, size_template = (
        builder.add_edge(name, "lower"),
        make_edge_link(builder.links[name], "lower"),
    )
    first = shim.sizes[0] if shim.sizes else window.closer.first
    solved_sizes: list[str] = []
    thinnest: Terms = {lower: 1.0}
    if first is None:
        solved_sizes.append(builder.add_solved_link(size_template, f"{name} (size 1)", estimate))
        thinnest = {solved_sizes[0]: 1.0}
    step, start = Terms(), 0.0
    if shim.sizes:
        run_first, run_last, fixed_step = window.closer.run or next(list_runs(shim.sizes))
        start, fixed_reach = run_first - shim.sizes[0], run_last - shim.sizes[0]
    elif shim.step or count == 1:
        fixed_step = shim.step or 0.0
        fixed_reach = (count - 1) * fixed_step
    else:
        second = estimate + chain.allowed_spread / abs(xi)
        solved_sizes.append(builder.add_solved_link(size_template, f"{name} (size 2)", second))
        step, fixed_step = (
            sum_weighted_terms((1, {solved_sizes[-1]: 1.0}), (-1, thinnest)),
            -(first or 0.0),
        )
        fixed_reach = (count - 1) * fixed_step
        window.add_rule("order", step, constant=fixed_step, min=0.0)
    window.limit_step(step, fixed_step, aim=None if step else "within")
    least = shim.thinnest or builder.stated.resolution
    window.add_rule("amount", thinnest, constant=first or 0.0, min=least)
    space = chain._replace(
        terms=sum_weighted_terms((1, window.others), (xi, thinnest), (-xi, {lower: 1.0})),
        constant=chain.constant + xi * (first or 0.0),
    )
    window.add_reach(
        space,
        reach=sum_weighted_terms((abs(xi) * (count - 1), step)),
        fixed_reach=abs(xi) * fixed_reach,
        start=abs(xi) * start,
    )
    return tuple(solved_sizes)


def _add_cap(window: _Window, terms: Terms, room: float) -> None:
    """Add a redundant row that limits the spread of these terms to what can be taken up.

    n sizes take up n times the room that the shim's own field leaves. Fitting takes up its
    `max_removed` beside the chain's own room.

    The other rows imply this, but it tells the solver at once how wide each link can be. Where the
    formula need not hold, the row asks much less.
    """
    builder, chain = window.builder, window.chain
    cap = chain._replace(terms=terms, min=None, max=None, tolerance=room)
    if chain.t is not None:
        space = chain._replace(terms=window.others)
        may_fail = not chain.uses_formula or is_bounded(builder.stated, space)
        # No law is so short-tailed that its true band is narrower than this.
        cap = cap._replace(t=min(chain.t / 5, 1.0) if may_fail else chain.t, promise=None)
    builder.add_row(chain, AS_MADE, "cap", cap._replace(is_stand_in=True))


def _add_fitted(window: _Window, fitted: Fitted) -> tuple[str, ...]:
    """Add the rows of a fitted link. Return the link for the most that is removed from it."""
    builder, link = window.builder, window.builder.links[window.closer.link]
    removed = builder.add_solved_link(
        _UNKNOWN._replace(grain=link.grain), f"{link.name} (removed)", 0.0
    )
    keys = {"min": 0.0, "max": fitted.max_removed, "cost_per_unit": fitted.cost_per_unit}
    window.add_rule("amount", {removed: 1.0}, aim="min", **keys)
    window.limit_step({}, 0.0, aim="within")
    gets_thinner = window.closer.raises == (window.xi < 0)
    # Something must be left of it. A link written about 0 is an allowance, with no thickness.
    has_thickness = gets_thinner and (link.nominal is None or link.nominal > 0)
    if has_thickness or fitted.thinnest is not None:
        least = fitted.thinnest or (builder.stated.resolution if has_thickness else 0.0)
        window.add_rule("amount", {builder.add_edge(link.name, "lower"): 1.0}, min=least)
        if gets_thinner:
            _add_thinnest(window, least)
    is_limited = fitted.max_removed is not None
    if fitted.max_removed is not None:
        room = window.chain.allowed_spread + abs(window.xi) * fitted.max_removed
        _add_cap(window, window.chain.terms, room)
    window.add_reach(window.chain, {removed: abs(window.xi)}, 0.0, is_limited=is_limited)
    return (removed,)


def _add_thinnest(window: _Window, least: float) -> None:
    """Add the row by which the chain reaches the window with the link fitted down to `least`.

    What is left of the link depends on the space alone, and not on how thick it was made.
    """
    chain, side = window.chain, window.adjusted
    space = chain._replace(terms=window.others, constant=chain.constant + window.xi * least)
    row = window.add_window_end(window.compare_with_zero(space, side, is_promised=True), side, -1)
    window.builder.add_row(chain, AS_MADE, "thinnest", row._replace(aim="within"), widening=0.0)
