"""Stack-up of all chains at once, worst-case and statistical."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tolopt.resolve.network import Network, Sizes
from tolopt.resolve.risk_rules import RiskRules, find_risk_rules
from tolopt.util.matrix import Floats, Mask

_EPSILON = float(np.finfo(float).eps)


def allowance(magnitude: Any, spread: Any) -> Any:
    """How far a limit may seem exceeded by float arithmetic alone.

    It lets 0.2 + 0.05 + 0.03 + 0.02 fill 0.3 exactly, and is far below anything measurable.
    """
    return 8 * _EPSILON * magnitude + 1e-10 * spread


@dataclass(frozen=True)
class Closing:
    """Every chain's closing link. A centre is NaN where a nominal is unknown."""

    centre: Floats
    linear: Floats
    """The part of the spread that adds in the worst case."""
    root: Floats
    """The part that adds as a root sum of squares."""
    magnitude: Floats
    """The size of the numbers that were added up."""
    edges: Floats
    """The widths that move it without spreading it, such as those behind its `edge` links."""
    shares: Floats
    """Each term's share of its chain's spread."""

    @property
    def spread(self) -> Floats:
        return self.linear + self.root

    @property
    def least(self) -> Floats:
        return self.centre - self.spread / 2

    @property
    def most(self) -> Floats:
        return self.centre + self.spread / 2


class Stack:
    """A network's chains as flat arrays of terms."""

    def __init__(self, network: Network) -> None:
        links, chains = list(network.links.values()), list(network.chains.values())
        self.names = list(network.links)
        index = {name: position for position, name in enumerate(self.names)}
        self.count = len(chains)
        self.chain = np.repeat(np.arange(self.count), [len(chain.terms) for chain in chains])
        self.link = np.array([index[name] for chain in chains for name in chain.terms], dtype=int)
        self.xi = np.array([xi for chain in chains for xi in chain.terms.values()], dtype=float)
        self.constant = np.array([chain.constant for chain in chains], dtype=float)
        self.t = np.array([chain.t or 0.0 for chain in chains], dtype=float)
        # None becomes NaN, and no comparison with NaN finds a limit broken.
        self.min = np.array([chain.min for chain in chains], dtype=float)
        self.max = np.array([chain.max for chain in chains], dtype=float)
        self.tolerance = np.array([chain.tolerance for chain in chains], dtype=float)
        self.price = np.array([chain.cost_per_unit for chain in chains], dtype=float)
        self.loss = np.array([chain.loss for chain in chains], dtype=float)
        self.extra = np.array([chain.extra_spread for chain in chains], dtype=float)
        self.is_edge = np.array([link.edge for link in links], dtype=bool)[self.link]
        laws = [(link.worst_case, link.variance, link.skew, link.drift) for link in links]
        self._laws = np.array(laws, dtype=float).reshape(-1, 4)[self.link].T
        self._scatter = _own_scatter(network)
        self._network = network
        self._follow_t()

    @cached_property
    def rules(self) -> RiskRules:
        """The chains whose verdict takes more than `holds` knows."""
        return find_risk_rules(self._network)

    @cached_property
    def worst_case(self) -> "Stack":
        """The same chains, all in the worst case."""
        return self.with_t(0 * self.t)

    def _follow_t(self) -> None:
        always_linear, variance, skew, drift = self._laws
        self.random = ((self.t[self.chain] > 0) & (always_linear == 0)) | self.is_edge
        self.variance, self.skew = variance * self.random, skew * self.random
        # The share of each term's width that adds as in the worst case.
        self.in_full = np.where(self.random, drift, 1.0)
        # The variance and the skew again, with each term's coefficient in them.
        self._variances, self._skews = self.variance * self.xi**2, self.skew * self.xi
        if self._scatter is not None:
            counts = ~np.isnan(self._scatter[0]) & (self.t[self.chain] > 0)
            self._variances = np.where(counts, self._scatter[0], self._variances)
            self._skews = np.where(counts, self._scatter[1], self._skews)

    def with_t(self, t: Floats) -> "Stack":
        """The same chains by other methods: 0 stands for the worst case."""
        other = copy.copy(self)
        other.t = t
        other._follow_t()
        return other

    def all_random(self) -> "Stack":
        """At t = 1, with every link by its law, even one that is added as `worst_case`."""
        other = copy.copy(self)
        other._laws = self._laws * [[0], [1], [1], [1]]
        return other.with_t(np.ones(self.count))

    def total(self, by_term: Floats) -> Floats:
        return np.bincount(self.chain, by_term, self.count).astype(float)

    def of(self, sizes: Sizes) -> Closing:
        columns = np.array([sizes[name][:3] for name in self.names], dtype=float).reshape(-1, 3)
        return self.of_terms(*columns[self.link].T)

    def of_terms(self, nominal: Floats, upper: Floats, lower: Floats) -> Closing:
        """Takes each term's own numbers, so a link may differ from chain to chain."""
        width = upper - lower
        linear_terms = np.abs(self.xi) * width * self.in_full
        squares = self._variances * width**2
        linear, variance = self.total(linear_terms), self.total(squares)
        root = self.t * np.sqrt(variance)
        # A nominal stays unknown only if it cancels out of every chain that has a limit.
        cancels = (self.xi == 0) | ~(np.isnan(self.min) & np.isnan(self.max))[self.chain]
        sizes = self.xi * np.where(cancels & np.isnan(nominal), 0.0, nominal)
        # Coarse parts add exactly, so a thousand large nominals lose no more than one would.
        known = np.nan_to_num(np.abs(sizes))
        grain = np.exp2(np.ceil(np.log2(self.total(known) + 1e-290)) - 40)[self.chain]
        coarse = np.round(sizes / grain) * grain
        middle = (self.xi * (upper + lower) + self._skews * width) / 2
        centre = (self.total(coarse) + self.constant) + self.total(sizes - coarse + middle)
        deviations = np.abs(self.xi) * (np.abs(upper) + np.abs(lower))
        moved = 0.0 if self._scatter is None else np.abs(self._skews) * width
        parts = linear_terms + _ratio(squares, variance[self.chain]) * root[self.chain]
        return Closing(
            centre,
            linear + self.extra,
            root,
            self.total(known + deviations) + np.abs(self.constant),
            self.total(np.abs(self.xi) * width * self.is_edge + moved),
            _ratio(parts, (linear + root)[self.chain]),
        )

    def holds(self, closing: Closing) -> Mask:
        slack = allowance(closing.magnitude, closing.spread + closing.edges)
        too_small = closing.least < self.min - slack
        too_large = closing.most > self.max + slack
        too_wide = closing.spread > self.tolerance + slack
        return ~(too_small | too_large | too_wide)


def _own_scatter(network: Network) -> Floats | None:
    """Each term's variance and skew where its chain states them, and elsewhere NaN."""
    if not any(chain.scatter for chain in network.chains.values()):
        return None
    unstated = (np.nan, np.nan)
    terms = [
        (chain.scatter or {}).get(name, unstated)
        for chain in network.chains.values()
        for name in chain.terms
    ]
    return np.array(terms, dtype=float).T


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)
