"""Set a checked scheme beside its base: what it must keep, and what looks unintended."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._display import count, listing
from ..._errors import Problem
from ..._progress import warn
from .._sphere import pairs_within, points
from ..tables._dialect import fold
from ..tables._similar_ids import likely_meant
from ..tables._tables import Table
from ._ids import flag_unknown
from ._on_foot import Frames, all_walks, made_connectors, placed
from ._planning import zone_ids
from ._schema import STOP_PLACES
from ._settings import Settings

_A_SHORT_WALK = 250.0  # metres


def with_connectors_of(frames: Frames, base: Frames, settings: Settings) -> dict[str, pd.DataFrame]:
    """Widen the radius of each zone that a new stop nearby would rob of a connector."""
    before = made_connectors(base, settings)
    before = before[before["metres"] > before["radius"]]
    if before.empty:
        return dict(frames)
    now, zones = made_connectors(frames, settings), frames.get("zones")
    before = before[
        before["zone"].isin(now["zone"]) & before["stop"].isin(frames["line_stops"]["stop"])
    ]
    both = before.merge(now[["zone", "stop"]], "left", indicator=True)
    reach = both[both["_merge"] == "left_only"].groupby("zone")["metres"].max()
    if reach.empty or zones is None:
        return dict(frames)
    own = zones.reindex(columns=["connector_radius"]).iloc[:, 0]
    radius = np.fmax(own, np.ceil(zones["zone"].map(reach).astype(float)))
    return {**frames, "zones": zones.assign(connector_radius=radius)}


def review(
    frames: Frames,
    base: Frames,
    edits: Mapping[str, Table],
    settings: Settings,
    problems: list[Problem],
) -> None:
    """A new id that nothing uses is a mistyped one. Other doubts are warnings."""
    used = _ids_in_use(frames)
    for name, column, known, remedy in (
        ("stops", "stop", _stops(base), "To add it, put it on a line or a walk."),
        ("zones", "zone", zone_ids(base), "To add it, give it trips."),
        ("classes", "user_class", _classes(base), "To add it, give it trips."),
    ):
        if name in edits:
            ids = edits[name].text(column)
            ids = np.where(pd.Index(ids, dtype=object).isin(used[column]), "", ids)
            flag_unknown(edits[name], column, ids, set(known), remedy, problems)
    _flag_names(frames, base, edits, problems)
    if problems:
        return
    lines, stops = (
        sorted(set(frames["line_stops"][column]) - known)
        for column, known in (("line", set(base["lines"]["line"])), ("stop", _stops(base)))
    )
    kept = set(frames["lines"]["line"]) & set(base["lines"]["line"])
    listed = set(frames["stops"]["stop"]) if "stops" in frames else set()
    for kind, meant in (
        ("line", likely_meant(lines, kept)),
        ("stop", {} if listed else likely_meant(stops, _stops(base))),
    ):
        for new, old in meant.items():
            warn(f"The scheme adds the {kind} '{new}' beside the base's '{old}'. Are they two?")
    _warn_of_blanks(frames, base, lines, edits, settings)
    if stops:
        _warn_of_islands(frames, stops, settings)
    if lines and "routes" in base and "routes" in frames and "routes" not in edits:
        warn(
            "The pairs in the base's routes keep those routes, and get none that is new. To let "
            "them find new ones, remove their routes in the scheme."
        )


def _flag_names(
    frames: Frames, base: Frames, edits: Mapping[str, Table], problems: list[Problem]
) -> None:
    """A stop's name in place of its id would make a second stop, joined to nothing."""
    if "name" not in base.get("stops", ()):
        return
    known = _stops(base) | set(frames["stops"]["stop"] if "stops" in frames else ())
    bearers = base["stops"]["stop"].groupby(base["stops"]["name"].fillna("").map(fold))
    for name, column in STOP_PLACES[:3]:
        ids = edits[name].text(column) if name in edits else np.array([], object)
        for stop in sorted(set(ids) - known - {""}):
            if fold(stop) in bearers.groups:
                meant = " or ".join(map(repr, bearers.get_group(fold(stop))))
                message = (
                    f"'{stop}' is a stop's name. Write its id, {meant}. If it is a new stop, add "
                    "it to the stops."
                )
                rows = edits[name].cells.index[ids == stop]
                problems += [Problem(message, edits[name].source, int(row)) for row in rows]


def _stops(frames: Frames) -> set[str]:
    return _ids_in_use(frames)["stop"] | set(frames["stops"]["stop"] if "stops" in frames else ())


def _classes(frames: Frames) -> set[str]:
    return set(frames.get("classes", frames["demand"]).get("user_class", ()))


def _ids_in_use(frames: Frames) -> dict[str, set[str]]:
    def named(table: str, *columns: str) -> set[str]:
        found = frames.get(table, pd.DataFrame()).filter(columns)
        return {name for column in found for name in found[column].unique()}

    return {
        "stop": named("line_stops", "stop") | named("walks", "from_stop", "to_stop"),
        "zone": named("demand", "origin", "destination") | named("connectors", "zone"),
        "user_class": named("demand", "user_class"),
    }


def _warn_of_blanks(
    frames: Frames, base: Frames, new: list[str], edits: Mapping[str, Table], settings: Settings
) -> None:
    """What the base has throughout and the scheme forgets would pass for a gain or a loss."""
    lines, calls = frames["lines"], edits.get("line_stops")
    effects = {"fare": "riders board for nothing"}
    if settings.crowding_weight:
        effects["seats"] = "all riders stand"
    for column in [c for c in effects if c in base["lines"] and (base["lines"][c] > 0).all()]:
        if blank := lines["line"][lines["line"].isin(new) & lines[column].isna()].tolist():
            warn(
                f"The scheme gives no {column} for {listing(blank)}, so {effects[column]}, unlike "
                "on the base's lines. Fill it in, if need be with 0."
            )
    if calls is None or not len(calls):
        return
    old = base["line_stops"]
    old = old[old["line"].isin(calls.text("line")[calls.text("minutes") != ""])]
    for column in (c for c in ("dwell", "fare") if c in old and c not in calls):
        if lost := old["line"][old[column] > 0].unique().tolist():
            warn(
                f"The scheme lists the stops of {listing(lost)} anew, without the {column} that "
                f"they have in the base. Add the column '{column}', if need be with 0."
            )


def _warn_of_islands(frames: Frames, new: list[str], settings: Settings) -> None:
    stops = placed(frames, "stops")
    stops = stops[stops.index.isin(frames["line_stops"]["stop"])]
    joined = {
        *all_walks(frames, settings)["from_stop"],
        *frames.get("connectors", {}).get("stop", ()),
    }
    if len(stops) and (lost := sorted(set(new) - set(stops.index) - joined)):
        warn(
            f"The scheme gives no lat and lon for {count(len(lost), 'new stop')}, so no walk or "
            f"connector can be made there: {listing(lost)}. Add them to the stops."
        )
    if not settings.walk_radius:
        near = pairs_within(points(stops["lat"], stops["lon"]), _A_SHORT_WALK)[0]
        if alone := sorted(set(stops.index[near]) & set(new) - joined):
            warn(
                f"No walk leads from {count(len(alone), 'new stop')} to the stops nearby: "
                f"{listing(alone)}. List the walks, or set walk_radius = {_A_SHORT_WALK:g}."
            )
