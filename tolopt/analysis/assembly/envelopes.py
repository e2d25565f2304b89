"""Each assembled chain's limits in every state, from the plain chains that state it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from tolopt.analysis.assembly.closers import Setting, setting_of, widest_window, window_nominals
from tolopt.analysis.assembly.picking import Pick, pick_table, share_unserved
from tolopt.analysis.risk.ways import room, worse_side
from tolopt.analysis.verdict import Verdict, verdict_on
from tolopt.resolve.assembly.plain import Expanded, Row
from tolopt.resolve.network import Sizes
from tolopt.schema.assembly import Fitted
from tolopt.schema.result import Stacked
from tolopt.util.text import clean

_LOW, _HIGH = ("both", "min", "drawn min"), ("both", "max", "drawn max")
_SPREADS = ("spread", "drawn spread")
_FLOAT_ERROR = 1e-6  # of a share


class Span(NamedTuple):
    least: float
    most: float
    ok: bool

    @property
    def middle(self) -> float:
        return (self.least + self.most) / 2


class Envelope(NamedTuple):
    states: dict[str, Span]
    magnitude: float

    @property
    def lowest(self) -> str:
        return min(self.states, key=lambda state: self._clean(self.states[state].least))

    @property
    def highest(self) -> str:
        return max(self.states, key=lambda state: self._clean(self.states[state].most))

    def _clean(self, value: float) -> float:
        return clean(value, 10 * self.magnitude)

    def stacked(self, state: str | None = None, *, known: bool = True) -> Stacked:
        """In one state, or over all. Where a nominal is unknown, only the spread is."""
        spans = list(self.states.values()) if state is None else [self.states[state]]
        return Stacked(
            min=self._clean(min(span.least for span in spans)) if known else None,
            max=self._clean(max(span.most for span in spans)) if known else None,
            spread=self._clean(max(span.most - span.least for span in spans)),
            ok=all(span.ok for span in spans),
        )


@dataclass(frozen=True)
class Envelopes:
    found: Expanded
    plain: Verdict
    """Of the expanded network, as it was solved."""

    @classmethod
    def of(cls, found: Expanded, sizes: Sizes) -> "Envelopes":
        """An edge that these sizes lack takes those of its link."""
        edges = {name: sizes[link]._replace(offer=None) for name, link in found.edges.items()}
        every = edges | sizes
        return cls(found, verdict_on(found.network, {n: every[n] for n in found.network.links}))

    @cached_property
    def settings(self) -> dict[str, Setting]:
        """For each chain that a shim or a fitted link closes, how it does."""
        closed = self.found.closings
        return {name: setting_of(self.found, self.plain, self.widest, name) for name in closed}

    @cached_property
    def widest(self) -> Verdict:
        """With all that the assembler may use: the widest window, and the most to remove."""
        nominals: dict[str, float] = {}
        for name, closing in self.found.closings.items():
            assert self.found.stated.features is not None
            window = widest_window(self.found, self.plain, name)
            nominals |= window_nominals(self.found, name, window)
            how = self.found.stated.features.closers[name].how
            if isinstance(how, Fitted) and how.max_removed is not None:
                nominals[closing.amounts[0]] = how.max_removed
        return self._with_nominals(nominals)

    @cached_property
    def settled(self) -> Verdict:
        """With what the printed shims or stock really give, in place of the solver's word for it.

        An unknown nominal counts as 0, which leaves every spread as it is.
        """
        nominals = {name: 0.0 for name, size in self.plain.sizes.items() if size.nominal is None}
        for name, setting in self.settings.items():
            nominals |= window_nominals(self.found, name, self._assembled_range(name))
            if not setting.sizes:
                nominals[self.found.closings[name].amounts[0]] = setting.removed
        return self._with_nominals(nominals)

    def _assembled_range(self, chain: str) -> tuple[float, float]:
        """Return the least and the greatest value of a closed chain once it is assembled.

        Under a target in ppm, a space that is in no row of the table is just one of the rejects
        that are allowed. So while the target is met, only the table's own rows count.
        """
        setting = self.settings[chain]
        if not (self._goes_by_share_alone(chain) and self._keeps_promise(chain)):
            return setting.after
        low, high = setting.window
        least, most = (min(max(end, low), high) for end in setting.after)
        return least, most

    def _goes_by_share_alone(self, chain: str) -> bool:
        """Tell whether a shim closes this chain, and only its true share of rejects is judged."""
        stated = self.found.stated.chains[chain]
        return bool(self.settings[chain].sizes and stated.t and not stated.uses_formula)

    def _keeps_promise(self, chain: str) -> bool:
        stated = self.found.stated.chains[chain]
        if stated.promise is None or stated.promise.share >= 1 or not stated.t:
            return True
        return self.share_rejected(chain) <= stated.promise.share * (1 + _FLOAT_ERROR)

    def _with_nominals(self, nominals: dict[str, float]) -> Verdict:
        if not nominals:
            return self.plain
        sizes = {name: self.plain.sizes[name]._replace(nominal=x) for name, x in nominals.items()}
        return Verdict(self.plain.network, self.plain.stack, self.plain.sizes | sizes)

    @cached_property
    def tables(self) -> dict[str, list[Pick]]:
        """For each chain that a shim closes, the assembler's table as it is printed."""
        return {
            name: pick_table(
                setting,
                partial(self._table_keeps_promise, name),
                must_cover=not self._goes_by_share_alone(name),
            )
            for name, setting in self.settings.items()
            if setting.sizes
        }

    def _table_keeps_promise(self, chain: str, table: list[Pick]) -> bool:
        promise = self.found.stated.chains[chain].promise
        if promise is None or promise.share >= 1:
            return True
        return self._share_unserved(chain, table) <= promise.share * (1 + _FLOAT_ERROR)

    def _share_unserved(self, chain: str, table: list[Pick]) -> float:
        rows = {row.role: row.name for row in self.found.rows[chain]}
        low, high, judge = rows["low space"], rows["high space"], self.plain.risks
        means = (float(judge.closing.centre[self.place[name]]) for name in (low, high))
        ways = judge.ways(low)[0], judge.ways(high)[1]
        return share_unserved(table, self.settings[chain], ways, (next(means), next(means)))

    @cached_property
    def place(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.plain.network.chains)}

    def holds(self, chain: str) -> bool:
        if chain in self.found.rows:
            return self.envelope(chain).stacked().ok
        return chain not in self.plain.broken

    def envelope(self, chain: str, *, linearised: bool = False) -> Envelope:
        rows, verdict = self.found.rows[chain], self.settled
        is_met = {row: row.name not in verdict.broken for row in rows}
        can_be_made = chain not in self.settings or self._can_be_closed(chain)
        states = {}
        for state in dict.fromkeys(row.state for row in rows):
            own = [row for row in rows if row.state == state]
            shown = [row for row in own if self._decides_ends(row) or not is_met[row]]
            limits = (row for row in own if row.role in (*_LOW, *_HIGH, *_SPREADS))
            states[state] = Span(
                min(self._ends(row, linearised)[0] for row in shown if row.role in _LOW),
                max(self._ends(row, linearised)[1] for row in shown if row.role in _HIGH),
                can_be_made and all(is_met[row] for row in limits),
            )
        magnitude = max(verdict.closing.magnitude[self.place[row.name]] for row in rows)
        return Envelope(states, float(magnitude))

    def _can_be_closed(self, chain: str) -> bool:
        """Whether the shims or the fitting keep their own limits, and the promise on risk."""
        for row in self.found.rows[chain]:
            if row.role == "amount" and row.name in self.settled.broken:
                return False
            if row.role == "thinnest" and row.name in self.widest.broken:
                return False
        return self._keeps_promise(chain)

    def least_left(self, chain: str) -> float | None:
        """The least that fitting may leave of its link, if that is less than is allowed."""
        setting = self.settings[chain]
        for row in self.found.rows[chain]:
            if row.role == "thinnest" and row.name in self.widest.broken:
                judged, index = self.widest.risks.judged, self.place[row.name]
                spare = judged.least[index] if setting.closer.raises else -judged.most[index]
                allowed = setting.closer.how.thinnest or self.plain.network.resolution
                return allowed + float(spare) / abs(setting.xi)
        return None

    def _decides_ends(self, row: Row) -> bool:
        """False for a row that only keeps a promise, beside others that the formula judges."""
        is_drawn = row.role in ("drawn min", "drawn max")
        return not is_drawn or self.plain.network.chains[row.name].uses_formula

    def _ends(self, row: Row, linearised: bool) -> tuple[float, float]:
        verdict, index = self.settled, self.place[row.name]
        truth = verdict.true.get(row.name)
        if truth and truth.chain.exact and truth.has_value and not linearised:
            return truth.least.value, truth.most.value
        closing = verdict.risks.judged
        return float(closing.least[index]), float(closing.most[index])

    def sigma(self, row: str) -> float:
        t = self.plain.network.chains[row].stated_t
        return float(self.plain.closing.root[self.place[row]]) / (2 * t) if t else 0.0

    def margins(self, chain: str) -> tuple[float, float] | None:
        """How many standard deviations lie below and above, in the states that have fewest."""
        both = list(self._margins(chain))
        return (min(low for low, _ in both), min(high for _, high in both)) if both else None

    def _margins(self, chain: str) -> Iterator[tuple[float, float]]:
        closing = self.plain.closing
        for row in self.found.rows[chain]:
            requirement, index = self.plain.network.chains[row.name], self.place[row.name]
            counts = row.role in (*_LOW, *_HIGH, "spread") and self._decides_ends(row)
            if counts and requirement.binds and (sigma := self.sigma(row.name)):
                rooms = room(requirement, float(closing.centre[index]))
                below, above = ((side - closing.linear[index] / 2) / sigma for side in rooms)
                yield (above if row.role == "spread" else below), above

    def risk(self, chain: str) -> float | None:
        """The true share of rejects, or None if the chain has no limit or no scatter.

        The chain must have a promise, if only an empty one.
        """
        scatters = any(self.sigma(row.name) for row in self.found.rows[chain])
        return self.share_rejected(chain) if scatters and self._promised_rows(chain) else None

    def share_rejected(self, chain: str) -> float:
        """An assembly is a reject if it fails in any state, or at either end of its play."""
        if chain in self.tables:
            return self._share_unserved(chain, self.tables[chain])
        return self.widest.risks.share(self._promised_rows(chain))

    def worse_side(self, chain: str) -> float | None:
        """The limit towards which drifts cause most rejects, if the chain promises a share."""
        rows = (self.plain.network.chains[name] for name in self._promised_rows(chain))
        linear = [row.name for row in rows if not row.exact]
        ways = [way for name in linear for way in self.widest.risks.ways(name)]
        has_sides = self.found.stated.chains[chain].tolerance is None
        return worse_side(ways) if has_sides and any(way.drifts for way in ways) else None

    def _promised_rows(self, chain: str) -> list[str]:
        rows = (self.plain.network.chains[row.name] for row in self.found.rows[chain])
        return [row.name for row in rows if row.promise and row.t and row.binds]
