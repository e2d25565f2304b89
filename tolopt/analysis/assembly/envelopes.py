"""Each assembled chain's limits in every state, from the plain chains that state it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from tolopt.analysis.assembly.closers import Setting, setting_of
from tolopt.analysis.methods import room
from tolopt.analysis.verdict import Verdict, verdict_on
from tolopt.network.assembly.plain import Expanded, Row
from tolopt.network.model import Size, Sizes
from tolopt.problem.assembly import Fitted
from tolopt.problem.result import Stacked
from tolopt.problem.values import risk_of_t
from tolopt.text import clean

_LOW, _HIGH = ("both", "min"), ("both", "max")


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
        closers = self.found.stated.features.closers if self.found.stated.features else {}
        return {
            name: setting_of(self.found, self.plain, name, closers[name])
            for name in self.found.closings
        }

    @cached_property
    def settled(self) -> Verdict:
        """With what the printed shims or stock really give, in place of the solver's word for it.

        An unknown nominal counts as 0, which leaves every spread as it is.
        """
        values: dict[str, float] = {}
        for name, setting in self.settings.items():
            closing = self.found.closings[name]
            values |= zip((closing.low, closing.high), setting.after, strict=True)
            values |= {} if setting.sizes else {closing.amounts[0]: setting.removed}
        values |= {name: 0.0 for name, size in self.plain.sizes.items() if size.nominal is None}
        if not values:
            return self.plain
        sizes = {name: Size(value, *self.plain.sizes[name][1:]) for name, value in values.items()}
        return Verdict(self.plain.network, self.plain.stack, self.plain.sizes | sizes)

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
        can_be_made = all(is_met[row] for row in rows if row.role == "amount")
        states = {}
        for state in dict.fromkeys(row.state for row in rows):
            own = [row for row in rows if row.state == state]
            states[state] = Span(
                min(self._ends(row, linearised)[0] for row in own if row.role in _LOW),
                max(self._ends(row, linearised)[1] for row in own if row.role in _HIGH),
                can_be_made and all(is_met[r] for r in own if r.role in (*_LOW, "max", "spread")),
            )
        magnitude = max(verdict.closing.magnitude[self.place[row.name]] for row in rows)
        return Envelope(states, float(magnitude))

    def _ends(self, row: Row, linearised: bool) -> tuple[float, float]:
        verdict, index = self.settled, self.place[row.name]
        truth = verdict.true.get(row.name)
        if truth and truth.chain.exact and truth.has_value and not linearised:
            return truth.least.value, truth.most.value
        return float(verdict.closing.least[index]), float(verdict.closing.most[index])

    def sigma(self, row: str) -> float:
        t = self.plain.network.chains[row].stated_t
        return float(self.plain.closing.root[self.place[row]]) / (2 * t) if t else 0.0

    def margins(self, chain: str) -> tuple[float, float] | None:
        """How many standard deviations lie below and above, in the states that have fewest."""
        both = list(self._margins(chain))
        return (min(low for low, _ in both), min(high for _, high in both)) if both else None

    def _margins(self, chain: str) -> Iterator[tuple[float, float]]:
        setting, closing = self.settings.get(chain), self.plain.closing
        roles = ["low reach", "high reach"] if setting else ["both", "min", "max", "spread"]
        if setting and isinstance(how := setting.closer.how, Fitted) and how.max_removed is None:
            del roles[0 if setting.closer.raises else 1]  # more can always be taken off
        for row in self.found.rows[chain]:
            requirement, index = self.plain.network.chains[row.name], self.place[row.name]
            if row.role in roles and requirement.binds and (sigma := self.sigma(row.name)):
                rooms = room(requirement, float(closing.centre[index]))
                below, above = ((side - closing.linear[index] / 2) / sigma for side in rooms)
                yield (above if row.role == "spread" else below), above

    def risk(self, chain: str) -> float | None:
        """A unit is a reject if it fails in any state: too low in one, or too high in another."""
        margins = self.margins(chain)
        return margins and min(1.0, math.fsum(risk_of_t(margin) / 2 for margin in margins))
