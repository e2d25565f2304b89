"""A chain that is closed at assembly, by a shim or by fitting, as plain chains.

The assembler measures at 20 °C, and puts the chain between `low` and `high`, two solved nominals.
They must suit every temperature, and the shims or the stock must reach them from every space.
"""

from tolopt.network.assembly.counts import runs_in
from tolopt.network.assembly.plain import Closing, Plain, Role
from tolopt.network.assembly.rows import Side, Terms, one_side, summed
from tolopt.network.features import AS_MADE, Closer, Factors
from tolopt.network.model import Dimension, Requirement, limit_link, plain_chain
from tolopt.problem.assembly import Fitted, Shim

_NUMBER = Dimension(
    *("", None, 0.0, (0.0, 0.0), 0.0, 0.5, False, True, (), "", "", None, None),
    *("normal", 0.0, 0.0, False),
)
"""A link with no tolerance, process or scatter."""


def add_closed(
    plain: Plain, chain: Requirement, closer: Closer, states: dict[str, Factors], count: int
) -> None:
    link = plain.links[closer.link]
    # Half of a symmetric shim's field lies on each side, so the window may end on half a step.
    number = _NUMBER._replace(grain=link.grain / (2 if link.is_symmetric else 1))
    low = plain.solved(number, f"{chain.name} (set from)", chain.min or 0.0)
    high = plain.solved(number, f"{chain.name} (set to)", chain.max or 0.0)
    sides = _Sides(plain, chain, closer, low, high)
    if isinstance(closer.how, Shim):
        amounts = _add_shim(sides, closer.how, count)
    else:
        amounts = _add_fitted(sides, closer.how)
    for state, factors in states.items():
        sides.add_state(state, factors)
    plain.closings[chain.name] = Closing(low, high, amounts)


class _Sides:
    def __init__(
        self, plain: Plain, chain: Requirement, closer: Closer, low: str, high: str
    ) -> None:
        self.plain, self.chain, self.closer = plain, chain, closer
        self.ends: dict[Side, str] = {"min": low, "max": high}
        self.xi = chain.terms[closer.link]
        self.others = {name: xi for name, xi in chain.terms.items() if name != closer.link}

    def rule(self, role: Role, terms: Terms, **keys: float | str | None) -> None:
        row = plain_chain("", terms)._replace(**keys)  # type: ignore[arg-type]
        self.plain.add(self.chain, AS_MADE, role, row, widening=0.0)

    def add_reach(
        self, space: Requirement, reach: Terms, fixed_reach: float, start: float = 0.0
    ) -> None:
        """space ≥ low and space − reach ≤ high; or, if the link raises the chain, the mirror.

        The link always moves the chain by `start` at least.
        """
        swing = self.plain.swing(space, {})
        roles: dict[Side, tuple[Role, Role]] = {
            "min": ("low space", "low reach"),
            "max": ("high space", "high reach"),
        }
        for side, (alone, reached) in roles.items():
            row = one_side(space._replace(min=0.0, max=0.0), swing, side)
            self.plain.add(self.chain, AS_MADE, alone, row._replace(min=None, max=None))
            is_adjusted = (side == "min") == self.closer.raises
            way = 1.0 if self.closer.raises else -1.0
            row = row._replace(
                terms=summed(
                    (1, row.terms),
                    (way, reach if is_adjusted else {}),
                    (-1, {self.ends[side]: 1.0}),
                ),
                constant=row.constant + way * (fixed_reach if is_adjusted else start),
                aim="within" if is_adjusted else None,
            )
            self.plain.add(self.chain, AS_MADE, reached, row, widening=0.0)

    def add_state(self, state: str, factors: Factors) -> None:
        """k·(as set) + Σ ξ·(k_link − k)·L, with k the closing link's own growth.

        Of the other links only their difference in growth is left, which is taken at its worst.
        """
        own = factors.get(self.closer.link, 1.0)
        terms = {name: xi * (factors.get(name, 1.0) - own) for name, xi in self.others.items()}
        terms = {name: xi for name, xi in terms.items() if xi}
        if isinstance(self.closer.how, Shim):
            terms[self.closer.link] = self.xi * own
        row = self.chain._replace(terms=terms, constant=self.chain.constant * (1 - own), t=None)
        for side, end in self.ends.items():
            limit = one_side(row, self.plain.swing(row, factors), side)
            limit = limit._replace(terms=limit.terms | {end: own}, aim=None)
            self.plain.add(self.chain, state, side, limit, widening=0.5)


def _add_shim(sides: _Sides, shim: Shim, count: int) -> tuple[str, ...]:
    """The shim's link keeps only its field. The sizes are nominals that lie at its lower limit."""
    plain, chain, name, xi = sides.plain, sides.chain, sides.closer.link, sides.xi
    link = plain.links[name]
    estimate = plain.estimates.pop(name, link.nominal or 0.0)
    plain.links[name] = link._replace(nominal=0.0, worst_case=True)
    # n sizes take up n times the room that the shim's own field leaves.
    cap = {other: own / count for other, own in sides.others.items()} | {name: xi}
    room = chain._replace(terms=cap, min=None, max=None, tolerance=chain.allowed_spread)
    plain.add(chain, AS_MADE, "cap", room)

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
        known.append(plain.solved(size, f"{name} (size 2)", estimate + chain.allowed_spread))
        step, fixed_step = summed((1, {known[-1]: 1.0}), (-1, thinnest)), -(first or 0.0)
        fixed_reach = (count - 1) * fixed_step
        sides.rule("order", step, constant=fixed_step, min=0.0)
    window = {sides.ends["min"]: 1.0, sides.ends["max"]: -1.0}
    rise = summed((abs(xi), step), (1, window))
    sides.rule("step", rise, constant=abs(xi) * fixed_step, max=0.0, aim=None if step else "within")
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


def _add_fitted(sides: _Sides, fitted: Fitted) -> tuple[str, ...]:
    plain, link = sides.plain, sides.plain.links[sides.closer.link]
    removed = plain.solved(_NUMBER._replace(grain=link.grain), f"{link.name} (removed)", 0.0)
    keys = {"min": 0.0, "max": fitted.max_removed, "cost_per_unit": fitted.cost_per_unit}
    sides.rule("amount", {removed: 1.0}, aim="min", **keys)
    sides.rule("step", {sides.ends["min"]: 1.0, sides.ends["max"]: -1.0}, max=0.0)
    # Something must be left of it. A link written about 0 is an allowance, with no thickness.
    if sides.closer.raises == (sides.xi < 0) and (link.nominal is None or link.nominal > 0):
        least = fitted.thinnest or plain.stated.resolution
        sides.rule("amount", {plain.edge(link.name, "upper"): 1.0, removed: -1.0}, min=least)
        sides.rule("amount", {plain.edge(link.name, "lower"): 1.0}, min=least)
    sides.add_reach(sides.chain, {removed: abs(sides.xi)}, 0.0)
    return (removed,)
