"""Assembles simulated parts: with real play, the shim picked or the link fitted, in every state."""

from collections.abc import Mapping

import numpy as np

from tolopt.analysis.assembly.closers import Setting
from tolopt.analysis.assembly.verdict import Assembled
from tolopt.analysis.methods import room
from tolopt.analysis.stackup import allowance
from tolopt.matrix import Floats, Mask
from tolopt.network.features import Factors
from tolopt.network.functions import evaluate
from tolopt.problem.assembly import Fitted


class Units:
    """One chain of an assembly. Its figures are those of the state nearest to a limit."""

    def __init__(self, verdict: Assembled, name: str) -> None:
        self.verdict, self.chain = verdict, verdict.network.chains[name]
        envelope = verdict.parts.envelope(name)
        self.spans, self.setting = envelope.states, verdict.parts.settings.get(name)
        self.slack = allowance(envelope.magnitude, envelope.stacked().spread)
        margins = {
            (state, side): free - (span.most - span.least) / 2
            for state, span in self.spans.items()
            for side, free in zip((-1.0, 1.0), room(self.chain, span.middle), strict=True)
        }
        self.state, self.side = min(margins, key=margins.__getitem__)
        self.span = self.spans[self.state]

    @property
    def predicted(self) -> float | None:
        """As the result states it: with the most play, and each side in its worst state."""
        return self.verdict.parts.risk(self.chain.name) if self.chain.function is None else None

    def judged(self, drawn: Mapping[str, Floats]) -> tuple[Floats, Mask]:
        """Each unit's closing link, and whether it holds in every state."""
        sizes, held = dict(drawn), np.ones(1, dtype=bool)
        for name, play in self.verdict.features.plays.items():
            if name in sizes and play.in_full and not self._is_position(name):
                sizes[name] = 0 * sizes[name] + (self.verdict.sizes[name].nominal or 0.0)
        if self.setting is not None:
            sizes[self.setting.closer.link] = self._closer(self.setting, sizes)
        values = {s: self._closing(sizes, self.verdict.features.states[s]) for s in self.spans}
        for state, span in self.spans.items():
            below, above = room(self.chain, span.middle)
            off = values[state] - span.middle
            held = held & (off >= -below - self.slack) & (off <= above + self.slack)
        return values[self.state], held

    def _is_position(self, name: str) -> bool:
        return self.verdict.network.problem.links[name].position_of is not None

    def _closing(self, sizes: Mapping[str, Floats], factors: Factors) -> Floats:
        """A part that can slide is pushed to the end that is nearer to a limit."""
        warm = {name: size * factors.get(name, 1.0) for name, size in sizes.items()}
        if self.chain.function is not None:
            return evaluate(self.chain.function, warm)
        total = self.chain.constant + sum(xi * warm[n] for n, xi in self.chain.terms.items())
        for name, xi in self.chain.terms.items():
            if (play := self.verdict.features.plays.get(name)) and play.in_full:
                amount = sum(
                    weight
                    * (
                        sizes[other] - self._tightest(other, weight)
                        if play.is_bonus
                        else warm[other]
                    )
                    for other, weight in play.weights.items()
                )
                total = total + self.side * abs(xi) * np.maximum(amount, 0)
        return np.asarray(total)

    def _tightest(self, name: str, weight: float) -> float:
        nominal, upper, lower, _ = self.verdict.sizes[name]
        return (nominal or 0.0) + (lower if weight > 0 else upper)

    def _closer(self, setting: Setting, sizes: Mapping[str, Floats]) -> Floats:
        name, (low, high) = setting.closer.link, setting.window
        if isinstance(how := setting.closer.how, Fitted):
            made = self._closing(sizes, {})
            off = np.maximum(setting.way * ((low if setting.way > 0 else high) - made), 0)
            # A fitter who has to grind at all aims for the middle, as far as the stock allows.
            off = np.where(off > 0, off + (high - low) / 2, 0.0)
            most = np.inf if how.max_removed is None else how.max_removed * abs(setting.xi)
            return sizes[name] + setting.way * np.minimum(off, most) / setting.xi
        measured = self._closing({**sizes, name: 0 * sizes[name] + setting.sizes[0]}, {})
        pick = np.searchsorted(
            -setting.way * np.array(setting.changeovers), -setting.way * measured
        )
        _, upper, lower, _ = self.verdict.sizes[name]  # shims are gauged into their sizes
        return np.clip(sizes[name] - setting.sizes[0], lower, upper) + np.array(setting.sizes)[pick]
