"""Monte Carlo over all chains at once, in blocks, so that memory does not grow with the samples."""

import math
from collections.abc import Iterable
from threading import Event
from typing import Any

import numpy as np

from tolopt.analysis.assembly.units import Units
from tolopt.analysis.assembly.verdict import Assembled
from tolopt.analysis.laws import LAWS
from tolopt.analysis.methods import room
from tolopt.analysis.stackup import allowance
from tolopt.analysis.true_limits import scatter_of
from tolopt.analysis.verdict import Verdict
from tolopt.matrix import Floats, Mask, Matrix
from tolopt.network.functions import evaluate, names_in
from tolopt.network.model import Requirement
from tolopt.problem.result import SimulatedChain, Simulation
from tolopt.problem.values import risk_of_t
from tolopt.text import percent

_BLOCK = 200_000  # numbers in one block: it stays in the processor's cache
_BINS, _HISTOGRAM_SAMPLES = 48, 200_000


def wilson(hits: int, samples: int, z: float = 1.959964) -> tuple[float, float]:
    """Wilson's confidence interval for a share, which stays honest at zero hits."""
    middle = (hits + z * z / 2) / (samples + z * z)
    half = z * math.sqrt(hits * (samples - hits) / samples + z * z / 4) / (samples + z * z)
    return (middle - half if hits else 0.0), (middle + half if hits < samples else 1.0)


def _worst_ends(
    verdict: Verdict, index: int, chain: Requirement, side: float | None
) -> dict[str, float]:
    """The shift of each `worst_case` or drifting link that takes the chain nearest a limit."""
    links = (verdict.network.links[name] for name in chain.terms)
    half_width = {link.name: 1.0 if link.worst_case else link.drift for link in links}
    names = [name for name, share in half_width.items() if share]
    if not names:
        return {}
    truth = verdict.true.get(chain.name)
    if truth is not None and truth.has_value:
        below, above = room(chain, (truth.least.value + truth.most.value) / 2)
        end = truth.least if (side or below - above) < 0 else truth.most
        means = {name: scatter_of(verdict.network.links[name], chain.t)[0] for name in names}
        place = {
            name: np.clip(end.still[name] - means[name], -half_width[name], half_width[name])
            for name in names
        }
    else:
        below, above = room(chain, verdict.closing.centre[index])
        side = side or (-1 if below < above else 1)
        place = {name: np.sign(chain.terms[name]) * side * half_width[name] for name in names}
    return {name: place[name] * verdict.widths[name] / 2 for name in names}


class _Sampler:
    """Draws every chain's departure from its linear mean."""

    def __init__(self, verdict: Verdict) -> None:
        network, stack = verdict.network, verdict.stack
        used = {name for chain in network.chains.values() for name in chain.terms}
        links = sorted(
            (network.links[name] for name in used), key=lambda link: (link.distribution, link.name)
        )
        self.row = {link.name: row for row, link in enumerate(links)}
        self.counts = {law: sum(link.distribution == law for link in links) for law in LAWS}
        sizes = np.array([verdict.sizes[link.name][:3] for link in links], dtype=float)
        nominal, upper, lower = np.nan_to_num(sizes.reshape(-1, 3)).T
        half = (upper - lower) / 2
        self.mean = (
            nominal
            + lower
            + half * (1 + np.array([link.skew * (not link.worst_case) for link in links]))
        )
        sigma = half * np.sqrt([link.variance * (not link.worst_case) for link in links])
        raw = np.array([LAWS[link.distribution][1:] for link in links]).reshape(-1, 2)
        self.raw_mean, self.scale = raw[:, 0], sigma / raw[:, 1]

        columns = np.array([self.row[stack.names[link]] for link in stack.link], dtype=int)
        xi = Matrix(stack.chain, columns, stack.xi, (stack.count, len(links)))
        self.middle = stack.constant + xi @ self.mean
        self.centre = self.middle.copy()
        self.units = _units_of(verdict)
        self.held = [
            _worst_ends(verdict, i, chain, self.units[i].side if i in self.units else None)
            for i, chain in enumerate(network.chains.values())
        ]
        for index, (chain, held) in enumerate(zip(network.chains.values(), self.held, strict=True)):
            self.centre[index] += sum(chain.terms[name] * shift for name, shift in held.items())
        for index, units in self.units.items():
            self.centre[index] = units.span.middle
        self.sigma = np.sqrt(xi.with_values(stack.xi**2) @ sigma**2)
        weights = xi.scaled(columns=self.scale)
        self.shift = (weights @ self.raw_mean)[:, None]
        self.weights = _for_many_samples(weights)
        self.functions = [
            (index, chain.function, names_in(chain.function))
            for index, chain in enumerate(network.chains.values())
            if chain.function is not None and index not in self.units
        ]

    def draw(self, rng: "np.random.Generator", count: int) -> tuple[Floats, dict[int, Mask]]:
        """With, for each chain of an assembly, which units hold in every state."""
        blocks = [LAWS[law][0](rng, (rows, count)) for law, rows in self.counts.items() if rows]
        raw = blocks[0] if len(blocks) == 1 else np.vstack([*blocks, np.empty((0, count))])
        departures = self.weights @ raw
        departures -= self.shift

        def sizes(index: int, names: Iterable[str]) -> dict[str, Floats]:
            return {
                name: self.mean[i]
                + self.held[index].get(name, 0.0)
                + self.scale[i] * (raw[i] - self.raw_mean[i])
                for name in names
                for i in [self.row[name]]
            }

        values = {i: evaluate(function, sizes(i, names)) for i, function, names in self.functions}
        held = {}
        for index, units in self.units.items():
            values[index], held[index] = units.judged(sizes(index, units.chain.terms))
        for index, own in values.items():
            departures[index] = np.where(np.isfinite(own), own - self.centre[index], np.nan)
        return departures, held


def _units_of(verdict: Verdict) -> dict[int, Units]:
    if not isinstance(verdict, Assembled):
        return {}
    chains = enumerate(verdict.network.chains)
    return {i: Units(verdict, name) for i, name in chains if name in verdict.parts.found.rows}


def simulate(verdict: Verdict, samples: int, seed: int, stop: Event | None = None) -> Simulation:
    """A `tolerance` limit is taken as a band of that width around the chain's centre."""
    chains, sampler = list(verdict.network.chains.values()), _Sampler(verdict)
    closing = verdict.closing
    centres = np.where(np.isnan(closing.centre), sampler.middle, closing.centre)
    for index, chain in enumerate(chains):
        if chain.exact and (truth := verdict.true[chain.name]).has_value:
            centres[index] = (truth.least.value + truth.most.value) / 2
    for index, units in sampler.units.items():
        centres[index] = units.span.middle
    rooms = np.array([room(*pair) for pair in zip(chains, centres, strict=True)]).reshape(-1, 2)
    float_error, offset = allowance(closing.magnitude, closing.spread), centres - sampler.centre
    low, high = offset - rooms[:, 0] - float_error, offset + rooms[:, 1] + float_error
    half_width = 5 * np.where(sampler.sigma > 0, sampler.sigma, 1e-3)
    for index, chain in enumerate(chains):
        if chain.exact and (truth := verdict.true[chain.name]).has_value:
            ends = np.array([truth.least.value, truth.most.value]) - sampler.centre[index]
            half_width[index] = max(half_width[index], 1.1 * np.abs(ends).max())
    for index, units in sampler.units.items():
        half_width[index] = 0.85 * (units.span.most - units.span.least) or 5e-3

    rng, block = (
        np.random.default_rng(seed),
        max(_BLOCK // max(len(sampler.row), len(chains), 1), 64),
    )
    inside, undefined, total, squares = np.zeros((4, len(chains)))
    histogram = np.zeros((len(chains), _BINS + 2), dtype=int)
    done = all_inside = 0
    while done < samples and not (done and stop is not None and stop.is_set()):
        departures, assembled = sampler.draw(rng, min(block, samples - done))
        held = (departures >= low[:, None]) & (departures <= high[:, None])
        for index, own in assembled.items():
            held[index] = own
        inside += [np.count_nonzero(row) for row in held] if len(held) < 64 else held.sum(axis=1)
        all_inside += int(np.count_nonzero(held[np.isfinite(rooms).any(axis=1)].all(axis=0)))
        if done < _HISTOGRAM_SAMPLES:
            histogram += _binned(departures, half_width)
        if sampler.functions:
            undefined += np.isnan(departures).sum(axis=1)
            departures = np.nan_to_num(departures)
        total += departures.sum(axis=1)
        squares += np.einsum("ij,ij->i", departures, departures)
        done += departures.shape[1]

    results = {}
    for i, chain in enumerate(chains):
        valued, rejects = max(done - undefined[i], 1), int(done - inside[i])
        mean = total[i] / valued
        sigma = math.sqrt(max(squares[i] / valued - mean**2, 0))
        margin = min(mean - low[i], high[i] - mean)
        # A chain that is set at assembly fills its window evenly, which a Cpk would misjudge.
        has_cpk = chain.binds and sigma and not (i in sampler.units and sampler.units[i].setting)
        results[chain.name] = SimulatedChain(
            reject_rate=rejects / done if chain.binds else None,
            reject_interval=wilson(rejects, done) if chain.binds else None,
            predicted=sampler.units[i].predicted
            if i in sampler.units
            else verdict.true[chain.name].risk()
            if chain.exact
            else _predicted(chain, low[i], high[i], sampler.sigma[i]),
            cpk=margin / (3 * sigma) if has_cpk else None,
            mean=None if np.isnan(closing.centre[i]) else sampler.centre[i] + mean,
            sigma=sigma,
            undefined=int(undefined[i]),
            histogram=histogram[i, 1:-1].tolist(),
            histogram_range=(sampler.centre[i] - half_width[i], sampler.centre[i] + half_width[i]),
        )
    return Simulation(
        samples=done,
        seed=seed,
        joint_yield=all_inside / done,
        joint_yield_interval=wilson(all_inside, done),
        chains=results,
    )


def _for_many_samples(weights: Matrix) -> Any:
    """The form that multiplies a block of samples fastest."""
    if weights.shape[1] <= 64:
        return weights.dense()
    from scipy.sparse import csr_array  # slow to import

    return csr_array((weights.value, (weights.row, weights.column)), weights.shape)


def _binned(departures: Floats, half_width: Floats) -> np.ndarray:
    """Counts in bins across ±half_width, with one more at each end for the rest."""
    position = np.nan_to_num((departures / half_width[:, None] + 1) * (_BINS / 2) + 1)
    bins = (
        np.clip(position, 0, _BINS + 1).astype(int)
        + (_BINS + 2) * np.arange(len(half_width))[:, None]
    )
    return np.bincount(bins.ravel(), minlength=len(half_width) * (_BINS + 2)).reshape(-1, _BINS + 2)


def _predicted(chain: Requirement, low: float, high: float, sigma: float) -> float | None:
    if not chain.binds:
        return None
    if not sigma:
        return float(not low <= 0 <= high)
    return (risk_of_t(-low / sigma) + risk_of_t(high / sigma)) / 2


def simulation_warnings(verdict: Verdict, simulation: Simulation) -> list[str]:
    warnings = []
    for name, found in simulation.chains.items():
        chain = verdict.network.chains[name]
        if found.undefined:
            share = percent(found.undefined / simulation.samples)
            warnings.append(
                f"{name} has no value in {share} of the samples; they count as rejects."
            )
        if chain.stated_t is None or found.reject_rate is None:
            continue
        rejects = round(found.reject_rate * simulation.samples)
        # Only a plain risk in % counts a tail where there is no limit.
        tails = sum(map(math.isfinite, room(chain, 0.0))) if chain.goal else 2
        allowed = risk_of_t(chain.stated_t) * tails / 2
        if wilson(rejects, simulation.samples, z=3.3)[0] > allowed:
            cause = (
                "It does not meet its limits."
                if name in verdict.broken
                else (
                    "The statistical sum assumes a normal closing link, which few or "
                    "non-normal links or a curved equation do not give. State a lower risk, or "
                    "use the worst case."
                )
            )
            warnings.append(
                f"{name} rejects {percent(found.reject_rate)} in simulation, clearly above the "
                f"stated risk of {percent(allowed)}. {cause}"
            )
    return warnings
