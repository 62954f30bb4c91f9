"""A transit network's loads, and their change, by link: all lines from one stop to the next."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._display import number
from ..._types import Floats, Ints
from ...network._ragged import total
from ...results._result import Result
from ...results._view import delay_at_stops, per_hour
from .._page import Drawing
from ..figures._network import OCCUPANCY, Map, map_of, occupancy_class, percent
from ..figures._occupancy import fullness
from ._bands import Bands, Places, band_map

_MOST_LINES = 5  # named under the pointer
_SAME = 0.5  # riders
_CHANGES = {"no change": "#bdbdbd", "fewer riders": "#1b7837", "more riders": "#762a83"}
_HOW = "Each direction is on its right-hand side. Drag, scroll and point to explore."


def load_map(result: Result) -> Drawing:
    """Widths by load, colours by the fullest line, and rings where riders are delayed."""
    drawn, segments, unit = map_of([result]), result.segments, f"riders{per_hour(result)}"
    link, first = _links(drawn)
    load, occupancy = segments["load"].to_numpy().clip(0), fullness(result)
    kind = np.zeros(len(first), int)
    np.maximum.at(kind, link, occupancy_class(occupancy))
    figures = [
        number(riders, 0) + ("" if np.isnan(share) else f", {percent(share)} full")
        for riders, share in zip(load.tolist(), occupancy.tolist(), strict=True)
    ]
    totals = total(link, load, len(first))
    titles = [f"{number(riders, 0)} {unit}" for riders in totals.tolist()]
    notes = _notes(drawn, link, titles, figures, np.nan_to_num(occupancy).round(3) + 1e-12 * load)
    colours = {pen.name: pen.colour for pen in OCCUPANCY}
    bands = Bands(
        drawn.plan.start[first], drawn.plan.end[first], totals, unit, kind, colours, notes
    )

    delay = delay_at_stops(result)["minutes"].reindex(drawn.ids, fill_value=0.0).to_numpy()
    stops = [
        [
            f"{number(on, 0)} board and {number(off, 0)} alight",
            *([f"{number(minutes, 0)} passenger-minutes of delay"] if minutes >= _SAME else []),
        ]
        for on, off, minutes in zip(*_on_and_off(drawn, result), delay, strict=True)
    ]
    places = Places(stops, np.where(delay >= _SAME, delay, 0), "delay at a stop, by area")
    when = ", at its fullest time" if "peak" in result._summary else ""
    caption = f"Width is the load of all lines together, and colour the fullest line{when}."
    caption += " Lines that skip stops have their own bands."
    return band_map(drawn.plan, bands, places, f"{caption} {_HOW}{_diagram_note(drawn)}")


def change_map(before: Result, after: Result) -> Drawing:
    """Widths by the riders that each link gains or loses."""
    drawn, unit = map_of([before, after]), f"riders{per_hour(after)}"
    link, first = _links(drawn)
    old, new = (drawn.values(side, side.segments["load"], 0) for side in (before, after))
    was, now = total(link, old, len(first)), total(link, new, len(first))
    kind = np.where(np.abs(now - was) < _SAME, 0, np.where(now < was, 1, 2))
    titles = [f"{words} {unit}" for words in _changes(was, now)]
    notes = _notes(drawn, link, titles, _changes(old, new), np.abs(new - old))
    size = np.abs(now - was) * (kind > 0)
    bands = Bands(drawn.plan.start[first], drawn.plan.end[first], size, unit, kind, _CHANGES, notes)
    boardings = _changes(*(_on_and_off(drawn, side)[0] for side in (before, after)))
    places = Places([[f"Boardings: {words}"] for words in boardings], np.zeros(len(boardings)))
    caption = "Width is the change in the load of all lines together."
    return band_map(drawn.plan, bands, places, f"{caption} {_HOW}{_diagram_note(drawn)}")


def _links(drawn: Map) -> tuple[Ints, Ints]:
    """The link of each segment, and the first segment of each link."""
    key = drawn.plan.start * len(drawn.ids) + drawn.plan.end
    _, first, link = np.unique(key, return_index=True, return_inverse=True)
    return link, first


def _notes(
    drawn: Map, link: Ints, titles: Sequence[str], figures: Sequence[str], weight: Floats
) -> list[list[str]]:
    """Under each link's title, its lines of most ``weight``, each with its figures."""
    notes, lines = [[title] for title in titles], drawn.keys.get_level_values("line").tolist()
    for segment in np.argsort(-weight, kind="stable").tolist():
        notes[link[segment]].append(f"{lines[segment]}: {figures[segment]}")
    most = _MOST_LINES
    return [
        n if len(n) <= most + 2 else [*n[: most + 1], f"and {len(n) - most - 1} more lines"]
        for n in notes
    ]


def _on_and_off(drawn: Map, result: Result) -> tuple[Floats, Floats]:
    segments: pd.DataFrame = result.segments
    on, off = (drawn.values(result, segments[name], 0) for name in ("boardings", "alightings"))
    size = len(drawn.ids)
    return total(drawn.plan.start, on, size), total(drawn.plan.end, off, size)


def _changes(before: Floats, after: Floats) -> list[str]:
    return [
        f"{number(old, 0)} to {number(new, 0)}"
        + (f" ({new - old:+,.0f})".replace("-", "−") if abs(new - old) >= _SAME else "")
        for old, new in zip(before.tolist(), after.tolist(), strict=True)
    ]


def _diagram_note(drawn: Map) -> str:
    return "" if drawn.plan.is_map else " This is a diagram: a map needs lat and lon in stops.csv."
