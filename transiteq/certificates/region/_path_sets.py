"""A region's paths as sparse matrices, and the condition that they are paths."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from ..._types import Floats
from ...network._ragged import owners
from ...network.multimodal._network import MultimodalNetwork
from ...network.multimodal._paths import Paths
from .._certificate import Condition


class PathSets:
    """The overlap is counted afresh here, not taken from the search."""

    def __init__(self, network: MultimodalNetwork, paths: Paths) -> None:
        self.network, self.paths = network, paths
        legs, moves, move = network.legs, network.moves, paths.move.astype(np.int32)
        self.set = owners(paths.set_ptr)
        self.count, sets = len(self.set), len(paths.set_ptr) - 1
        self._rank = np.arange(self.count) - paths.set_ptr[self.set]
        self._shape = int(self._rank.max(initial=0)) + 1, sets

        ones, leg = np.ones(len(move)), moves.target.astype(np.int32)[move]
        self.uses = csr_matrix((ones, move, paths.step_ptr), (self.count, len(moves)))
        """[path, move]"""
        # In the transpose, the steps of one set on one leg lie side by side.
        steps = np.arange(len(move), dtype=np.uint32)
        by_leg = csr_matrix((steps, leg, paths.step_ptr[paths.set_ptr]), (sets, len(legs))).tocsc()
        starts = np.ones(len(move) + 1, bool)
        starts[1:-1] = by_leg.indices[1:] != by_leg.indices[:-1]
        starts[by_leg.indptr] = True
        sharing, others = np.diff(np.flatnonzero(starts)), np.empty(len(move))
        others[by_leg.data] = np.repeat(sharing - 1.0, sharing)
        self.shares = csr_matrix((others, move, paths.step_ptr), self.uses.shape)
        """[path, move]: how many other paths of its set use the leg"""

        pair, mode = np.divmod(self.set, len(network.modes))
        origin, destination = np.divmod(pair, len(network.zones))
        first, last = paths.step_ptr[:-1], paths.step_ptr[1:] - 1
        before = np.roll(leg, 1)
        before[first] = len(legs) + origin
        astray = np.flatnonzero(moves.source.astype(np.int32)[move] != before)
        self._broken = network.links.destination[legs.link[leg[last]]] != destination
        self._broken |= network.operators.mode[legs.operator[leg[first]]] != mode
        self._broken[np.searchsorted(last, astray)] = True

    def spread(self, values: Floats) -> Floats:
        """Values of the paths as [rank in its set, set]; infinite where there is no path."""
        table = np.full(self._shape, np.inf)
        table[self._rank, self.set] = values
        return table

    def gathered(self, table: Floats) -> Floats:
        return table[self._rank, self.set]

    def condition(self) -> Condition:
        def describe(p: int) -> tuple[str, str]:
            pair, zones = self.set[p] // len(self.network.modes), self.network.zones.id
            ends = zones[pair // len(zones)], zones[pair % len(zones)]
            return "a path from {} to {}".format(*ends), "its legs do not join them in its mode"

        return Condition("paths are whole", 1.0 * self._broken, describe)
