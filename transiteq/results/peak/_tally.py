"""Add up what riders meet, while the certificate follows them."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy import sparse

from ..._types import Floats, Ints
from ...certificates.peak._conditions import Outcome
from ...certificates.peak._journeys import Legs
from ...network._ragged import owners, take


class Tally:
    """Means for one rider of each route. Rides are the rows of the outcome's ``Platforms``."""

    def __init__(self, outcome: Outcome) -> None:
        self._platforms = platforms = outcome.platforms
        sections, self._flow = outcome.peak.network.sections, outcome.flow
        riding = platforms.by_section(platforms.boards * sections.minutes[platforms.rides, None])
        weight = sections.wait_weight[platforms.sections, None]
        self._paid = {"wait": (platforms.paid - riding) / weight - platforms.delay}
        self._paid["delay"] = platforms.delay
        if platforms.crowding is not None:
            self._paid["crowding"] = platforms.crowding
        # The chance that a rider who is waiting in some slice ends up on each ride.
        self.eventually = platforms.until_boarded(platforms.boards, platforms.section)
        self.minutes = {name: np.zeros(len(self._flow)) for name in (*self._paid, "first_wait")}
        self._begun = np.zeros(len(self._flow), bool)
        self._entries: dict[str, list[tuple[Floats, Ints, Ints]]] = defaultdict(list)

    def add(self, legs: Legs, waiting: Floats, boarded: Floats, reaching: Floats) -> None:
        for name, paid in self._paid.items():
            self.minutes[name][legs.route] += np.einsum("jt,jt->j", waiting, paid[legs.section])
        first = legs.route[~self._begun[legs.route]]
        self.minutes["first_wait"][first], self._begun[first] = self.minutes["wait"][first], True
        route, share = legs.route[legs.leg], boarded.sum(axis=1)
        self._entries["rides"].append((share, route, legs.ride))

        changing = np.flatnonzero(legs.next_section[legs.leg] >= 0)
        ptr, onto = take(self._platforms.ride_ptr, legs.next_section[legs.leg[changing]])
        way = changing[owners(ptr)]
        share, choice = share[way], np.flatnonzero(np.repeat(np.diff(ptr) > 1, np.diff(ptr)))
        share[choice] = np.einsum("jt,jt->j", reaching[way[choice]], self.eventually[onto[choice]])
        self._entries["changes"].append((share * self._flow[route[way]], legs.ride[way], onto))

    def rides(self) -> sparse.csr_array:
        """Routes by rides: the share of the route's riders that takes each."""
        return self._matrix("rides", len(self._flow))

    def changes(self) -> sparse.csr_array:
        """The trips that change from each ride to each other."""
        return self._matrix("changes", len(self._platforms.rides))

    def _matrix(self, name: str, rows: int) -> sparse.csr_array:
        nothing = np.empty(0), np.empty(0, int), np.empty(0, int)
        values, *at = map(np.concatenate, zip(nothing, *self._entries[name], strict=True))
        return sparse.csr_array((values, tuple(at)), shape=(rows, len(self._platforms.rides)))
