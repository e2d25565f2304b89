"""Inspects chains that hold offsets in random directions, all the way round each part."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tolopt.analysis.simulation.batches import Batch, Measurement, Vectors
from tolopt.resolve.network import Network, ResolvedChain
from tolopt.resolve.squareness import name_squareness_chain
from tolopt.util.matrix import Floats


def measure_runout(chain: ResolvedChain, offsets: Vectors) -> Measurement:
    """A radial chain's reading: the offset's length against a `max`, or else twice that."""
    reading = np.abs(offsets) * (1 if chain.max is not None else 2)
    return Measurement(
        reading, reading, np.abs(offsets) <= chain.allowed_spread / 2 * (1 + 1e-9), True
    )


def measure_length(batch: Batch, name: str, least: Floats, most: Floats) -> Measurement:
    """For the chain on a length's squareness: whether the length is within limits all round."""
    low, high = batch.limits(name)
    left = (high - low) - (most - least)
    return Measurement(left, left, (least >= low) & (most <= high), True)


@dataclass(frozen=True)
class RoundParts:
    """For the linear chains of a network that are radial, or hold a runout of any kind."""

    network: Network

    @property
    def chains(self) -> list[ResolvedChain]:
        """The chains that it measures: radial ones, and linear ones that hold a runout."""
        links = self.network.links.values()
        round_links = {link.name for link in links if link.all_round or link.face_runout}
        return [
            chain
            for chain in self.network.chains.values()
            if chain.radial or (chain.function is None and not round_links.isdisjoint(chain.terms))
        ]

    def inspect(self, batch: Batch) -> Mapping[str, Measurement]:
        """Measure each of its chains all the way round each part of the batch."""
        links = self.network.links.values()
        tilts = {link.name: batch.error(link.face_runout / 2) for link in links if link.face_runout}
        found = {chain.name: self._measure(batch, chain, tilts) for chain in self.chains}
        for name, tilt in tilts.items():
            if name_squareness_chain(name) in found:
                size = batch.size(name)
                ends = size - np.abs(tilt), size + np.abs(tilt)
                found[name_squareness_chain(name)] = measure_length(batch, name, *ends)
        return found

    def _measure(
        self, batch: Batch, chain: ResolvedChain, tilts: dict[str, Vectors]
    ) -> Measurement:
        on_axis, offsets = np.full(batch.count, chain.constant), batch.error(0.0)
        for name, xi in chain.terms.items():
            link = self.network.links[name]
            if link.edge or not (chain.radial or (link.all_round and not link.worst_case)):
                on_axis += xi * batch.size(name)
                offsets += xi * tilts.get(name, 0.0)
                continue
            offsets += xi * batch.offset(name)
            # A one-sided runout rises from the end of its field: 0 at one point, and twice its
            # offset at the opposite one.
            low, high = batch.limits(name)
            rise = (2 * link.above - 1) * np.abs(batch.offset(name))
            on_axis += xi * (high - link.above * (high - low) + rise)
        if chain.radial:
            return measure_runout(chain, offsets)
        return Measurement(on_axis - np.abs(offsets), on_axis + np.abs(offsets))
