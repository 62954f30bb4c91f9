"""What a planner adds to any transit result: the operator's side, and sums by group and link."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from .._display import listing
from .._progress import warn
from .._types import Floats, Ints
from ..network._ragged import total
from ..network.transit._network import Network, network_of
from ..scenario.transit._distances import segment_km
from ..scenario.transit._scenario import Scenario
from ._record import Tables
from ._route_tables import line_label
from ._totals import zone_totals

OPERATOR = ("vehicles", "vehicle_km", "passenger_km", "operating_cost", "revenue")
_BY_GROUP = ("boardings", "passenger_minutes", "delay", *OPERATOR)


def planning_tables(scenario: Scenario, tables: Tables, hours: float) -> dict[str, pd.DataFrame]:
    """``hours`` is the length of the period whose totals the tables hold."""
    network, segments = network_of(scenario), tables["segments"]
    lines, calls, supply = (
        scenario._frames["lines"],
        scenario._frames["line_stops"],
        network.segments,
    )
    line = pd.Index(supply.line_ids).get_indexer(calls["line"])
    order = np.argsort(line, kind="stable")
    km = segment_km(scenario._frames)[order][1:][np.diff(line[order]) == 0]
    # Riders at the doors slow a fixed fleet down, so that it runs less often than planned.
    frequency = segments["frequency"].to_numpy() if "frequency" in segments else supply.departures

    def by_line(values: Floats) -> Floats:
        return total(supply.line, values, len(lines))

    minutes = by_line(supply.minutes) + total(line, _column(calls, "dwell"), len(lines))
    vehicles = supply.departures[supply.line_ptr[:-1]] * (minutes + _column(lines, "layover")) / 60
    vehicle_km = hours * by_line(frequency * km)
    totals = tables["line_totals"].assign(
        vehicles=vehicles,
        vehicle_km=vehicle_km,
        passenger_km=by_line(segments["load"].to_numpy() * km),
        operating_cost=_operating_cost(lines, hours * vehicles, vehicle_km),
    )
    when_wanted = partial(_link_loads, network, tables, frequency, km)
    found = {"line_totals": totals, "link_loads": when_wanted}
    if "group" in lines and any(groups := lines["group"].fillna("").to_numpy(object)):
        totals.insert(1, "group", np.where(groups == "", supply.line_ids, groups))
        found["group_totals"] = _group_totals(totals)
    if network.stops.is_zone.any():
        found["zone_totals"] = zone_totals(network.stops.ids[network.stops.is_zone], tables)
    return found


def operator_totals(line_totals: pd.DataFrame) -> dict[str, float | None]:
    """A total is None if any line's part of it is unknown."""
    sums = {name: float(line_totals[name].to_numpy().sum()) for name in OPERATOR}
    return {name: None if np.isnan(value) else value for name, value in sums.items()}


def _column(table: pd.DataFrame, name: str, blank: float = 0.0) -> Floats:
    return (
        table[name].fillna(blank).to_numpy(float) if name in table else np.full(len(table), blank)
    )


def _operating_cost(lines: pd.DataFrame, vehicle_hours: Floats, vehicle_km: Floats) -> Floats:
    """Unknown for a line that gives neither rate, or a rate per km and no distance."""
    per_hour, per_km = (_column(lines, name, np.nan) for name in ("cost_per_hour", "cost_per_km"))
    cost = np.nan_to_num(per_hour) * vehicle_hours + np.where(per_km > 0, per_km * vehicle_km, 0)
    if (unknown := np.isnan(cost)).any():
        warn(
            f"The operating cost of {listing(list(lines['line'][unknown]), 3)} is unknown: "
            "cost_per_km needs km in line_stops.csv, or lat and lon in stops.csv."
        )
    return np.where(np.isnan(per_hour) & np.isnan(per_km), np.nan, cost)


def _group_totals(lines: pd.DataFrame) -> pd.DataFrame:
    group, names = pd.factorize(lines["group"])
    modes = lines.groupby(group)["mode"].agg(lambda own: ", ".join(filter(None, own.unique())))
    return pd.DataFrame(
        {
            "group": names,
            "mode": modes.to_numpy(object),
            "lines": np.bincount(group),
            **{name: total(group, lines[name].to_numpy(), len(names)) for name in _BY_GROUP},
            "peak_occupancy": _largest(group, lines["peak_occupancy"].to_numpy()),
        }
    )


def _link_loads(network: Network, tables: Tables, frequency: Floats, km: Floats) -> pd.DataFrame:
    """A link is all the segments from one stop to the next, of whatever lines."""
    supply, segments, ids = network.segments, tables["segments"], network.stops.ids
    link, keys = pd.factorize(supply.start * len(ids) + supply.end)
    ends = dict(zip(("from", "to"), np.divmod(keys, len(ids)), strict=True))
    names, served = ids, [dict[str, None]() for _ in keys]
    if network.places is not None and "name" in network.places:
        given = network.places.set_index("stop")["name"].reindex(ids).fillna("").to_numpy(object)
        names = np.where(given == "", ids, given)
    labels = np.array([line_label(name) for name in supply.line_ids], dtype=object)
    for at, label in zip(link.tolist(), labels[supply.line].tolist(), strict=True):
        served[at][label] = None

    def summed(values: Floats | pd.Series) -> Floats:
        return total(link, np.asarray(values, float), len(keys))

    load, capacity = summed(segments["load"]), summed(segments["capacity"])
    occupancy = load / capacity
    if (slices := tables.get("segment_slices")) is not None:
        each = len(slices) // len(link)
        cell = (link[:, None] * each + np.arange(each)).ravel()
        riders, places = (np.bincount(cell, slices[name]) for name in ("load", "capacity"))
        occupancy = (riders / places).reshape(-1, each).max(axis=1)
    return pd.DataFrame(
        {
            **{f"{end}_stop": ids[stop] for end, stop in ends.items()},
            **{f"{end}_name": names[stop] for end, stop in ends.items()},
            "lines": np.array([" | ".join(own) for own in served], dtype=object),
            "frequency": summed(frequency),
            "load": load,
            "capacity": capacity,
            "occupancy": occupancy,
            "max_occupancy": _largest(link, segments["occupancy"].to_numpy()),
            "km": summed(frequency * km) / summed(frequency),
        }
    )


def _largest(owner: Ints, values: Floats) -> Floats:
    largest = np.zeros(owner.max() + 1)
    np.fmax.at(largest, owner, values)
    return largest
