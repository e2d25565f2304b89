"""Work out each assembled chain's limits in every state, from the rows that state it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from tolopt.analysis.assembly.closers import (
    CloserSetting,
    convert_window_to_nominals,
    find_widest_window,
    read_setting,
)
from tolopt.analysis.assembly.picking import Pick, build_pick_table, compute_share_unserved
from tolopt.analysis.risk.ways import compute_room, describe_ways, find_worse_side
from tolopt.analysis.verdict import Verdict, judge_sizes
from tolopt.resolve.assembly.plain import ExpandedAssembly, ExpandedRow
from tolopt.resolve.network import Sizes
from tolopt.schema.assembly import Fitted
from tolopt.schema.result import Stacked
from tolopt.util.text import drop_float_error

_LOW_ROLES, _HIGH_ROLES = ("both", "min", "drawn min"), ("both", "max", "drawn max")
_SPREAD_ROLES = ("spread", "drawn spread")
_FLOAT_ERROR = 1e-6  # of a share: an answer that just fills its promise still keeps it


class Span(NamedTuple):
    """The range of a closing link in one state, with its play, and whether it holds there."""

    least: float
    most: float
    ok: bool

    @property
    def middle(self) -> float:
        """The value halfway between the least and the greatest."""
        return (self.least + self.most) / 2


class Envelope(NamedTuple):
    """The ranges that one of the user's chains takes in all its temperature states."""

    states: dict[str, Span]
    magnitude: float
    """The size of the numbers that were added up, which sets the float error."""

    @property
    def lowest(self) -> str:
        """The state in which the chain reaches its least value. Of equals, the first."""
        return min(self.states, key=lambda state: self._clean(self.states[state].least))

    @property
    def highest(self) -> str:
        """The state in which the chain reaches its greatest value. Of equals, the first."""
        return max(self.states, key=lambda state: self._clean(self.states[state].most))

    def _clean(self, value: float) -> float:
        return drop_float_error(value, 10 * self.magnitude)

    def stacked(self, state: str | None = None, *, known: bool = True) -> Stacked:
        """Return the limits in one state, or over all states, as a result shows them.

        If a nominal is not `known`, only the spread is given.
        """
        spans = list(self.states.values()) if state is None else [self.states[state]]
        return Stacked(
            min=self._clean(min(span.least for span in spans)) if known else None,
            max=self._clean(max(span.most for span in spans)) if known else None,
            spread=self._clean(max(span.most - span.least for span in spans)),
            ok=all(span.ok for span in spans),
        )


@dataclass(frozen=True)
class Envelopes:
    """The verdict on an expanded assembly, read back in terms of the user's chains.

    It gives each chain's envelope, its share of rejects, and how its shim or fitted link is set.
    Methods that take a `chain` want the name of one of the user's chains.
    """

    found: ExpandedAssembly
    """The expansion, which says what rows each of the user's chains has."""
    plain: Verdict
    """The verdict on the expanded network, as it was solved."""

    @classmethod
    def of(cls, found: ExpandedAssembly, sizes: Sizes) -> "Envelopes":
        """Judge an expansion at these sizes. An edge link that they lack takes its link's size."""
        edges = {name: sizes[link]._replace(offer=None) for name, link in found.edges.items()}
        all_sizes = edges | sizes
        return cls(
            found,
            judge_sizes(found.network, {name: all_sizes[name] for name in found.network.links}),
        )

    @cached_property
    def settings(self) -> dict[str, CloserSetting]:
        """How each chain that a shim or a fitted link closes is set, by the chain's name."""
        closed = self.found.closings
        return {name: read_setting(self.found, self.plain, self.widest, name) for name in closed}

    @cached_property
    def widest(self) -> Verdict:
        """The verdict with the assembler's full freedom: widest window, and most to remove."""
        nominals: dict[str, float] = {}
        for name, closing in self.found.closings.items():
            assert self.found.stated.features is not None
            window = find_widest_window(self.found, self.plain, name)
            nominals |= convert_window_to_nominals(self.found, name, window)
            how = self.found.stated.features.closers[name].how
            if isinstance(how, Fitted) and how.max_removed is not None:
                nominals[closing.amounts[0]] = how.max_removed
        return self._judge_with_nominals(nominals)

    @cached_property
    def settled(self) -> Verdict:
        """The verdict with what the printed shims or stock really give, not what the solver says.

        An unknown nominal counts as 0, which leaves every spread as it is.
        """
        nominals = {name: 0.0 for name, size in self.plain.sizes.items() if size.nominal is None}
        for name, setting in self.settings.items():
            nominals |= convert_window_to_nominals(
                self.found, name, self._find_assembled_range(name)
            )
            if not setting.sizes:
                nominals[self.found.closings[name].amounts[0]] = setting.removed
        return self._judge_with_nominals(nominals)

    def _find_assembled_range(self, chain: str) -> tuple[float, float]:
        """Return the least and the greatest value of a closed chain once it is assembled.

        Under a stated risk, a space that is in no row of the table is just one of the rejects that
        are allowed. So while the promise is kept, only the table's own rows count. A risk in % also
        needs the formula's range of spaces to lie between the two ends of the table.
        """
        setting, stated = self.settings[chain], self.found.stated.chains[chain]
        is_promised = stated.t and stated.promise and stated.promise.share < 1
        if not (setting.sizes and is_promised and self._keeps_promise(chain)):
            return setting.after
        if stated.uses_formula and not setting.reaches_every_space:
            return setting.after
        low, high = setting.window
        least, most = (min(max(end, low), high) for end in setting.after)
        return least, most

    def _keeps_promise(self, chain: str) -> bool:
        stated = self.found.stated.chains[chain]
        if stated.promise is None or stated.promise.share >= 1 or not stated.t:
            return True
        return self.share_rejected(chain) <= stated.promise.share * (1 + _FLOAT_ERROR)

    def _judge_with_nominals(self, nominals: dict[str, float]) -> Verdict:
        if not nominals:
            return self.plain
        sizes = {
            name: self.plain.sizes[name]._replace(nominal=nominal)
            for name, nominal in nominals.items()
        }
        return Verdict(self.plain.network, self.plain.stack, self.plain.sizes | sizes)

    @cached_property
    def tables(self) -> dict[str, list[Pick]]:
        """For each chain that a shim closes, the assembler's table as it is printed."""
        return {
            name: build_pick_table(setting, partial(self._is_promise_kept, name))
            for name, setting in self.settings.items()
            if setting.sizes
        }

    def _is_promise_kept(self, chain: str, table: list[Pick]) -> bool:
        """Return whether the assemblies that this table serves are enough to keep the promise."""
        promise = self.found.stated.chains[chain].promise
        if promise is None or promise.share >= 1:
            return True
        return self._compute_share_unserved(chain, table) <= promise.share * (1 + _FLOAT_ERROR)

    def _compute_share_unserved(self, chain: str, table: list[Pick]) -> float:
        """Return the share of assemblies for which this table has no shim."""
        rows = {row.role: row.name for row in self.found.rows[chain]}
        low, high, judge = rows["low space"], rows["high space"], self.plain.risks
        centres = judge.closing.centre
        means = float(centres[self.place[low]]), float(centres[self.place[high]])
        ways = judge.ways(low)[0], judge.ways(high)[1]
        share = compute_share_unserved(table, self.settings[chain], ways, means)
        if self.found.stated.chains[chain].inflation == 1:
            return share
        # A wider scatter puts fewer spaces into a gap near its middle, so the true one counts too.
        network, sizes = self.plain.network, self.plain.sizes
        as_made = [
            describe_ways(network, sizes, network.chains[row]._replace(inflation=1.0), mean, 0.0)
            for row, mean in zip((low, high), means, strict=True)
        ]
        ways = as_made[0][0], as_made[1][1]
        return max(share, compute_share_unserved(table, self.settings[chain], ways, means))

    @cached_property
    def place(self) -> dict[str, int]:
        """The index of each chain of the expanded network in the arrays of a verdict."""
        return {name: index for index, name in enumerate(self.plain.network.chains)}

    def holds(self, chain: str) -> bool:
        """Return whether the chain holds in every state and at both ends of its play."""
        if chain in self.found.rows:
            return self.envelope(chain).stacked().ok
        return chain not in self.plain.broken

    def envelope(self, chain: str, *, linearised: bool = False) -> Envelope:
        """Return the range of an expanded chain in each state.

        `linearised` gives the range of a nonlinear chain's linearisation, and not of its function.
        """
        rows, verdict = self.found.rows[chain], self.settled
        is_met = {row: row.name not in verdict.broken for row in rows}
        can_be_made = chain not in self.settings or self._can_be_closed(chain)
        states = {}
        for state in dict.fromkeys(row.state for row in rows):
            state_rows = [row for row in rows if row.state == state]
            shown = [row for row in state_rows if self._can_decide_ends(row) or not is_met[row]]
            limits = (
                row for row in state_rows if row.role in (*_LOW_ROLES, *_HIGH_ROLES, *_SPREAD_ROLES)
            )
            states[state] = Span(
                least=min(
                    self._get_ends(row, linearised)[0] for row in shown if row.role in _LOW_ROLES
                ),
                most=max(
                    self._get_ends(row, linearised)[1] for row in shown if row.role in _HIGH_ROLES
                ),
                ok=can_be_made and all(is_met[row] for row in limits),
            )
        magnitude = max(verdict.closing.magnitude[self.place[row.name]] for row in rows)
        return Envelope(states, float(magnitude))

    def _can_be_closed(self, chain: str) -> bool:
        """Return whether the shims or the fitting keep their limits, and the promise on risk."""
        for row in self.found.rows[chain]:
            if row.role == "amount" and row.name in self.settled.broken:
                return False
            if row.role == "thinnest" and row.name in self.widest.broken:
                return False
        return self._keeps_promise(chain)

    def find_least_left(self, chain: str) -> float | None:
        """Return the least thickness that fitting may leave, if that is too thin; else None."""
        setting = self.settings[chain]
        for row in self.found.rows[chain]:
            if row.role == "thinnest" and row.name in self.widest.broken:
                judged, index = self.widest.risks.judged, self.place[row.name]
                spare = judged.least[index] if setting.closer.raises else -judged.most[index]
                allowed = setting.closer.how.thinnest or self.plain.network.resolution
                return allowed + float(spare) / abs(setting.xi)
        return None

    def _can_decide_ends(self, row: ExpandedRow) -> bool:
        """Return whether the row's ends are shown as the chain's even when the row holds.

        They are not for a row that only keeps a promise, beside others that the formula judges.
        """
        is_drawn = row.role in ("drawn min", "drawn max")
        return not is_drawn or self.plain.network.chains[row.name].uses_formula

    def _get_ends(self, row: ExpandedRow, linearised: bool) -> tuple[float, float]:
        """Return the least and the greatest value of one row."""
        verdict, index = self.settled, self.place[row.name]
        truth = verdict.true.get(row.name)
        if truth and truth.chain.exact and truth.has_value and not linearised:
            return truth.least.value, truth.most.value
        closing = verdict.risks.judged
        return float(closing.least[index]), float(closing.most[index])

    def sigma(self, row: str) -> float:
        """Return the standard deviation of a row, by its name. It is 0 in the worst case."""
        t = self.plain.network.chains[row].stated_t
        return float(self.plain.closing.root[self.place[row]]) / (2 * t) if t else 0.0

    def margins(self, chain: str) -> tuple[float, float] | None:
        """Return how many standard deviations there is room for below and above the chain.

        Each is taken in the state that has fewest. Return None if there is no limit or no scatter.
        """
        pairs = list(self._list_margins(chain))
        return (min(low for low, _ in pairs), min(high for _, high in pairs)) if pairs else None

    def _list_margins(self, chain: str) -> Iterator[tuple[float, float]]:
        """Yield the room below and above, in standard deviations, for each row that has any."""
        closing = self.plain.closing
        for row in self.found.rows[chain]:
            row_chain, index = self.plain.network.chains[row.name], self.place[row.name]
            is_limit = row.role in (*_LOW_ROLES, *_HIGH_ROLES, "spread")
            if not (is_limit and self._can_decide_ends(row) and row_chain.binds):
                continue
            if sigma := self.sigma(row.name):
                rooms = compute_room(row_chain, float(closing.centre[index]))
                below, above = ((side - closing.linear[index] / 2) / sigma for side in rooms)
                yield (above if row.role == "spread" else below), above

    def risk(self, chain: str) -> float | None:
        """Return the true share of rejects, or None if the chain has no limit or no scatter.

        The chain must have a promise, if only one that allows every part to fail.
        """
        scatters = any(self.sigma(row.name) for row in self.found.rows[chain])
        return self.share_rejected(chain) if scatters and self._list_promised_rows(chain) else None

    def share_rejected(self, chain: str) -> float:
        """Return the share of assemblies that fail in any state, or at either end of their play."""
        if chain in self.tables:
            return self._compute_share_unserved(chain, self.tables[chain])
        return self.widest.risks.share(self._list_promised_rows(chain))

    def worse_side(self, chain: str) -> float | None:
        """Return the side, −1 or 1, on which drifting links cause most rejects.

        Return None unless the chain promises a share, has drifting links, and has no `tolerance`.
        """
        rows = (self.plain.network.chains[name] for name in self._list_promised_rows(chain))
        linear = [row.name for row in rows if not row.exact]
        ways = [way for name in linear for way in self.widest.risks.ways(name)]
        has_sides = self.found.stated.chains[chain].tolerance is None
        return find_worse_side(ways) if has_sides and any(way.drifts for way in ways) else None

    def _list_promised_rows(self, chain: str) -> list[str]:
        """Return the names of the chain's statistical rows that have a limit and a promise."""
        rows = (self.plain.network.chains[row.name] for row in self.found.rows[chain])
        return [row.name for row in rows if row.promise and row.t and row.binds]
