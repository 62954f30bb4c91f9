"""Totals by line, stop and class, and the table of transfers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._types import Floats
from ..network._ragged import total
from ..network.transit._network import Network
from ..network.transit._segments import Segments
from ._record import Tables

_NOBODY = 1e-6  # boardings an hour, too few to have a mean delay


class Use(NamedTuple):
    """What a model's riders do on each segment. Flows are per hour."""

    load: Floats
    on: Floats
    off: Floats
    delay: Floats  # passenger-minutes, of those who board here
    discount: Floats  # money, off the fares of those who board here
    changes: sparse.sparray  # trips, from the segment left to the segment boarded
    minutes: Floats  # of the ride


def use_tables(network: Network, use: Use) -> dict[str, pd.DataFrame]:
    """The tables that every transit method has, apart from that of pairs."""
    segments = network.segments
    table = segments.labels().assign(
        load=use.load,
        capacity=segments.capacity,
        occupancy=use.load / segments.capacity,
        boardings=use.on,
        alightings=use.off,
        boarding_delay=use.delay / np.where(use.on > _NOBODY, use.on, np.nan),
    )
    return {
        "segments": table,
        "line_totals": _line_totals(segments, use, table),
        "stop_totals": _stop_totals(network, use),
        "transfers": _transfers(segments, use.changes),
    }


def class_totals(pairs: pd.DataFrame) -> pd.DataFrame:
    """Trips, and the minutes, transfers and fares of those that are served."""
    means = pairs.filter(["in_vehicle", "wait", "walk", "delay", "crowding", "transfers", "fare"])
    totals = means.mul(pairs["trips"] - pairs["unserved"], axis=0)
    table = pairs[["user_class", "trips", "unserved"]].join(totals)
    return table.groupby("user_class", as_index=False).sum()


def zone_totals(zones: Iterable[str], tables: Tables) -> pd.DataFrame:
    """The trips from and to every zone, whether or not they could be assigned."""
    index, both = pd.Index(list(zones), dtype=object), (tables["pairs"], tables["unassigned"])

    def trips(end: str) -> Floats:
        parts = [total(index.get_indexer(t[end]), t["trips"].to_numpy(), len(index)) for t in both]
        return parts[0] + parts[1]

    return pd.DataFrame(
        {"zone": index, "trips_from": trips("origin"), "trips_to": trips("destination")}
    )


def _line_totals(segments: Segments, use: Use, table: pd.DataFrame) -> pd.DataFrame:
    def by_line(values: Floats) -> Floats:
        return total(segments.line, values, len(segments.line_ids))

    fullest = np.lexsort((-use.load.round(6), segments.line))[segments.line_ptr[:-1]]
    peak = table.iloc[fullest][["from_stop", "to_stop", "load", "occupancy"]]
    boardings, through = by_line(use.on), np.maximum(use.load - use.on, 0)
    return pd.DataFrame(
        {
            "line": segments.line_ids,
            "mode": segments.line_modes,
            "boardings": boardings,
            "passenger_minutes": by_line(use.load * use.minutes + through * segments.dwell),
            **{f"peak_{name}": column.to_numpy() for name, column in peak.items()},
            "delay": by_line(use.delay),
            "revenue": boardings * segments.boarding_fare
            + by_line(use.load * segments.fare - use.discount),
        }
    )


def _stop_totals(network: Network, use: Use) -> pd.DataFrame:
    segments, size = network.segments, len(network.stops)
    served = np.union1d(segments.start, segments.end)
    table = pd.DataFrame(
        {
            "stop": network.stops.ids[served],
            "boardings": total(segments.start, use.on, size)[served],
            "alightings": total(segments.end, use.off, size)[served],
            "transfers": total(segments.start, use.changes.sum(axis=0), size)[served],
            "delay": total(segments.start, use.delay, size)[served],
        }
    )
    return table if network.places is None else table.merge(network.places, "left", "stop")


def _transfers(segments: Segments, changes: sparse.sparray) -> pd.DataFrame:
    lines, ids = len(segments.line_ids), segments.stops.ids
    (left, row), (boarded, column) = (
        np.unique(stop * lines + segments.line, return_inverse=True)
        for stop in (segments.end, segments.start)
    )
    changes = sparse.coo_array(changes)
    merged = sparse.csr_array(
        (changes.data, (row[changes.row], column[changes.col])), changes.shape
    )
    merged.eliminate_zeros()
    merged = merged.tocoo()
    (from_stop, from_line), (to_stop, to_line) = (
        np.divmod(key, lines) for key in (left[merged.row], boarded[merged.col])
    )
    return pd.DataFrame(
        {
            "from_stop": ids[from_stop],
            "to_stop": ids[to_stop],
            "from_line": segments.line_ids[from_line],
            "to_line": segments.line_ids[to_line],
            "trips": merged.data,
        }
    )
