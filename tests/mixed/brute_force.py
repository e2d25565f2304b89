"""Judges a printed answer, and finds the optimum by trying every process and width.

Nothing here or in `links` and `chains` imports tolopt. Solved nominals and free fields are both
called moves: whole numbers of rounding steps, of which a problem has two at most.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from tests.mixed.chains import read_chains
from tests.mixed.links import BAND_EDGES, MILLIMETRES, band_of, on_grid, read_links, sharing_with

_FAR = 10**6  # steps; stands in for no limit on a move
_NEAR = 150  # steps; no generated window lets a move go further


class Optimum(NamedTuple):
    cost: float = math.inf
    sizes: str = ""
    """The allocation in words, for a disagreement's reason."""


class Limit(NamedTuple):
    """first·(the first move) + second·(the second) <= room, with a room for each allocation."""

    first: float
    second: float
    room: np.ndarray


class BruteForce:
    def __init__(self, data):
        self.unit, self.step = data.get("unit", "mm"), data["resolution"]
        self.extra_cost = sum(data.get("extra_costs", {}).values())
        self.links = read_links(data)
        self.chains = read_chains(data, self.links)
        self.leaders = [link for link in self.links.values() if link.leader == link.name]
        self.movers = [link for link in self.leaders if link.moves_with]
        self.banded = [
            link for link in self.movers if link.nominal is None and link.reads_tables_at_nominal
        ]
        self.nonlinear = any(chain.form.curve for chain in self.chains.values())
        self.rates = {}
        for name, chain in self.chains.items():
            rates = [chain.rate(link.name) * self.step for link in self.movers]
            self.rates[name] = np.array(rates + [0.0] * (2 - len(rates)))

    # One printed answer

    def faults(self, answer):
        """What is wrong with a result's JSON, as pairs of a kind and a reason."""
        printed = answer["links"]
        faults = [
            ("size", f"{name} = {printed[name]['dim']} {reason}")
            for name, link in self.links.items()
            if (reason := self._misfit(link, printed))
        ]
        fields = {
            name: (size["nominal"] + size["lower"], size["nominal"] + size["upper"])
            for name, size in printed.items()
        }
        priced = 0.0
        for name, chain in self.chains.items():
            least, most = chain.judged_limits(fields)
            dust = 10 * self._dust(chain, least, most, lenient=True)
            if not all(slack >= -dust for _, slack in _slacks(chain, least, most)):
                faults.append(("broken", f"{name} comes to {least:.9g} to {most:.9g}"))
            faults += _misreported(chain, fields, answer["chains"][name])
            priced += chain.price * chain.priced_limit(fields) if chain.price else 0.0
        if not any(kind == "size" for kind, _ in faults):
            cost = self._making_cost(printed) + priced
            if not math.isclose(answer["cost"], cost, rel_tol=1e-6 if self.nonlinear else 1e-8):
                faults.append(("costing", f"it says {answer['cost']:.9g}, but costs {cost:.9g}"))
        return faults

    def _purchase(self, link, printed):
        """The offer and cost of the link's printed width at its leader's printed size, or None."""
        leader, size = self.links[link.leader], printed[link.leader]
        if leader.reads_tables_at_nominal and not band_of(size["nominal"], self.unit):
            return None
        width = printed[link.name]["upper"] - printed[link.name]["lower"]
        for offer in leader.offers(size["nominal"], sharing_with(self.links, leader.name)):
            matches = np.isclose(offer.widths, width, rtol=1e-8, atol=0)
            if offer.process == size["process"] and matches.any():
                return offer, offer.costs[matches][0]
        return None

    def _misfit(self, link, printed):
        size, leader = printed[link.name], printed[link.leader]
        width = size["upper"] - size["lower"]
        if link.nominal is not None and size["nominal"] != link.nominal:
            return "has left its written nominal"
        if link.nominal is None and not on_grid(size["nominal"], link.step):
            return "has a nominal off the grid"
        if link.nominal is None and size["nominal"] != leader["nominal"]:
            return "has not its leader's nominal"
        if not math.isclose(width, leader["upper"] - leader["lower"], rel_tol=1e-8):
            return "has not its leader's width"
        if link.free and not (
            on_grid(size["lower"], link.step) and size["lower"] == leader["lower"]
        ):
            return "has its free field off the grid, or apart from its leader's"
        if not link.free and abs(size["upper"] - link.deviations(width)[0]) > 1e-8 * width:
            return "is not placed as written"
        if self._purchase(link, printed) is None:
            return f"has a width that {size['process'] or 'it'} does not offer at that size"
        return None

    def _making_cost(self, printed):
        cost, setups = self.extra_cost, {}
        for link in self.links.values():
            offer, each = self._purchase(link, printed)
            cost += link.quantity * each
            setups[offer.process] = offer.setup_cost
        return cost + sum(setups.values())

    def _dust(self, chain, least, most, lenient):
        """By how much a limit may be passed.

        A linear chain that is exactly full holds. The extremes of a curve come from a search, here
        and in tolopt, so a near thing is left open: allowed in an answer, not demanded of one.
        """
        if chain.form.curve:
            return (1e-6 if lenient else -1e-6) * (most - least)
        return 1e-8 * self.step

    # The rule on stock

    def _can_grow(self, direction, bounding):
        """Whether moves can raise direction·moves without end, within these chains' limits."""
        # Coefficients are small multiples of 1/2, so every edge of the cone is among these.
        rays = np.array(list(itertools.product(range(-8, 9), repeat=2)))
        for chain in bounding:
            for sign in _sides(chain):
                rays = rays[sign * (rays @ self.rates[chain.name]) >= -1e-9 * self.step]
        return bool((rays @ direction > 1e-9 * self.step).any())

    def stock_chains(self):
        """The one-sided chains whose slack only a `surplus` or `none` chain bounds, if any does."""
        firm = [chain for chain in self.chains.values() if chain.aim not in ("surplus", "none")]
        return [
            name
            for name, chain in self.chains.items()
            if len(sides := _sides(chain)) == 1
            and self._can_grow(sides[0] * self.rates[name], firm)
        ]

    def is_open_ended(self):
        """Whether a move can go any distance, in which case `optimum` follows it only so far."""
        ways = ([1, 0], [-1, 0], [0, 1], [0, -1])[: 2 * len(self.movers)]
        return any(self._can_grow(self.step * np.array(way), self.chains.values()) for way in ways)

    def bands_of(self, answer):
        nominals = {link.name: answer["links"][link.name]["nominal"] for link in self.banded}
        return {name: self._signed_band(nominal) for name, nominal in nominals.items()}

    def _signed_band(self, nominal):
        return int(math.copysign(band_of(nominal, self.unit), nominal))

    # The optimum

    def optimum(self, on_limit=(), bands=None, lenient=False):
        """The cheapest allocation, with the `on_limit` chains on their limits and in `bands`."""
        every = [bands] if bands is not None else self._band_choices()
        return min(self._optimum_in(chosen, on_limit, lenient) for chosen in every)

    def _band_choices(self):
        """The bands about where the limits put each nominal, and one more if stock can reach it."""
        if not self.banded:
            return [{}]
        points = {name: (link.nominal or 0.0,) * 2 for name, link in self.links.items()}
        solved = np.array([link.nominal is None for link in self.movers] + [False])[:2]
        limited = [chain for chain in self.chains.values() if _sides(chain)]
        gaps = [
            (chain.max if chain.min is None else chain.min) - chain.true_limits(points)[0]
            for chain in limited
        ]
        rates = [self.rates[chain.name] * solved for chain in limited]
        moves = np.linalg.lstsq(np.array(rates), np.array(gaps), rcond=None)[0]
        beyond, choices = int(self.is_open_ended()), []
        for link in self.banded:
            move = moves[self.movers.index(link)]
            low, high = (self._signed_band((move + way) * self.step) for way in (-_NEAR, _NEAR))
            choices.append([band for band in range(low - beyond, high + beyond + 1) if band])
        names = [link.name for link in self.banded]
        return [dict(zip(names, one, strict=True)) for one in itertools.product(*choices)]

    def _steps_in(self, band):
        """The least and greatest move that put a nominal in a signed band."""
        step = self.step * MILLIMETRES[self.unit]
        over, top = (math.floor(edge / step + 1e-7) for edge in BAND_EDGES[abs(band) - 1 :][:2])
        return (over + 1, top) if band > 0 else (-top, -over - 1)

    def _allocations(self, bands):
        """Each leader's widths, along an axis of its own, and the cost of every combination."""
        widths, cost, used = {}, self.extra_cost, {}
        for axis, link in enumerate(self.leaders):
            sharing = sharing_with(self.links, link.name)
            in_band = link.name in bands and self._steps_in(bands[link.name])[1] * self.step
            offers = link.offers(in_band or link.nominal, sharing)
            shape = [-1 if other == axis else 1 for other in range(len(self.leaders))]
            widths[link.name] = np.concatenate([offer.widths for offer in offers]).reshape(shape)
            each = np.concatenate([offer.costs for offer in offers]).reshape(shape)
            cost = cost + each * sum(one.quantity for one in sharing)
            picks = np.repeat(range(len(offers)), [len(offer.widths) for offer in offers])
            for pick, offer in enumerate(offers):
                key = offer.process, offer.setup_cost
                used[key] = used.get(key, False) | (picks == pick).reshape(shape)
        return widths, cost + sum(setup_cost * where for (_, setup_cost), where in used.items())

    def _optimum_in(self, bands, on_limit, lenient):
        widths, making = self._allocations(bands)
        if not making.size:
            return Optimum()
        fields = {}
        for name, link in self.links.items():
            upper, lower = link.deviations(widths[link.leader])
            fields[name] = ((link.nominal or 0.0) + lower, (link.nominal or 0.0) + upper)

        # `cost` is with no move made. `floor` is the least that any move can bring it to.
        cost, floor, prices, limits = making, making, np.zeros(2), self._move_limits(bands)
        for name, chain in self.chains.items():
            if not _sides(chain) and chain.tolerance is None:
                continue
            least, most = chain.judged_limits(fields)
            rates, dust = self.rates[name], self._dust(chain, least, most, lenient)
            for sign, slack in _slacks(chain, least, most):
                limits.append(Limit(*(-sign * rates), slack + dust))
                if sign and name in on_limit:
                    one_step = min(self.step, abs(rates).max())
                    limits.append(Limit(*(sign * rates), one_step * (1 - 1e-4) - slack))
            if chain.price:
                most = chain.priced_limit(fields)
                cost, prices = cost + chain.price * most, prices + chain.price * rates
                floor = floor + chain.price * (chain.min + most - least)

        def flat(values):
            return np.broadcast_to(values, making.shape).ravel()

        limits = [limit._replace(room=flat(limit.room)) for limit in limits]
        best, row, moves = _cheapest(flat(cost), flat(floor), prices, limits)
        if row is None:
            return Optimum()
        sizes = [f"T({name}) = {flat(width)[row]:.6g}" for name, width in widths.items()]
        for link, move in zip(self.movers, moves, strict=False):
            sizes.append(
                f"{'lower' if link.free else 'nominal'}({link.name}) = {move * self.step:.9g}"
            )
        return Optimum(best, ", ".join(sizes))

    def _move_limits(self, bands):
        ranges = [
            self._steps_in(bands[link.name]) if link.name in bands else (-_FAR, _FAR)
            for link in self.movers
        ]
        (low, high), (second_low, second_high) = [*ranges, (0, 0), (0, 0)][:2]
        first = [Limit(1, 0, high), Limit(-1, 0, -low)]
        return [*first, Limit(0, 1, second_high), Limit(0, -1, -second_low)]


def _sides(chain):
    """+1 for a `min` and −1 for a `max`: the way in which the chain gains slack."""
    return [sign for sign, limit in ((1, chain.min), (-1, chain.max)) if limit is not None]


def _slacks(chain, least, most):
    slacks = [(sign, least - chain.min if sign > 0 else chain.max - most) for sign in _sides(chain)]
    return slacks + ([] if chain.tolerance is None else [(0, chain.tolerance - (most - least))])


def _misreported(chain, fields, printed):
    expected = []
    if chain.form.curve != "max":  # a corner has no one linearisation
        # The formula's limits are shown, unless a linear chain holds only by its worst case.
        shown = chain.linearised_limits(fields, by_formula=True)
        if not (chain.form.curve and chain.exact) and printed.get("ok"):
            is_broken = any(slack < -1e-9 for _, slack in _slacks(chain, *shown))
            shown = chain.linearised_limits(fields, by_formula=not is_broken)
        expected.append(("limits", printed, shown))
    if chain.form.curve:
        expected.append(("true limits", printed["true"], chain.true_limits(fields)))
    faults = []
    for kind, said, (least, most) in expected:
        if math.isnan(most - least):
            continue
        close = (1e-3 if chain.form.curve else 1e-7) * (most - least) + 1e-9 * max(1, abs(most))
        ends = [said["min"], said["max"]] if said else [None, None]
        if None in ends or max(abs(ends[0] - least), abs(ends[1] - most)) > close:
            faults.append(
                (kind, f"{chain.name} is said to be {ends}, not {least:.9g} to {most:.9g}")
            )
    return faults


def _whole_range(limits):
    """The least and greatest whole x with rate·x <= room for every (rate, room)."""
    low, high, possible = -np.inf, np.inf, True
    for rate, room in limits:
        if abs(rate) < 1e-15:
            possible = possible & (room >= 0)
        elif rate > 0:
            high = np.minimum(high, np.floor(room / rate))
        else:
            low = np.maximum(low, np.ceil(room / rate))
    return low, np.where(possible, high, -np.inf)


def _first_move_range(limits):
    """Fourier–Motzkin: each pair of opposite limits on the second move limits the first."""
    alone = [(one.first, one.room) for one in limits if not one.second]
    for up, down in itertools.product(limits, repeat=2):
        if up.second > 0 > down.second:
            rate = up.first / up.second - down.first / down.second
            alone.append((rate, up.room / up.second - down.room / down.second + 1e-6))
    return _whole_range(alone)


def _cheapest(cost, floor, prices, limits):
    """The best cost, its allocation's row and its moves.

    The first move takes every value, and the second is then an interval whose cheaper end is best.
    """
    low, high = _first_move_range(limits)
    rows = np.flatnonzero(low <= high)
    rows = rows[np.argsort(floor[rows], kind="stable")]
    best = (math.inf, None, None)
    for start in range(0, len(rows), 64):
        some = rows[start : start + 64, None]
        if floor[some[0, 0]] >= best[0]:
            break
        # Only stock gives a longer range, and there the two ends are what matters.
        steps = np.arange(min((high[some] - low[some]).max() // 2 + 1, _NEAR))
        first = np.hstack([low[some] + steps, high[some] - steps]).clip(low[some], high[some])
        least, most = _whole_range(
            (one.second, one.room[some] - one.first * first) for one in limits if one.second
        )
        second = most if prices[1] < 0 else least
        costs = np.where(least <= most, cost[some] + prices[0] * first + prices[1] * second, np.inf)
        at = np.unravel_index(costs.argmin(), costs.shape)
        if costs[at] < best[0]:
            best = (float(costs[at]), some[at[0], 0], (first[at], second[at]))
    return best
