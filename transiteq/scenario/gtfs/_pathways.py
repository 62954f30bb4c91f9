"""The minutes between platforms along the pathways of a feed."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from ..._display import count
from ..._errors import Problem
from ..._types import Ints
from .._sphere import walking_minutes
from ._feed import Account, Feed, positions
from ._stops import Stations

# For a pathway without a traversal_time. The least applies if it has no length either.
_STAIR_SECONDS, _LIFT_SECONDS, _LEAST_SECONDS = 0.6, 45.0, 5.0
_LIFT = "5"
_LAST_RESORT = 1e5  # minutes: more than any way through a station


def pathway_minutes(
    feed: Feed, stations: Stations, platforms: Ints, speed: float, account: Account
) -> pd.DataFrame:
    """The quickest ``minutes`` from each ``start`` to each ``end`` among ``platforms``."""
    table, faults = feed.table("pathways.txt", ("from_stop_id", "to_stop_id")), list[Problem]()
    start, end = (positions(table, f"{side}_stop_id", stations.stop_ids) for side in ("from", "to"))
    metres = table.numbers("length", faults, blank=np.nan)
    minutes = table.numbers("traversal_time", faults, blank=np.nan) / 60
    both = table.numbers("is_bidirectional", faults, blank=1, high=1) != 0
    stairs = np.abs(table.numbers("stair_count", faults, blank=0, low=-1e4))
    lift = table.text("pathway_mode") == _LIFT
    account.settle(faults, table, np.zeros(len(table), bool), [])
    straight = np.linalg.norm(stations.stop_points[start] - stations.stop_points[end], axis=1)
    level = walking_minutes(np.where(np.isnan(metres), straight, metres), speed)
    least = np.where(lift, _LIFT_SECONDS, np.where(np.isnan(metres), _LEAST_SECONDS, 0))
    guess = np.fmax(level, np.fmax(stairs * _STAIR_SECONDS, least) / 60)
    if untimed := int(np.isnan(minutes).sum()):
        account.notes.append(
            f"The minutes of {count(untimed, 'pathway')} are estimated: the feed gives none."
        )
    minutes = np.where(np.isnan(minutes), guess, minutes)
    ways = pd.DataFrame({"start": start, "end": end, "minutes": minutes})
    known = (start >= 0) & (end >= 0)
    account.leave(table.text("from_stop_id")[~known], "pathway", "one end is not in stops.txt")
    if not known.any():
        return ways[known]

    from scipy.sparse.csgraph import connected_components, dijkstra

    # A change may begin and end at any boarding area of its platforms. It crosses a platform by
    # the pathways between its areas or, only if there are none, along the straight line.
    areas = np.flatnonzero(np.isin(stations.parent, platforms))
    whole, where = np.arange(len(stations.stop_ids)), stations.stop_points
    whole[areas] = stations.parent[areas]
    across = walking_minutes(np.linalg.norm(where[areas] - where[whole[areas]], axis=1), speed)
    inside = pd.DataFrame({"start": areas, "end": whole[areas]})
    inside["minutes"] = _LAST_RESORT + np.nan_to_num(across)
    back = pd.concat([ways[known & both], inside]).rename(columns={"start": "end", "end": "start"})
    ways = pd.concat([ways[known], inside, back]).groupby(["start", "end"], as_index=False).min()
    ends = ways["start"].to_numpy(np.int32), ways["end"].to_numpy(np.int32)
    graph = sparse.csr_array((ways["minutes"] + 1e-9, ends), shape=(len(stations.stop_ids),) * 2)
    part = connected_components(graph, connection="weak")[1]
    members, found = pd.Series(part).groupby(part).indices, [ways[:0]]
    for label, own in pd.Series(platforms).groupby(part[platforms]):
        if len(own) > 1:
            nodes = members[label]
            at = np.flatnonzero(np.isin(whole[nodes], own))
            of = whole[nodes[at]]
            least = dijkstra(graph[nodes][:, nodes], indices=at)[:, at]
            a, b = np.nonzero(np.isfinite(least) & (of[:, None] != of))
            found.append(pd.DataFrame({"start": of[a], "end": of[b], "minutes": least[a, b]}))
    quickest = pd.concat(found).groupby(["start", "end"], as_index=False).min()
    return quickest.assign(minutes=quickest["minutes"] % _LAST_RESORT)
