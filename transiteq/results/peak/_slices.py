"""The tables of a peak that go slice by slice, and what its summary says of the queues."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._types import Floats, Ints
from ...certificates.peak._conditions import Outcome
from ...certificates.peak._platforms import Platforms
from ...network.peak._peak import Peak
from ...scenario.transit._profile import clock_time

_NOBODY = 1e-6  # riders: fewer are no queue, and have no mean delay
_SOMEBODY = 0.5  # riders who must arrive in a slice for its delay to count as the longest
_MOST_NAMED = 20


class Queues:
    """By stop and slice, for the stops where riders may board."""

    def __init__(self, platforms: Platforms, queue: Floats) -> None:
        self._platforms, self._peak = platforms, platforms.peak
        network, slices = self._peak.network, slice(platforms.slices)
        self._stops = np.unique(network.segments.start[network.segments.can_board])
        stop = np.searchsorted(self._stops, network.sections.start[platforms.sections])
        left = queue * platforms.left
        arriving = np.maximum(queue - np.roll(left, 1, axis=1), 0)
        expected = platforms.until_boarded(platforms.delay)
        self._arrivals, self._boardings, self._left, delay = (
            _summed(stop, values[:, slices], len(self._stops))
            for values in (arriving, queue - left, left, arriving * expected)
        )
        self._delay = delay / np.where(self._arrivals > _NOBODY, self._arrivals, np.nan)
        self._missed = float((arriving * platforms.refused).sum() / max(arriving.sum(), 1e-300))

    def table(self) -> pd.DataFrame:
        labels = pd.DataFrame({"stop": self._peak.network.stops.ids[self._stops]})
        columns = self._arrivals, self._boardings, self._left, self._delay
        names = "arrivals", "boardings", "left_behind", "delay"
        return _by_slice(self._peak, labels, dict(zip(names, columns, strict=True)))

    def facts(self) -> dict[str, Any]:
        """A queue is counted at the end of a slice, and so has the time of the next."""
        peak, departures, waiting = self._peak, self._peak.departures, self._left.sum(axis=0)
        queued = np.flatnonzero(waiting > _NOBODY)
        facts: dict[str, Any] = {
            "start": clock_time(departures.start),
            "end": clock_time(departures.end),
            "minutes": departures.end - departures.start,
            "slice_minutes": peak.width,
            "slices": self._platforms.slices,
            "missed_share": self._missed,
            **dict.fromkeys(("longest_queue", "most_waiting", "longest_delay", "clears")),
            "last_to_clear": [],
        }
        if not len(queued):
            return facts
        facts["longest_queue"] = self._largest(self._left, "riders", 1)
        time = peak.time(int(waiting.round(9).argmax()) + 1)
        facts["most_waiting"] = {"time": time, "riders": float(waiting.max())}
        enough = self._arrivals >= min(_SOMEBODY, self._arrivals.max() / 100)
        facts["longest_delay"] = self._largest(np.where(enough, self._delay, 0), "minutes", 0)
        if queued[-1] + 1 < len(waiting):
            facts["clears"] = peak.time(queued[-1] + 2)
        ends = _last(self._left > _NOBODY)
        late = np.lexsort((-self._left[:, -1], -ends))[:_MOST_NAMED]
        facts["last_to_clear"] = [
            {
                "stop": self._name(k),
                "clears": peak.time(ends[k] + 2) if ends[k] + 1 < len(waiting) else None,
                "still_waiting": float(self._left[k, -1]),
            }
            for k in late[ends[late] >= 0]
        ]
        return facts

    def _name(self, row: int) -> str:
        return self._peak.network.stops.ids[self._stops[row]]

    def _largest(self, values: Floats, unit: str, later: int) -> dict[str, Any]:
        row, t = np.unravel_index(np.nanargmax(values.round(9)), values.shape)
        time = self._peak.time(int(t) + later)
        return {"stop": self._name(int(row)), "time": time, unit: float(values[row, t])}


def segment_slices(
    platforms: Platforms, queue: Floats, load: Floats, chance: Floats
) -> pd.DataFrame:
    peak, slices = platforms.peak, slice(platforms.slices)
    boarded = (platforms.boards * queue[platforms.section])[:, slices]
    columns = {
        "load": load[:, slices],
        "capacity": np.broadcast_to(peak.places[:, None], chance.T.shape),
        "boardings": _summed(platforms.first, boarded, len(load)),
        "chance": chance.T,
    }
    return _by_slice(peak, peak.network.segments.labels(), columns)


def route_slices(outcome: Outcome) -> pd.DataFrame:
    """By slice of departure."""
    columns = {"flow": outcome.departures, "cost": outcome.cost}
    return _by_slice(outcome.peak, outcome.peak.routes.labels(), columns)


def _by_slice(peak: Peak, labels: pd.DataFrame, columns: dict[str, Floats]) -> pd.DataFrame:
    slices = next(iter(columns.values())).shape[1]
    row, t = np.divmod(np.arange(len(labels) * slices), slices)
    times = pd.Series([peak.time(index) for index in range(slices)])
    named = {name: column.array.take(row) for name, column in labels.items()}
    values = {name: column.ravel() for name, column in columns.items()}
    return pd.DataFrame({**named, "slice": t, "time": times.array.take(t), **values}, copy=False)


def _summed(group: Ints, values: Floats, size: int) -> Floats:
    each = np.arange(len(group) + 1)
    return sparse.csc_array((np.ones(len(group)), group, each), (size, len(group))) @ values


def _last(marks: np.ndarray) -> Ints:
    """The last marked column of each row, or −1."""
    return np.where(marks.any(axis=1), marks.shape[1] - 1 - marks[:, ::-1].argmax(axis=1), -1)
