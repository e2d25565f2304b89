"""Runs the simulation in batches, so that memory does not grow with the samples, and counts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from tolopt.analysis.assembly.verdict import AssemblyVerdict
from tolopt.analysis.risk.judge import RiskJudge
from tolopt.analysis.simulation.batches import Inspector
from tolopt.analysis.simulation.sampler import Sampler
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.chains import USUAL_T
from tolopt.resolve.network import ResolvedChain
from tolopt.schema.result import SimulatedChain, Simulation
from tolopt.util.matrix import Floats

_BATCH = 200_000  # numbers in one batch: it stays in the processor's cache
_LEAST_BATCH = 64
_BINS, _HISTOGRAM_SAMPLES = 48, 200_000
_HISTOGRAM_SIGMAS = 5
_FEW_CHAINS = 64  # up to this many, counting row by row is faster than summing


def compute_wilson_interval(hits: int, samples: int, z: float = 1.959964) -> tuple[float, float]:
    """Wilson's confidence interval for a share, which stays honest at zero hits."""
    middle = (hits + z * z / 2) / (samples + z * z)
    half = z * math.sqrt(hits * (samples - hits) / samples + z * z / 4) / (samples + z * z)
    return (middle - half if hits else 0.0), (middle + half if hits < samples else 1.0)


@dataclass
class _Counts:
    """For each chain, what has been seen so far. The sums are of its departures."""

    inside: Floats
    undefined: Floats
    total: Floats
    squares: Floats
    histogram: np.ndarray
    parts: int = 0
    all_inside: int = 0


def simulate(
    verdict: Verdict,
    samples: int,
    seed: int,
    stop: Event | None = None,
    inspectors: Sequence[Inspector] = (),
) -> Simulation:
    """Make this many random parts and count the rejects of each chain.

    `inspectors` measure the chains that a kind of problem knows better than their equations do.
    """
    sampler, rng = Sampler(verdict, inspectors), np.random.default_rng(seed)
    chains, ranges = sampler.chains, _choose_histogram_ranges(sampler)
    binds = np.array([chain.binds for chain in chains], dtype=bool)
    inside, undefined, total, squares = np.zeros((4, len(chains)))
    histogram = np.zeros((len(chains), _BINS + 2), dtype=int)
    counts = _Counts(inside, undefined, total, squares, histogram)
    batch = max(_BATCH // max(len(sampler.links.row), len(chains)), _LEAST_BATCH)
    while counts.parts < samples and not (counts.parts and stop is not None and stop.is_set()):
        departures, holds = sampler.draw(rng, min(batch, samples - counts.parts))
        if len(chains) < _FEW_CHAINS:
            counts.inside += [np.count_nonzero(row) for row in holds]
        else:
            counts.inside += holds.sum(axis=1)
        counts.all_inside += int(np.count_nonzero(holds[binds].all(axis=0)))
        if counts.parts < _HISTOGRAM_SAMPLES:
            counts.histogram += _count_in_bins(departures, ranges)
        if verdict.true:
            counts.undefined += np.isnan(departures).sum(axis=1)
            departures = np.nan_to_num(departures)
        counts.total += departures.sum(axis=1)
        counts.squares += np.einsum("ij,ij->i", departures, departures)
        counts.parts += departures.shape[1]
    judge = _drop_inflation(verdict)
    return Simulation(
        samples=counts.parts,
        seed=seed,
        joint_yield=counts.all_inside / counts.parts,
        joint_yield_interval=compute_wilson_interval(counts.all_inside, counts.parts),
        chains={
            chain.name: _summarise(
                sampler, counts, index, ranges[index], _predict(verdict, judge, chain)
            )
            for index, chain in enumerate(chains)
        },
    )


def _summarise(
    sampler: Sampler, counts: _Counts, index: int, ends: Floats, predicted: float | None
) -> SimulatedChain:
    chain, centre = sampler.chains[index], sampler.centre[index]
    valued = max(counts.parts - counts.undefined[index], 1)
    rejects, mean = int(counts.parts - counts.inside[index]), counts.total[index] / valued
    sigma = math.sqrt(max(counts.squares[index] / valued - mean**2, 0))
    margin = min(mean - sampler.low[index], sampler.high[index] - mean)
    # A Cpk would misjudge a runout, and a chain that is set at assembly to fill its window evenly.
    is_set = chain.name in sampler.assemblers and sampler.assemblers[chain.name].setting
    has_cpk = chain.binds and sigma and not is_set and not chain.radial
    return SimulatedChain(
        reject_rate=rejects / counts.parts if chain.binds else None,
        reject_interval=compute_wilson_interval(rejects, counts.parts) if chain.binds else None,
        predicted=predicted,
        cpk=margin / (3 * sigma) if has_cpk else None,
        mean=None if np.isnan(sampler.verdict.closing.centre[index]) else centre + mean,
        sigma=sigma,
        undefined=int(counts.undefined[index]),
        histogram=counts.histogram[index, 1:-1].tolist(),
        histogram_range=(centre + ends[0], centre + ends[1]),
    )


def _drop_inflation(verdict: Verdict) -> RiskJudge:
    """A judge of the parts as they are simulated: each link by its own law, in every chain."""
    chains = verdict.network.chains.items()
    network = replace(verdict.network, chains={n: c._replace(inflation=1.0) for n, c in chains})
    stack = verdict.stack.with_t(np.full(len(chains), USUAL_T))
    return RiskJudge(network, verdict.sizes, stack, stack.of(verdict.sizes))


def _predict(verdict: Verdict, judge: RiskJudge, chain: ResolvedChain) -> float | None:
    """The share of rejects that the links' laws give, for the simulation to be held against."""
    if not chain.binds or not (chain.function or any(chain.terms.values())):
        return None
    if isinstance(verdict, AssemblyVerdict) and chain.name in verdict.parts.found.rows:
        return verdict.compute_risk(chain.name)
    return verdict.true[chain.name].risk() if chain.exact else judge.share([chain.name])


def _choose_histogram_ranges(sampler: Sampler) -> Floats:
    """For each chain, the least and the greatest departure that its histogram shows."""
    verdict = sampler.verdict
    half = _HISTOGRAM_SIGMAS * np.where(sampler.sigma > 0, sampler.sigma, 1e-3)
    ranges = np.column_stack([-half, half])
    for index, chain in enumerate(sampler.chains):
        if assembler := sampler.assemblers.get(chain.name):
            reach = 0.85 * (assembler.span.most - assembler.span.least) or 5e-3
            ranges[index] = -reach, reach
        elif chain.radial:
            reading = verdict.closing.spread[index] / (1 if chain.max is None else 2)
            ranges[index] = np.array([0, 1.5 * reading or 5e-3]) - sampler.centre[index]
        elif chain.exact and (truth := verdict.true[chain.name]).has_value:
            ends = np.array([truth.least.value, truth.most.value]) - sampler.centre[index]
            reach = max(half[index], 1.1 * np.abs(ends).max())
            ranges[index] = -reach, reach
    return ranges


def _count_in_bins(departures: Floats, ranges: Floats) -> np.ndarray:
    """Counts in bins across each range, with one more bin at each end for the rest."""
    low, high = ranges[:, :1], ranges[:, 1:]
    position = np.nan_to_num((departures - low) / (high - low) * _BINS + 1)
    first_bins = (_BINS + 2) * np.arange(len(ranges))[:, None]
    bins = np.clip(position, 0, _BINS + 1).astype(int) + first_bins
    return np.bincount(bins.ravel(), minlength=len(ranges) * (_BINS + 2)).reshape(-1, _BINS + 2)
