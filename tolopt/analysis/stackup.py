"""Stack up all the linear chains of a network at once, in the worst case and statistically.

A term is one link in one chain. The terms of all chains are laid out in flat NumPy arrays, so that
a large network is stacked up in a few vector operations.
"""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tolopt.resolve.network import Network, Sizes
from tolopt.resolve.risk_rules import RiskRules, find_risk_rules
from tolopt.util.matrix import Floats, Mask

_EPSILON = float(np.finfo(float).eps)
_SPREAD_ERROR = 1e-10  # of a spread: room for the error of a root, and far too little to measure
# Nominals are split at 2^-40 of their chain's total. That leaves 13 of a float's 53 bits spare, so
# the coarse parts add up with no rounding.
_COARSE_BITS = 40
_TINY = 1e-290  # keeps the logarithm finite for a chain whose nominals are all 0


def compute_float_allowance(magnitude: Any, spread: Any) -> Any:
    """Return how far a limit may seem to be exceeded through float arithmetic alone.

    `magnitude` is the size of the numbers that were added up. The allowance lets 0.2 + 0.05 + 0.03
    + 0.02 fill 0.3 exactly, and is far below anything measurable.
    """
    return 8 * _EPSILON * magnitude + _SPREAD_ERROR * spread


@dataclass(frozen=True)
class ClosingLinks:
    """The closing links of all chains at some sizes, as arrays in the order of the chains."""

    centre: Floats
    """The middle of the closing link's range. It is NaN if it depends on an unknown nominal."""
    linear: Floats
    """The part of the spread that adds in the worst case."""
    root: Floats
    """The part of the spread that adds as a root sum of squares."""
    magnitude: Floats
    """The size of the numbers that were added up, which sets the float error."""
    edges: Floats
    """The tolerances that move the chain without spreading it, such as those of its edge links."""
    shares: Floats
    """Each term's share of its chain's spread. This array has an entry per term, not per chain."""

    @property
    def spread(self) -> Floats:
        """The width of each closing link's range."""
        return self.linear + self.root

    @property
    def least(self) -> Floats:
        """The least value of each closing link."""
        return self.centre - self.spread / 2

    @property
    def most(self) -> Floats:
        """The greatest value of each closing link."""
        return self.centre + self.spread / 2


class Stack:
    """A network's chains as flat arrays, ready to be stacked up at any sizes.

    These arrays have an entry for each term: `chain` and `link` are the indices of its chain and
    link, `xi` is its coefficient, and `is_edge` marks edge links. `random` marks the terms that
    follow their law, with its `variance` and `skew`. `in_full` is the share of a term's tolerance
    that adds as in the worst case.

    These have an entry for each of the `count` chains: `constant`, `t` (0 for the worst case),
    `min`, `max` and `tolerance` (NaN if not set), `price`, `loss` and `extra`. They hold the
    chain's fields of the same names, and its `cost_per_unit` and `extra_spread`.
    """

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
        self._scatter = _collect_stated_scatter(network)
        self._network = network
        self._apply_methods()

    @cached_property
    def rules(self) -> RiskRules:
        """The chains under a rule on risk, whose verdict takes more than `holds` checks."""
        return find_risk_rules(self._network)

    @cached_property
    def worst_case(self) -> "Stack":
        """The same chains, all in the worst case."""
        return self.with_t(0 * self.t)

    def _apply_methods(self) -> None:
        """Work out from `t` which terms add statistically, and which as in the worst case."""
        always_linear, variance, skew, drift = self._laws
        self.random = ((self.t[self.chain] > 0) & (always_linear == 0)) | self.is_edge
        self.variance, self.skew = variance * self.random, skew * self.random
        # The share of each term's width that adds as in the worst case.
        self.in_full = np.where(self.random, drift, 1.0)
        # The variance and the skew again, with each term's coefficient in them.
        self._variances, self._skews = self.variance * self.xi**2, self.skew * self.xi
        if self._scatter is not None:
            is_stated = ~np.isnan(self._scatter[0]) & (self.t[self.chain] > 0)
            self._variances = np.where(is_stated, self._scatter[0], self._variances)
            self._skews = np.where(is_stated, self._scatter[1], self._skews)

    def with_t(self, t: Floats) -> "Stack":
        """Return the same chains with another t for each. 0 stands for the worst case."""
        other = copy.copy(self)
        other.t = t
        other._apply_methods()
        return other

    def all_random(self) -> "Stack":
        """Return the same chains at t = 1, with every link by its law, even a `worst_case` one."""
        other = copy.copy(self)
        other._laws = self._laws * [[0], [1], [1], [1]]  # clears the row of `worst_case` flags
        return other.with_t(np.ones(self.count))

    def total(self, by_term: Floats) -> Floats:
        """Return each chain's sum of an array that has a value for each term."""
        return np.bincount(self.chain, by_term, self.count).astype(float)

    def of(self, sizes: Sizes) -> ClosingLinks:
        """Stack up every chain at these sizes."""
        columns = np.array([sizes[name][:3] for name in self.names], dtype=float).reshape(-1, 3)
        return self.of_terms(*columns[self.link].T)

    def of_terms(self, nominal: Floats, upper: Floats, lower: Floats) -> ClosingLinks:
        """Stack up every chain from a nominal and deviations for each term.

        A link may therefore have a different size in each chain.
        """
        width = upper - lower
        linear_terms = np.abs(self.xi) * width * self.in_full
        squares = self._variances * width**2
        linear, variance = self.total(linear_terms), self.total(squares)
        root = self.t * np.sqrt(variance)

        # A nominal stays unknown only if it cancels out of every chain that has a limit.
        cancels = (self.xi == 0) | ~(np.isnan(self.min) & np.isnan(self.max))[self.chain]
        sizes = self.xi * np.where(cancels & np.isnan(nominal), 0.0, nominal)
        # Coarse parts add exactly, so a thousand large nominals lose no more than one would.
        magnitudes = np.nan_to_num(np.abs(sizes))
        grain = np.exp2(np.ceil(np.log2(self.total(magnitudes) + _TINY)) - _COARSE_BITS)[self.chain]
        coarse = np.round(sizes / grain) * grain
        middle = (self.xi * (upper + lower) + self._skews * width) / 2
        centre = (self.total(coarse) + self.constant) + self.total(sizes - coarse + middle)

        deviations = np.abs(self.xi) * (np.abs(upper) + np.abs(lower))
        moved = 0.0 if self._scatter is None else np.abs(self._skews) * width
        root_terms = _divide_or_zero(squares, variance[self.chain]) * root[self.chain]
        return ClosingLinks(
            centre=centre,
            linear=linear + self.extra,
            root=root,
            magnitude=self.total(magnitudes + deviations) + np.abs(self.constant),
            edges=self.total(np.abs(self.xi) * width * self.is_edge + moved),
            shares=_divide_or_zero(linear_terms + root_terms, (linear + root)[self.chain]),
        )

    def holds(self, closing: ClosingLinks) -> Mask:
        """Return whether each closing link is within its limits, by the formula alone."""
        slack = compute_float_allowance(closing.magnitude, closing.spread + closing.edges)
        too_small = closing.least < self.min - slack
        too_large = closing.most > self.max + slack
        too_wide = closing.spread > self.tolerance + slack
        return ~(too_small | too_large | too_wide)


def _collect_stated_scatter(network: Network) -> Floats | None:
    """Return each term's variance and skew where its chain states them, and elsewhere NaN.

    Return None if no chain states any.
    """
    if not any(chain.scatter for chain in network.chains.values()):
        return None
    unstated = (np.nan, np.nan)
    terms = [
        (chain.scatter or {}).get(name, unstated)
        for chain in network.chains.values()
        for name in chain.terms
    ]
    return np.array(terms, dtype=float).T


def _divide_or_zero(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)
