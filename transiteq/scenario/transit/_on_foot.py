"""All the walks and connectors of a scenario: those listed, and those made from coordinates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._display import count, listing
from ..._progress import warn
from ..._types import Floats
from .._sphere import pairs_within, points, walking_minutes
from ._settings import Settings

Frames: TypeAlias = Mapping[str, pd.DataFrame]

WALK_ENDS = ["from_stop", "to_stop"]
# Metres. The stop for the way back is across the street, or a block away if that is one-way.
_ACROSS_THE_STREET, _A_BLOCK = 50.0, 150.0


def placed(frames: Frames, table: str) -> pd.DataFrame:
    """The stops or zones that have coordinates, by id."""
    key, frame = table.removesuffix("s"), frames.get(table)
    if frame is None or "lat" not in frame:
        frame = pd.DataFrame(columns=[key, "lat", "lon"])
    return frame.dropna(subset=["lat", "lon"]).set_index(key).sort_index()


def points_of(frames: Frames, stops: pd.Series) -> Floats:
    """Where some stops are; NaN for those without coordinates."""
    found = placed(frames, "stops").reindex(stops)
    return points(found["lat"], found["lon"])


def all_walks(frames: Frames, settings: Settings) -> pd.DataFrame:
    """Listed walks, then those within ``walk_radius``, with the transfer rules applied."""
    none = pd.DataFrame(columns=WALK_ENDS, dtype=object).assign(minutes=0.0)
    walks = frames.get("walks", none).assign(generated=False)
    if settings.walk_radius:
        stops = placed(frames, "stops")
        stops = stops[stops.index.isin(frames["line_stops"]["stop"])]
        a, b, metres = pairs_within(points(stops["lat"], stops["lon"]), settings.walk_radius)
        ends = {"from_stop": stops.index[a], "to_stop": stops.index[b]}
        near = pd.DataFrame(ends).assign(minutes=walking_minutes(metres, settings.walk_speed))
        walks = pd.concat([walks, near.assign(generated=True)]).drop_duplicates(WALK_ENDS)
    if "transfer_rules" in frames:
        walks = pd.concat([walks, frames["transfer_rules"].assign(generated=False)])
        walks = walks.groupby(WALK_ENDS, sort=False, as_index=False).agg(
            {"minutes": "max", "generated": "all"}
        )
    return walks[np.isfinite(walks["minutes"])].reset_index(drop=True)


def all_connectors(frames: Frames, settings: Settings, version: int) -> pd.DataFrame:
    """Listed connectors, then those of the other zones, as that version of the format made them."""
    made = made_connectors(frames, settings)
    if version < 3:
        made = _nearest_of_each_line(made, _calls(frames))
    far = made[made["far"] > 0].drop_duplicates("zone").sort_values("far", ascending=False)
    if names := [f"{row.zone} ({row.far:,.0f} m)" for row in far.itertuples()]:
        warn(
            f"No stop is within connector_radius ({settings.connector_radius:g} m) of "
            f"{count(len(names), 'zone')}, for riders to board or to alight at, so they walk to "
            f"the nearest ones: {listing(names)}. If they would not, list other connectors in "
            "connectors.csv."
        )
    minutes = walking_minutes(made["metres"].to_numpy(float), settings.walk_speed)
    made = made[["zone", "stop"]].assign(minutes=minutes, generated=True)
    listed = [frames["connectors"].assign(generated=False)] if "connectors" in frames else []
    return pd.concat([*listed, made] if len(made) or not listed else listed, ignore_index=True)


def made_connectors(frames: Frames, settings: Settings) -> pd.DataFrame:
    """``zone, stop, metres`` for the zones with no listed connector, the nearest first.

    Any stop may be the best one for somebody: a further one may spare a ride round a loop, or have
    room on board. So a zone gets every stop within its reach. That is its radius, or as much more
    as it takes to find stops for its trips to board and to alight at, in both directions. ``far``
    has the metres to the nearest such stop if that is beyond the zone's ``radius``, and else 0.
    """
    zones, stops = placed(frames, "zones"), placed(frames, "stops")
    if "connectors" in frames:
        zones = zones[~zones.index.isin(frames["connectors"]["zone"])]
    if not zones.empty:
        uses = _calls(frames).groupby("stop")[["on", "off"]].any()
        stops = stops[["lat", "lon"]].join(uses, how="inner")
    if zones.empty or stops.empty:
        return pd.DataFrame(columns=["zone", "stop"], dtype=object).assign(
            metres=0.0, radius=0.0, far=0.0
        )
    from scipy.spatial import KDTree

    centres, at = points(zones["lat"], zones["lon"]), points(stops["lat"], stops["lon"])
    own = zones.reindex(columns=["connector_radius"]).iloc[:, 0]
    reach = radius = own.fillna(settings.connector_radius).to_numpy(float)
    tree, far = KDTree(at), np.zeros(len(zones))
    remote, trips = tree.query(centres)[0] > radius, frames["demand"]
    for use, end in (("on", "origin"), ("off", "destination")):
        if not len(usable := at[stops[use]]):
            continue
        metres, nearest = KDTree(usable).query(centres)
        needed = remote | zones.index.isin(trips[end][trips["trips"] > 0].unique())
        far = np.maximum(far, np.where(needed & (metres > radius), metres, 0))
        reach = np.maximum(reach, np.where(far > 0, far + _A_BLOCK, 0))
        for i, beside in enumerate(tree.query_ball_point(usable[nearest], _ACROSS_THE_STREET)):
            if metres[i] <= radius[i]:
                reach[i] = max(reach[i], np.linalg.norm(at[beside] - centres[i], axis=1).max())
    within = tree.query_ball_point(centres, reach + 1e-6)
    zone = np.repeat(np.arange(len(zones)), list(map(len, within)))
    stop = np.concatenate(within).astype(np.int64)
    made = pd.DataFrame({"zone": zones.index[zone], "stop": stops.index[stop]}).assign(
        metres=np.linalg.norm(centres[zone] - at[stop], axis=1), radius=radius[zone], far=far[zone]
    )
    return made.sort_values(["zone", "metres", "stop"], ignore_index=True)


def _calls(frames: Frames) -> pd.DataFrame:
    """The calls of lines at which riders can get ``on`` or ``off``."""
    calls = frames["line_stops"]
    calls = calls[["line", "stop"]].assign(
        on=calls["line"].duplicated(keep="last") & calls.get("can_board", True),
        off=calls["line"].duplicated() & calls.get("can_alight", True),
    )
    return calls[calls["on"] | calls["off"]]


def _nearest_of_each_line(made: pd.DataFrame, calls: pd.DataFrame) -> pd.DataFrame:
    """The connectors on which results and studies of version 2 were solved."""
    within = made[made["metres"] <= made["radius"]].reset_index().merge(calls[["line", "stop"]])
    keep = within.sort_values("index").drop_duplicates(["zone", "line"])["index"]
    return made[made.index.isin(keep) | ~made["zone"].duplicated()]
