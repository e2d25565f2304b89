"""Linear limits that stand in for a nonlinear chain.

A chain must hold at every place in its links' fields. At one place, each size is linear in the
link's tolerance and position, so a tangent of the function there is a plain linear limit: a cut.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tolopt.analysis.extremes import Place
from tolopt.analysis.true_limits import Truth, sizes_at
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.forms import Form
from tolopt.resolve.functions import evaluate, operations_in
from tolopt.resolve.network import Dimension, Network, Requirement, Sizes, limit_link, plain_chain
from tolopt.resolve.tangents import centre_of, tangent
from tolopt.schema.equations import Node

_INSIDE = 1e-9  # keeps an argument off the very edge of its domain


class Probe(NamedTuple):
    """Σ sign·function(place) ≤ limit, which every valid answer meets. Without one it is priced."""

    chain: Requirement
    function: Node
    places: tuple[tuple[float, Place], ...]
    limit: float | None
    side: str

    def touches_at(self, place: Place) -> Place:
        """Where the tangent is taken: at the place, or under `exact: false` at the centres."""
        return place if self.chain.exact else dict.fromkeys(place, 0.0)

    def value(self, sizes: Sizes) -> float:
        if not self.chain.exact:
            return self._tangent(sizes).value(sizes)
        signs, places = zip(*self.places, strict=True)
        together = {name: np.array([place[name] for place in places]) for name in places[0]}
        return float(np.sum(np.multiply(signs, evaluate(self.function, sizes_at(together, sizes)))))

    def touching(self, sizes: Sizes) -> "Cut | None":
        """The cut that equals the probe at these sizes, if it has a value there."""
        return self._tangent(sizes) if math.isfinite(self.value(sizes)) else None

    def _tangent(self, sizes: Sizes) -> "Cut":
        points = (sizes_at(self.touches_at(place), sizes) for _, place in self.places)
        return cut_of(self, (tangent(self.function, point) for point in points))


class Cut(NamedTuple):
    """A probe as constant + Σ weight·(a limit of a link's field)."""

    probe: Probe
    constant: float
    weights: dict[tuple[str, str], float]

    def value(self, sizes: Sizes) -> float:
        return self.constant + math.fsum(
            weight * ((sizes[name].nominal or 0.0) + getattr(sizes[name], side))
            for (name, side), weight in self.weights.items()
        )


def probes_at(verdict: Verdict, *, surely: bool = False) -> Iterator[Probe]:
    """Each limit of each nonlinear chain, at the places that come nearest to breaking it.

    Some places, such as those of a sampled tail, count only near these sizes. `surely` keeps to
    those at which every valid answer meets the limit.
    """
    for name, chain in verdict.network.chains.items():
        if chain.function is None or not chain.counts:
            continue
        if not chain.exact:
            linear = Form(chain.constant, chain.terms).tree()
            truth = Truth.of(chain._replace(promise=None), linear, verdict.network, verdict.sizes)
            yield from _probes(replace(truth, function=chain.function), chain, surely=True)
        elif (truth := verdict.true[name]).has_value:
            yield from _probes(truth, chain, surely=surely)
        else:
            yield from _of_domains(truth)


def _probes(truth: Truth, limits: Requirement, *, surely: bool = False) -> Iterator[Probe]:
    low = tuple((-weight, place) for weight, place in truth.least.places)
    high = truth.most.places
    if surely:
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


def _of_domains(truth: Truth) -> Iterator[Probe]:
    """Where the function has no value, the limits that keep each argument in its domain."""
    centres = {name: centre_of(truth.sizes[name]) for name in truth.most.place}
    for operation in operations_in(truth.function):
        argument, least, most = _domain(operation, centres)
        if argument.operator != "number" and (least is not None or most is not None):
            limits = truth.chain._replace(min=least, max=most, tolerance=None, cost_per_unit=0.0)
            limits = limits._replace(aim="within", promise=None)
            inner = Truth.of(limits, argument, truth.network, truth.sizes)
            if inner.has_value and inner.excess > 0:
                yield from _probes(inner, limits, surely=True)


def _domain(
    operation: Node, centres: Mapping[str, float]
) -> tuple[Node, float | None, float | None]:
    """The argument that can leave its domain, and the ends of the part of it that it is in."""
    operator, argument = operation.operator, operation.parts[-1 if operation.operator == "/" else 0]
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


def cut_of(probe: Probe, tangents: Iterable[tuple[float, Mapping[str, float]]]) -> Cut:
    """From the constant and the coefficients of the function at each of the probe's places."""
    constant, weights = 0.0, defaultdict[tuple[str, str], float](float)
    sizes: dict[str, float] = {}
    for (sign, place), (own, slopes) in zip(probe.places, tangents, strict=True):
        constant += sign * own
        for name, slope in slopes.items():
            sizes[name] = max(sizes.get(name, 0.0), abs(slope))
            weights[name, "upper"] += sign * slope * (1 + place[name]) / 2
            weights[name, "lower"] += sign * slope * (1 - place[name]) / 2
    kept = {key: weight for key, weight in weights.items() if abs(weight) > 1e-13 * sizes[key[0]]}
    return Cut(probe, constant, kept)


def linear_part(network: Network) -> Network:
    chains = {name: chain for name, chain in network.chains.items() if chain.function is None}
    return replace(network, chains=chains)


def with_cuts(network: Network, cuts: Iterable[Cut]) -> Network:
    """The network with a chain for each cut."""
    links, chains = dict[str, Dimension](), []
    for index, (probe, constant, weights) in enumerate(cuts):
        edges = {key: limit_link(network.links[key[0]], key[1]) for key in weights}
        links |= {edge.name: edge for edge in edges.values()}
        own, name = probe.chain, f"{probe.chain.name}\0{index}"
        is_only_limit = probe.side != "tolerance" and (own.min is None) != (own.max is None)
        chains.append(
            plain_chain(
                name, {edges[key].name: weight for key, weight in weights.items()}
            )._replace(
                constant=constant,
                max=probe.limit,
                cost_per_unit=own.cost_per_unit if probe.limit is None else 0.0,
                aim=own.aim if is_only_limit or own.aim == "none" else "within",
            )
        )
    return network.with_links(*links.values()).with_chains(*chains)
