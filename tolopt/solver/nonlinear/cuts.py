"""Cuts: linear limits that are used in place of a nonlinear chain.

A *place* picks one size in each link's field, as its distance from the centre in half widths. A
chain must hold at every place. A `Probe` is the condition that it holds at certain places, usually
those that come nearest to breaking a limit.

At one place, each size is linear in the link's tolerance and position. So a tangent of the function
there turns a probe into a plain linear limit, a `LinearCut`.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tolopt.analysis.extremes import Place
from tolopt.analysis.true_limits import NonlinearVerdict, compute_sizes_at
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.forms import Form
from tolopt.resolve.functions import evaluate, list_operations_in
from tolopt.resolve.network import (
    Network,
    ResolvedChain,
    ResolvedLink,
    Sizes,
    make_edge_link,
    make_plain_chain,
)
from tolopt.resolve.tangents import compute_field_centre, compute_tangent
from tolopt.schema.equations import Node

_INSIDE = 1e-9  # keeps an argument off the very edge of its domain
_CANCELLED = 1e-13  # of a link's largest slope: a smaller weight is the float error of a zero


class Probe(NamedTuple):
    """One limit of a nonlinear chain, at fixed places: Σ sign·function(place) ≤ limit.

    `places` holds the pairs of sign and place; for a sampled tail, the signs are weights. `side` is
    `min`, `max`, `tolerance` or `price`. A probe for a price has no limit, and its value is charged
    instead.
    """

    chain: ResolvedChain
    function: Node
    places: tuple[tuple[float, Place], ...]
    limit: float | None
    side: str

    def locate_tangent(self, place: Place) -> Place:
        """Return where the tangent is taken: the place, or the centres under `exact: false`."""
        return place if self.chain.exact else dict.fromkeys(place, 0.0)

    def value(self, sizes: Sizes) -> float:
        """Return the probe's left-hand side at these sizes, or NaN if it is undefined there."""
        if not self.chain.exact:
            return self._linearise(sizes).value(sizes)
        signs, places = zip(*self.places, strict=True)
        together = {name: np.array([place[name] for place in places]) for name in places[0]}
        return float(
            np.sum(np.multiply(signs, evaluate(self.function, compute_sizes_at(together, sizes))))
        )

    def cut_at(self, sizes: Sizes) -> "LinearCut | None":
        """Return the cut that equals the probe at these sizes, or None if it has no value there."""
        return self._linearise(sizes) if math.isfinite(self.value(sizes)) else None

    def _linearise(self, sizes: Sizes) -> "LinearCut":
        points = (compute_sizes_at(self.locate_tangent(place), sizes) for _, place in self.places)
        return make_cut(self, (compute_tangent(self.function, point) for point in points))


class LinearCut(NamedTuple):
    """A linearised probe: constant + Σ weight·(a limit of a link's field) ≤ the probe's limit.

    The weights are keyed by a link's name, and `upper` or `lower`.
    """

    probe: Probe
    constant: float
    weights: dict[tuple[str, str], float]

    def value(self, sizes: Sizes) -> float:
        """Return the cut's left-hand side at these sizes."""
        return self.constant + math.fsum(
            weight * ((sizes[name].nominal or 0.0) + getattr(sizes[name], side))
            for (name, side), weight in self.weights.items()
        )


def generate_probes(verdict: Verdict, *, rigorous: bool = False) -> Iterator[Probe]:
    """Yield a probe for each limit of each nonlinear chain, where it comes nearest to breaking.

    Some places, such as those of a sampled tail, count only near the verdict's sizes. `rigorous`
    keeps to those at which every valid answer meets the limit, as a proof must. A chain that has no
    value at these sizes gets probes that lead back into its domain.
    """
    for name, chain in verdict.network.chains.items():
        if chain.function is None or not chain.counts:
            continue
        if not chain.exact:
            linear = Form(chain.constant, chain.terms).tree()
            truth = NonlinearVerdict.of(
                chain._replace(promise=None), linear, verdict.network, verdict.sizes
            )
            yield from _probe_limits(replace(truth, function=chain.function), chain, rigorous=True)
            continue
        truth = verdict.true[name]
        if truth.has_value:
            yield from _probe_limits(truth, chain, rigorous=rigorous)
        else:
            yield from _probe_domains(truth)


def _probe_limits(
    truth: NonlinearVerdict, limits: ResolvedChain, *, rigorous: bool = False
) -> Iterator[Probe]:
    """Yield a probe at the extremes in `truth` for each limit of `limits`, and for its price.

    `limits` is the chain whose limits count. With `rigorous`, only places at which every valid
    answer meets the limit are used, and nothing is yielded if either end lacks one.
    """
    low = tuple((-weight, place) for weight, place in truth.least.places)
    high = truth.most.places
    if rigorous:
        if truth.least.sure is None or truth.most.sure is None:
            return
        low, high = ((-1.0, truth.least.sure),), ((1.0, truth.most.sure),)
    if limits.min is not None:
        yield Probe(truth.chain, truth.function, low, -limits.min, "min")
    if limits.max is not None:
        yield Probe(truth.chain, truth.function, high, limits.max, "max")
    if limits.tolerance is not None:
        yield Probe(truth.chain, truth.function, low + high, limits.tolerance, "tolerance")
    if limits.cost_per_unit:
        yield Probe(truth.chain, truth.function, high, None, "price")


def _probe_domains(truth: NonlinearVerdict) -> Iterator[Probe]:
    """Yield probes that bring each argument of an undefined function back into its domain."""
    centres = {name: compute_field_centre(truth.sizes[name]) for name in truth.most.place}
    for operation in list_operations_in(truth.function):
        argument, least, most = _find_domain(operation, centres)
        if argument.operator != "number" and (least is not None or most is not None):
            limits = truth.chain._replace(min=least, max=most, tolerance=None, cost_per_unit=0.0)
            limits = limits._replace(aim="within", promise=None)
            inner = NonlinearVerdict.of(limits, argument, truth.network, truth.sizes)
            if inner.has_value and inner.excess > 0:
                yield from _probe_limits(inner, limits, rigorous=True)


def _find_domain(
    operation: Node, centres: Mapping[str, float]
) -> tuple[Node, float | None, float | None]:
    """Return the argument of an operation that can leave its domain, and the limits to keep it in.

    A limit is None where there is none. If the domain has several stretches, as for a divisor or a
    tangent, the limits are those of the stretch that holds the argument at the fields' `centres`.
    """
    operator = operation.operator
    argument = operation.parts[-1 if operator == "/" else 0]
    value = float(evaluate(argument, centres))
    margin = _INSIDE * abs(value)
    if operator in ("asin", "acos"):
        return argument, -1 + _INSIDE, 1 - _INSIDE
    if operator == "tan" and math.isfinite(value):
        middle = math.pi * round(value / math.pi)
        return argument, middle - math.pi / 2 + _INSIDE, middle + math.pi / 2 - _INSIDE
    exponent = float(evaluate(operation.parts[1], centres)) if operator == "^" else 1.0
    if operator in ("sqrt", "ln") or not exponent.is_integer():
        return argument, margin, None
    if operator == "/" or exponent < 0:
        return (argument, margin, None) if value > 0 else (argument, None, -margin)
    return argument, None, None


def make_cut(probe: Probe, tangents: Iterable[tuple[float, Mapping[str, float]]]) -> LinearCut:
    """Make a probe's cut from a tangent at each of its places, given as (intercept, slopes)."""
    constant, weights = 0.0, defaultdict[tuple[str, str], float](float)
    steepest: dict[str, float] = {}
    for (sign, place), (intercept, slopes) in zip(probe.places, tangents, strict=True):
        constant += sign * intercept
        for name, slope in slopes.items():
            steepest[name] = max(steepest.get(name, 0.0), abs(slope))
            weights[name, "upper"] += sign * slope * (1 + place[name]) / 2
            weights[name, "lower"] += sign * slope * (1 - place[name]) / 2
    kept = {
        key: weight
        for key, weight in weights.items()
        if abs(weight) > _CANCELLED * steepest[key[0]]
    }
    return LinearCut(probe, constant, kept)


def drop_nonlinear_chains(network: Network) -> Network:
    """Return the network with only its linear chains."""
    chains = {name: chain for name, chain in network.chains.items() if chain.function is None}
    return replace(network, chains=chains)


def add_cuts(network: Network, cuts: Iterable[LinearCut]) -> Network:
    """Return the network with a linear chain for each cut, over the limits of the links' fields."""
    links, chains = dict[str, ResolvedLink](), []
    for index, (probe, constant, weights) in enumerate(cuts):
        terms = {}
        for (name, side), weight in weights.items():
            edge = make_edge_link(network.links[name], side)
            links[edge.name] = edge
            terms[edge.name] = weight
        source = probe.chain
        # One side of a two-sided chain must not pull the nominals onto its limit.
        is_only_limit = probe.side != "tolerance" and (source.min is None) != (source.max is None)
        chain = make_plain_chain(f"{source.name}\0{index}", terms)._replace(
            constant=constant,
            max=probe.limit,
            cost_per_unit=source.cost_per_unit if probe.limit is None else 0.0,
            aim=source.aim if is_only_limit or source.aim == "none" else "within",
        )
        chains.append(chain)
    return network.with_links(*links.values()).with_chains(*chains)
