"""Puts simulated parts together as an assembler would, and inspects them at every temperature."""

from collections.abc import Mapping

import numpy as np

from tolopt.analysis.assembly.closers import CloserSetting
from tolopt.analysis.assembly.verdict import AssemblyVerdict
from tolopt.analysis.risk.ways import compute_room
from tolopt.analysis.simulation.batches import Batch, Measurement
from tolopt.analysis.stackup import compute_float_allowance
from tolopt.resolve.features import AS_MADE, Factors
from tolopt.resolve.functions import evaluate
from tolopt.schema.assembly import Fitted
from tolopt.util.matrix import Floats, Mask

Drawn = Mapping[str, Floats]


class Assembler:
    """Assembles one chain. The values that it reports are those of the state nearest to a limit."""

    def __init__(self, verdict: AssemblyVerdict, name: str) -> None:
        self.verdict, self.chain = verdict, verdict.network.chains[name]
        envelope = verdict.parts.envelope(name)
        self.spans, self.setting = envelope.states, verdict.parts.settings.get(name)
        self.slack = compute_float_allowance(envelope.magnitude, envelope.stacked().spread)
        margins = {
            (state, side): free - (span.most - span.least) / 2
            for state, span in self.spans.items()
            for side, free in zip((-1.0, 1.0), compute_room(self.chain, span.middle), strict=True)
        }
        if (side := verdict.parts.worse_side(name)) is not None:
            margins = {key: margin for key, margin in margins.items() if key[1] == side}
        self.state, self.side = min(margins, key=margins.__getitem__)
        self.span = self.spans[self.state]
        self.held: Mapping[str, float] = {}
        """How far each drifting or `worst_case` link is moved towards the nearer limit."""

    def slope_of(self, name: str) -> float:
        """How fast the link takes the chain towards the nearer limit, with the play it gives."""
        slope = self.side * self.chain.terms[name]
        for other, xi in self.chain.terms.items():
            if (play := self.verdict.features.plays.get(other)) and play.in_full:
                slope += abs(xi) * play.weights.get(name, 0.0)
        return slope

    def inspect(self, batch: Batch) -> Mapping[str, Measurement]:
        """Assemble each unit of the batch, and measure the chain in every state."""
        sizes = {name: batch.size(name) + self.held.get(name, 0.0) for name in self.chain.terms}
        for name in sizes.keys() & self.verdict.features.plays.keys():
            if self.verdict.network.problem.links[name].position_of is None:
                # A float or a shift has no size of its own. Its play follows from its features.
                sizes[name] = np.full(batch.count, self.verdict.sizes[name].nominal or 0.0)
        holds = np.ones(batch.count, dtype=bool)
        if self.setting is not None:
            close = self._pick_shim if self.setting.sizes else self._fit
            sizes[self.setting.closer.link], holds = close(self.setting, sizes)
        for state, span in self.spans.items():
            value, play = self._measure(sizes, state)
            below, above = compute_room(self.chain, span.middle)
            holds &= value - play >= span.middle - below - self.slack
            holds &= value + play <= span.middle + above + self.slack
        value, play = self._measure(sizes, self.state)
        nearest = value + self.side * play
        return {self.chain.name: Measurement(nearest, nearest, holds, is_final=True)}

    def _measure(self, sizes: Drawn, state: str) -> tuple[Floats, Floats | float]:
        """The closing link with every part in the middle of its play, and that play either way."""
        factors: Factors = self.verdict.features.states[state]
        warm = {name: size * factors.get(name, 1.0) for name, size in sizes.items()}
        if self.chain.function is not None:
            return evaluate(self.chain.function, warm), 0.0
        value, total_play = np.asarray(self.chain.constant), np.asarray(0.0)
        for name, xi in self.chain.terms.items():
            value = value + xi * warm[name]
            if (play := self.verdict.features.plays.get(name)) and play.in_full:
                amounts = (
                    weight * (self._past_limit(sizes, own, weight) if play.is_bonus else warm[own])
                    for own, weight in play.weights.items()
                )
                total_play = total_play + abs(xi) * np.maximum(sum(amounts), 0)
        return value, total_play

    def _past_limit(self, sizes: Drawn, name: str, weight: float) -> Floats:
        """How far a feature's size lies from the limit at which it gives no bonus."""
        nominal, upper, lower, _ = self.verdict.sizes[name]
        return sizes[name] - (nominal or 0.0) - (lower if weight > 0 else upper)

    def _pick_shim(self, setting: CloserSetting, sizes: Drawn) -> tuple[Floats, Mask]:
        """Measure each space and look it up in the printed table.

        A space that is in no row gets the nearest size, and its assembly is a reject.
        """
        name, table = setting.closer.link, self.verdict.parts.tables[self.chain.name]
        without, play = self._measure({**sizes, name: 0 * sizes[name]}, AS_MADE)
        spaces = -(without + self.side * play) / setting.xi
        thickness, starts, ends = np.array(table).T
        row = np.searchsorted((ends[:-1] + starts[1:]) / 2, spaces)
        error = setting.space_error
        is_listed = (spaces >= starts[row] - error) & (spaces <= ends[row] + error)
        _, upper, lower, _ = self.verdict.sizes[name]  # shims are gauged into their sizes
        return thickness[row] + np.clip(sizes[name] - setting.sizes[0], lower, upper), is_listed

    def _fit(self, setting: CloserSetting, sizes: Drawn) -> tuple[Floats, Mask]:
        """Take stock off each link that needs it, but never more than the entry allows.

        A fitter who has to grind at all aims for the middle of the limits.
        """
        name, how, (low, high) = setting.closer.link, setting.closer.how, setting.window
        assert isinstance(how, Fitted)
        value, play = self._measure(sizes, AS_MADE)
        lacking = low - (value - play) if setting.way > 0 else (value + play) - high
        wanted = np.where(lacking > 0, lacking + np.maximum((high - low) / 2 - play, 0), 0.0)
        removed = np.minimum(wanted / abs(setting.xi), how.max_removed or np.inf)
        direction = setting.way * np.sign(setting.xi)
        nominal = self.verdict.sizes[name].nominal or 0.0
        if direction < 0 and (how.thinnest is not None or nominal > 0):
            removed = np.minimum(removed, np.maximum(sizes[name] - (how.thinnest or 0.0), 0))
        fitted = sizes[name] + direction * removed
        is_thick_enough = fitted >= (-np.inf if how.thinnest is None else how.thinnest - self.slack)
        lower_limit = nominal + self.verdict.sizes[name].lower
        if how.thinnest is not None and lower_limit >= how.thinnest - self.slack:
            # A link that was made below its own lower limit is no fault of the assembly.
            is_thick_enough |= sizes[name] < lower_limit
        return fitted, is_thick_enough
