"""Turns batches of random parts into each chain's values, and into which parts hold."""

from collections.abc import Mapping, Sequence

import numpy as np

from tolopt.analysis.assembly.verdict import AssemblyVerdict
from tolopt.analysis.extremes import compute_scatter
from tolopt.analysis.risk.ways import compute_room, find_worse_side
from tolopt.analysis.simulation.assembler import Assembler
from tolopt.analysis.simulation.batches import Batch, Inspector, Links, Measurement
from tolopt.analysis.simulation.round_parts import RoundParts
from tolopt.analysis.stackup import compute_float_allowance
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.functions import evaluate, list_names_in
from tolopt.resolve.network import ResolvedChain
from tolopt.util.matrix import Floats, Mask, Matrix

_DENSE_LINKS = 64  # up to this many, a dense matrix multiplies a batch faster than a sparse one


class Sampler:
    """Draws every chain's departure from a centre of its own, which keeps the sums exact.

    A plain linear chain is one row of a matrix. Any other chain is measured by an inspector.
    A `tolerance` limit is taken as a band of that width around the chain's centre.
    """

    def __init__(self, verdict: Verdict, inspectors: Sequence[Inspector] = ()) -> None:
        self.verdict, self.links = verdict, Links(verdict)
        self.chains = list(verdict.network.chains.values())
        self.place = {chain.name: index for index, chain in enumerate(self.chains)}
        self.assemblers = _make_assemblers(verdict)
        round_parts = RoundParts(verdict.network)
        self.inspectors: list[Inspector] = [round_parts] if round_parts.chains else []
        self.inspectors += [*self.assemblers.values(), *inspectors]

        stack, links = verdict.stack, self.links
        columns = np.array([links.row[stack.names[link]] for link in stack.link], dtype=int)
        xi = Matrix(stack.chain, columns, stack.xi, (stack.count, len(links.row)))
        self.sigma = np.sqrt(xi.with_values(stack.xi**2) @ links.sigma**2)
        weights = xi.scaled(columns=links.scale)
        self._weights, self._shift = _for_many_samples(weights), (weights @ links.raw_mean)[:, None]

        self.held = [self._worst_ends(index, chain) for index, chain in enumerate(self.chains)]
        self._moved = np.array(
            [
                sum(chain.terms[name] * shift for name, shift in held.items())
                for chain, held in zip(self.chains, self.held, strict=True)
            ]
        )
        means = stack.constant + xi @ links.mean
        self.centre = means + self._moved
        for name, assembler in self.assemblers.items():
            assembler.held = self.held[self.place[name]]
            self.centre[self.place[name]] = assembler.span.middle
        self.low, self.high = self._limits(means)

    def draw(self, rng: "np.random.Generator", count: int) -> tuple[Floats, Mask]:
        """For each chain and part, the departure from the centre and whether the chain holds.

        A departure is NaN where the chain's function has no value.
        """
        batch = self.links.draw(rng, count)
        departures = self._weights @ batch.raw
        departures -= self._shift
        for index, chain in enumerate(self.chains):
            if chain.function is not None and chain.name not in self.assemblers:
                departures[index] = self._evaluate(batch, index) - self.centre[index]
        holds = (departures >= self.low[:, None]) & (departures <= self.high[:, None])
        measured: dict[str, Measurement] = {}
        for inspector in self.inspectors:  # a later inspector knows the parts better
            measured |= inspector.inspect(batch)
        for name, measurement in measured.items():
            index = self.place[name]
            departures[index], holds[index] = self._judge(index, measurement)
        if measured or self.verdict.true:
            departures[~np.isfinite(departures)] = np.nan
        return departures, holds

    def _evaluate(self, batch: Batch, index: int) -> Floats:
        function, held = self.chains[index].function, self.held[index]
        assert function is not None
        sizes = {name: batch.size(name) + held.get(name, 0.0) for name in list_names_in(function)}
        return evaluate(function, sizes)

    def _judge(self, index: int, measurement: Measurement) -> tuple[Floats, Mask | bool]:
        """The departure of the value that is nearer to a limit, and whether each part holds."""
        if measurement.is_final:
            return measurement.most - self.centre[index], measurement.is_sound
        shift = self._moved[index] - self.centre[index]
        least, most = measurement.least + shift, measurement.most + shift
        below, above = least - self.low[index], self.high[index] - most
        holds = measurement.is_sound & (below >= 0) & (above >= 0)
        return np.where(below <= above, least, most), holds

    def _limits(self, means: Floats) -> tuple[Floats, Floats]:
        """Each chain's limits, as departures from its centre."""
        closing = self.verdict.closing
        centres = np.where(np.isnan(closing.centre), means, closing.centre)
        for index, chain in enumerate(self.chains):
            if chain.name in self.assemblers:
                centres[index] = self.centre[index]
            elif chain.exact and (truth := self.verdict.true[chain.name]).has_value:
                centres[index] = (truth.least.value + truth.most.value) / 2
        rooms = np.array(list(map(compute_room, self.chains, centres))).reshape(-1, 2)
        float_error, offset = (
            compute_float_allowance(closing.magnitude, closing.spread),
            centres - self.centre,
        )
        return offset - rooms[:, 0] - float_error, offset + rooms[:, 1] + float_error

    def _worst_ends(self, index: int, chain: ResolvedChain) -> Mapping[str, float]:
        """The shift of each `worst_case` or drifting link that takes the chain nearest a limit."""
        verdict = self.verdict
        links = (verdict.network.links[name] for name in chain.terms)
        reaches = {link.name: 1.0 if link.worst_case else link.drift for link in links}
        reaches = {name: reach for name, reach in reaches.items() if reach}
        if not reaches or chain.radial:
            return {}
        assembler, truth = self.assemblers.get(chain.name), verdict.true.get(chain.name)
        if truth is not None and truth.has_value:
            below, above = compute_room(chain, (truth.least.value + truth.most.value) / 2)
            end = (
                truth.least if (assembler.side if assembler else below - above) < 0 else truth.most
            )
            places = {
                name: end.without_scatter[name]
                - compute_scatter(verdict.network.links[name], chain.t)[0]
                for name in reaches
            }
        elif assembler is not None:
            places = {name: np.sign(assembler.slope_of(name)) for name in reaches}
        else:
            below, above = compute_room(chain, verdict.closing.centre[index])
            side = -1.0 if below < above else 1.0
            if chain.t is not None and chain.binds:  # a skewed law may reject more at the far one
                side = find_worse_side(verdict.risks.ways(chain.name))
            places = {name: side * np.sign(chain.terms[name]) for name in reaches}
        return {
            name: np.clip(places[name], -reach, reach) * verdict.widths[name] / 2
            for name, reach in reaches.items()
        }


def _make_assemblers(verdict: Verdict) -> dict[str, Assembler]:
    if not isinstance(verdict, AssemblyVerdict):
        return {}
    names = (name for name in verdict.network.chains if name in verdict.parts.found.rows)
    return {name: Assembler(verdict, name) for name in names}


def _for_many_samples(weights: Matrix) -> Floats:
    """The form that multiplies a batch fastest."""
    if weights.shape[1] <= _DENSE_LINKS:
        return weights.dense()
    from scipy.sparse import csr_array  # slow to import

    return csr_array((weights.value, (weights.row, weights.column)), weights.shape)
