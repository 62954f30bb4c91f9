"""The origin-destination pairs to assign, and the account of those that cannot be."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ..._errors import InputError, Problem
from ..._types import Bools, Floats, Ints, Texts
from ...scenario.transit._scenario import Scenario
from .._ragged import total
from ._classes import Classes
from ._segments import Segments, Stops
from ._walks import Footpaths, Walks

SAME_STOP = "origin and destination are the same stop"
SAME_ZONE = "origin and destination are the same zone"
NO_ACCESS = (
    "a zone has no connector; list one in connectors.csv, or give it and the stops lat and lon"
)
NOT_JOINED = "no line or walk joins them"
TOO_FAR_TO_WALK = "no route within max_walk"
TOO_MANY_TRANSFERS = "no route within max_transfers"


@dataclass(frozen=True)
class Pairs:
    """Pairs with trips, one for each class, in the order in which the demand first names them."""

    stops: Stops
    classes: Classes
    user_class: Ints
    origin: Ints
    destination: Ints
    trips: Floats

    @classmethod
    def from_keys(cls, stops: Stops, classes: Classes, keys: Ints, trips: Floats) -> Pairs:
        shape = len(classes), len(stops), len(stops)
        user_class, origin, destination = map(np.ascontiguousarray, np.unravel_index(keys, shape))
        return cls(stops, classes, user_class, origin, destination, trips)

    def __len__(self) -> int:
        return len(self.trips)

    def only(self, keep: Bools | Ints) -> Pairs:
        own, start, end = self.user_class[keep], self.origin[keep], self.destination[keep]
        return Pairs(self.stops, self.classes, own, start, end, self.trips[keep])

    @property
    def key(self) -> Ints:
        stops = len(self.stops)
        return (self.user_class * stops + self.origin) * stops + self.destination

    @property
    def label_names(self) -> tuple[str, ...]:
        return ("origin", "destination", "user_class")[: 3 if self.classes.named else 2]

    def labels(self, pair: Ints | slice = slice(None)) -> pd.DataFrame:
        """The columns that name the given pairs in a table."""
        ids = pd.Series(self.stops.ids).array  # spares pandas a look at every cell
        columns = {
            "origin": ids.take(self.origin[pair]),
            "destination": ids.take(self.destination[pair]),
        }
        if self.classes.named:
            columns["user_class"] = pd.Series(self.classes.names).array.take(self.user_class[pair])
        return pd.DataFrame(columns, copy=False)

    def name(self, pair: int) -> str:
        ends = f"{self.stops.ids[self.origin[pair]]} → {self.stops.ids[self.destination[pair]]}"
        return ends + self.class_note(pair)

    def class_note(self, pair: int) -> str:
        return f" ({self.classes.names[self.user_class[pair]]})" if self.classes.named else ""


def build_pairs(scenario: Scenario, stops: Stops, classes: Classes) -> Pairs:
    demand = scenario.demand
    demand = demand[demand["trips"] > 0]
    if demand.empty:
        message = (
            "has no trips, so there is nothing to assign. Add a row of origin, destination "
            "and trips (per hour) for each pair."
        )
        raise InputError(Problem(message, f"{scenario.name}: demand.csv"))
    key = classes.index(demand) * len(stops) + stops.ends(demand["origin"])
    pair, keys = pd.factorize(key * len(stops) + stops.ends(demand["destination"]))
    trips = total(pair, demand["trips"].to_numpy(), len(keys)) * scenario.settings.demand_factor
    return Pairs.from_keys(stops, classes, keys, trips)


def account_for(
    left_out: Pairs, segments: Segments, walks: Footpaths, chains: Walks, *, chained: bool
) -> pd.DataFrame:
    """The table of pairs that get no route, each with the reason."""
    stops, origin, destination = segments.stops, left_out.origin, left_out.destination
    reason = np.full(len(left_out), NOT_JOINED, dtype=object)
    apart = origin != destination
    if apart.any():
        if chained:
            reason[_joined(left_out, _movements(segments, walks, walk_on=True))] = TOO_FAR_TO_WALK
        reason[_joined(left_out, _movements(segments, chains))] = TOO_MANY_TRANSFERS
        lost = np.flatnonzero(apart & (reason != TOO_MANY_TRANSFERS))
        ban = _ban_in_the_way(left_out.only(lost), segments, chains, walks.rules)
        reason[lost[ban != ""]] = ban[ban != ""]
        cut_off = stops.is_zone & (np.bincount(walks.start, minlength=len(stops)) == 0)
        reason[cut_off[origin] | cut_off[destination]] = NO_ACCESS
    reason[~apart] = SAME_ZONE if stops.is_zone.any() else SAME_STOP
    return left_out.labels().assign(trips=left_out.trips, reason=reason)


def _joined(pairs: Pairs, graph: sparse.csr_array) -> Bools:
    from scipy.sparse.csgraph import breadth_first_order

    joined, stops = np.zeros(len(pairs), bool), len(pairs.stops)
    for origin, rows in pd.Series(pairs.origin).groupby(pairs.origin).indices.items():
        reached = breadth_first_order(graph, origin, return_predecessors=False)
        joined[rows] = np.isin(pairs.destination[rows], reached[reached < 3 * stops] % stops)
    return joined


def _ban_in_the_way(pairs: Pairs, segments: Segments, chains: Walks, rules: Walks) -> Texts:
    """For each pair that forbidden changes alone keep apart, a sentence that names one."""
    ids, stops = pairs.stops.ids, len(pairs.stops)
    within, between = (
        np.flatnonzero(np.isinf(pairs.stops.transfer_minutes)),
        np.isinf(rules.minutes),
    )
    start, end = np.append(within, rules.start[between]), np.append(within, rules.end[between])
    texts = [
        f"its change at '{ids[a]}' is forbidden by transfer_minutes = inf"
        if a == b
        else f"its change from '{ids[a]}' to '{ids[b]}' is forbidden in transfer_rules.csv"
        for a, b in zip(start, end, strict=True)
    ]
    ban = np.full(len(pairs), -1)
    if texts and len(pairs):
        from scipy.sparse.csgraph import dijkstra

        # Each ban becomes a node, from after a ride to after a walk, that is dear to enter.
        allowed = _movements(segments, chains).tocoo()
        size = allowed.shape[0]
        bans = size + np.arange(len(texts))
        tail = np.concatenate((allowed.row, start + 2 * stops, bans)).astype(np.int32)
        head = np.concatenate((allowed.col, bans, end + stops)).astype(np.int32)
        shape = (size + len(texts),) * 2
        graph = sparse.csr_array((np.where(head >= size, size, 1.0), (tail, head)), shape=shape)
        for origin, rows in pd.Series(pairs.origin).groupby(pairs.origin).indices.items():
            far, before = dijkstra(graph, indices=origin, return_predecessors=True)
            on_foot, riding = (pairs.destination[rows] + k * stops for k in (1, 2))
            at = np.where(far[on_foot] < far[riding], on_foot, riding)
            while len(rows):
                ban[rows[at >= size]] = at[at >= size] - size
                rows, at = rows[before[at] >= 0], before[at][before[at] >= 0]
    return np.array([*texts, ""], dtype=object)[ban]


def _movements(segments: Segments, walks: Walks, *, walk_on: bool = False) -> sparse.csr_array:
    """A graph of: setting out from a stop, there after a walk, there after a ride, on a segment."""
    stops, on = len(segments.stops), 3 * len(segments.stops) + np.arange(len(segments))
    board, alight = segments.can_board, segments.can_alight
    change = board & np.isfinite(segments.stops.transfer_minutes[segments.start])
    stay = np.flatnonzero(np.diff(segments.line) == 0)
    onward = walk_on & ~segments.stops.is_zone[walks.start]
    moves = [
        (segments.start[board], on[board]),
        (segments.start[board] + stops, on[board]),
        (segments.start[change] + 2 * stops, on[change]),
        (on[alight], segments.end[alight] + 2 * stops),
        (on[stay], on[stay] + 1),
        (walks.start, walks.end + stops),
        (walks.start[onward] + stops, walks.end[onward] + stops),
        (walks.start + 2 * stops, walks.end + stops),
    ]
    tail, head = (np.concatenate(ends).astype(np.int32) for ends in zip(*moves, strict=True))
    size = 3 * stops + len(segments)
    return sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
