"""What happens on every section in every slice, at given chances of boarding."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy  # which loads its slow `special` only on first use
from scipy import sparse

from ..._types import Floats, Ints
from ...network._ragged import owners, take, total
from ...network.peak._peak import Peak
from ...network.transit._sections import SMOOTHING


class Platforms:
    """Arrays have a row for each section in use, or for each of their rides, and a column for each
    slice. One more column stands for all later slices, in which every chance is 1.
    """

    def __init__(self, peak: Peak, chance: Floats, load: Floats) -> None:
        """``chance`` and ``load`` are by slice and segment. Loads matter only for crowding."""
        sections, self.peak = peak.network.sections, peak
        self.sections, self.slices = np.flatnonzero(peak.routes.uses), len(chance)
        self.row = np.cumsum(peak.routes.uses) - 1
        self.ride_ptr, self.rides = take(sections.ride_ptr, self.sections)
        self.section, self.first = owners(self.ride_ptr), sections.first[self.rides]
        self.chance = np.pad(chance.T, ((0, 0), (0, 1)), constant_values=1.0)
        self._crowding = peak.crowding(load)

        every, columns = np.arange(len(self.sections)), self.slices + 1
        boards, *others = self._at(every, np.full(len(every), self.slices))
        self.boards = np.repeat(boards[:, None], columns, axis=1)  # β
        self.left, self.paid, self.delay, self.refused = (  # λ, κ, the delay in κ, and R
            np.repeat(values[:, None], columns, axis=1) for values in others
        )
        section, t = np.nonzero(self.by_section((self.chance < 1)[self.first]))
        boards, *others = self._at(section, t)
        ptr, ride = take(self.ride_ptr, section)
        self.boards[ride, t[owners(ptr)]] = boards
        for whole, values in zip(
            (self.left, self.paid, self.delay, self.refused), others, strict=True
        ):
            whole[section, t] = values

    def _at(self, section: Ints, t: Ints) -> tuple[Floats, ...]:
        sections, width, scale = (
            self.peak.network.sections,
            self.peak.width,
            self.peak.headway_scale,
        )
        ptr, row = take(self.ride_ptr, section)
        case, ride = owners(ptr), self.rides[row]
        p = self.chance[self.first[row], t[case]]
        nominal, minutes = sections.frequency[ride], sections.minutes[ride]
        wait_scale, seen = sections.wait_scale[self.sections[section]], p * nominal

        def summed(values: Floats) -> Floats:
            return total(case, values, len(section))

        served = summed(seen) > 1e-250
        cost = minutes[ptr[1:] - 1] + wait_scale / np.where(served, summed(seen), 1e-100)
        for _ in range(200):  # Newton's method descends, since the saving is convex in the cost
            margin = (cost[case] - minutes) / SMOOTHING
            taken = scipy.special.expit(margin)
            combined = summed(seen * taken)
            surplus = summed(seen * SMOOTHING * np.logaddexp(0, margin)) - wait_scale
            step = np.divide(surplus, combined, np.zeros(len(cost)), where=served)
            if not (np.abs(step) > 2e-15 * cost).any():
                break
            cost -= step
        refused = summed(sections.share[ride] * (1 - p))
        per = 1 / (width * combined + scale * refused)
        return (
            width * seen * taken * per[case],
            scale * refused * per,
            width * np.where(served, cost * combined, wait_scale) * per,
            width * scale * summed((nominal - seen) * taken) / summed(nominal * taken) * per,
            refused,
        )

    def by_section(self, values: np.ndarray) -> Floats:
        """Sum a value of each ride and slice."""
        rides = len(self.rides)
        shape = len(self.sections), rides
        return sparse.csr_array((np.ones(rides), np.arange(rides), self.ride_ptr), shape) @ values

    @cached_property
    def crowding(self) -> Floats | None:
        """Σ_l β_l Σ_a e_a, with each segment's e_a in the slice in which the ride crosses it."""
        if self._crowding is None:
            return None
        each, paid = self._crowding.T, np.zeros(self.boards.shape)
        for lag, crossed in self._crossings:
            paid[:, : max(self.slices - lag, 0)] += crossed @ each[:, lag:]
        return self.by_section(self.boards * paid)

    @cached_property
    def _crossings(self) -> list[tuple[int, sparse.csr_array]]:
        """For each n(a) − n(boarding), the segments a that each ride crosses that much later."""
        sections, start = self.peak.network.sections, self.peak.offsets[0]
        count = sections.past[self.rides] - self.first
        ride = np.repeat(np.arange(len(count)), count)
        segment = self.first[ride] + np.arange(len(ride)) - (np.cumsum(count) - count)[ride]
        lag, shape = start[segment] - start[self.first[ride]], (len(count), len(start))
        order = np.argsort(lag, kind="stable")
        return [
            (
                int(lag[own[0]]),
                sparse.csr_array((np.ones(len(own)), (ride[own], segment[own])), shape),
            )
            for own in np.split(order, np.flatnonzero(np.diff(lag[order])) + 1)
            if len(own)
        ]

    def loads(self, boarded: Floats) -> Floats:
        """By segment and slice, from the boardings of each ride. It may have further slices."""
        lags = max((lag for lag, _ in self._crossings), default=0)
        load = np.zeros((len(self.chance), boarded.shape[1] + lags))
        for lag, crossed in self._crossings:
            load[:, lag : lag + boarded.shape[1]] += crossed.T @ boarded
        return load

    def until_boarded(self, each_slice: Floats, section: Ints | slice = slice(None)) -> Floats:
        """What a rider who is waiting in each slice can expect in all: v(t) + λ(t)·v(t + 1) + …"""
        found, left = each_slice.copy(), self.left[section]
        queued = np.flatnonzero(left.any(axis=1))
        own, left = found[queued].T.copy(), left[queued].T.copy()
        for t in np.flatnonzero(left.any(axis=1))[::-1]:
            own[t] += left[t] * own[t + 1]
        found[queued] = own.T
        return found

    def waiting(self, arriving: Floats, section: Ints) -> Floats:
        """M(t) = λ(t − 1)·M(t − 1) + the riders who arrive in t. It overwrites ``arriving``."""
        queued = np.flatnonzero(self._ever_queued[section])
        own, left = arriving[queued].T.copy(), self.left[section[queued]].T.copy()
        for t in np.flatnonzero(left.any(axis=1)):
            own[t + 1] += left[t] * own[t]
        arriving[queued] = own.T
        return arriving

    @cached_property
    def _ever_queued(self) -> np.ndarray:
        return self.left.max(axis=1) > 0
