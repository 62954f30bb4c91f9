"""The network, coloured by occupancy or by the change in load from another result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..._display import number
from ..._types import Floats, Ints
from ...network.transit._matching import SEGMENT_KEY
from ...network.transit._network import network_of
from ...results._result import Result
from ...results._view import hourly_segments
from ._layout import as_diagram, on_map
from ._links import FEW_LINKS, Pen, Plan, draw_links
from ._occupancy import fullness
from ._style import GREY, VERMILION, Results, axes, places_of, solved, stop_names, text, title

# Lightness and width both follow the value, so the classes survive grey print.
OCCUPANCY = (
    Pen("no limit", GREY, 0.7, always=False),
    Pen("under 50%", "#b5d3ea", 1.0),
    Pen("50–75%", "#5da5d8", 1.5),
    Pen("75–100%", "#0b5394", 2.0),
    Pen("full", VERMILION, 3.2),
    Pen("over capacity", "#000000", 3.8, always=False),
)
_WIDTH = 5.4  # inches


class Map(NamedTuple):
    """Segments laid out once, so that every figure drawn from it has the same shape and names."""

    keys: pd.MultiIndex
    plan: Plan
    ids: np.ndarray  # of the plan's stops

    @property
    def size(self) -> tuple[float, float]:
        wide, high = np.ptp(self.plan.xy, axis=0)
        drawn = np.clip(_WIDTH * high / max(wide, 1e-9), 1.8, 4.8)
        return _WIDTH, float(drawn) + 0.8 + 0.4 * self.plan.is_map

    def draw_occupancy(self, label: str, result: Result, ax: Axes) -> None:
        occupancy = self.values(result, fullness(result), np.nan)
        title(axes(ax), f"Occupancy under {label}")
        kind = occupancy_class(occupancy)
        draw_links(ax, self.plan, OCCUPANCY, kind, self._labels(list(map(percent, occupancy))))

    def change(self, before: Result, after: Result) -> Floats:
        """Of each segment's hourly load; where lines are too many to draw apart, of its link."""
        old, new = (self.values(r, hourly_segments(r)["load"], 0) for r in (before, after))
        change = new - old
        if len(change) <= FEW_LINKS:
            return change
        return pd.Series(change).groupby([self.plan.start, self.plan.end]).transform("sum").values

    def draw_change(self, words: str, change: Floats, largest: float, ax: Axes) -> None:
        """``largest`` sets the classes, so that several figures can share them."""
        much = round_below(max(largest, 1) / 2)
        some = much / 5
        pens = (
            Pen(f"within {some:,.10g}", "#c4c4c4", 0.9),
            Pen(f"{some:,.10g} fewer", "#7fbf7b", 1.9),
            Pen(f"{some:,.10g} more", "#c2a5cf", 1.9),
            Pen(f"{much:,.10g} fewer", "#1b7837", 3.4),
            Pen(f"{much:,.10g} more", "#762a83", 3.4),
        )
        size = np.searchsorted([some, much], np.abs(change), side="right")
        kind = np.where(size > 0, 2 * size - (change < 0), 0)
        signed = [("+" if c >= 0.5 else "") + number(c, 0).replace("-", "−") for c in change]
        title(axes(ax), words)
        draw_links(ax, self.plan, pens, kind, self._labels(signed), key_order=(3, 1, 0, 2, 4))

    def values(self, result: Result, values: Floats, absent: float) -> Floats:
        series = pd.Series(np.asarray(values), _keys(result))
        return series.reindex(self.keys, fill_value=absent).to_numpy(float)

    def _labels(self, values: Sequence[str]) -> list[str]:
        lines = self.keys.get_level_values("line")
        return [": ".join(filter(None, (text(a), b))) for a, b in zip(lines, values, strict=True)]


def plot_network(
    results: Results, ax: Axes | None = None, *, against: Results | None = None
) -> Axes:
    """Draw the segments of the first solution, coloured by occupancy.

    It is a map if stops.csv has coordinates, and a diagram otherwise. Each direction is drawn on
    its right-hand side.

    Parameters
    ----------
    results : Result, Comparison, or a list or mapping of results
        A mapping's keys are the labels. A result that is no solution is left out, with a warning.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    against : Result, optional
        Colour the segments by how much more or less they carry than in this result.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> both = te.compare("fictitious-2", ["store-and-forward", "boarding"])
    >>> ax = te.plot_network(both["boarding"], against=both["store-and-forward"])
    >>> ax.figure.savefig("change.svg")
    """
    label, result = next(iter(solved(results).items()))
    if against is None:
        drawn = map_of([result])
        drawn.draw_occupancy(label, result, ax := axes(ax, drawn.size))
        return ax
    other, before = next(iter(solved(against).items()))
    drawn = map_of([before, result])
    change, ax = drawn.change(before, result), axes(ax, drawn.size)
    words = "Change in load" if label == other else f"{label} against {other}"
    drawn.draw_change(f"{words} (passengers/h)", change, np.abs(change).max(), ax)
    return ax


def occupancy_class(occupancy: Floats) -> Ints:
    """The place of each in `OCCUPANCY`."""
    kind = np.searchsorted([0.5, 0.75, 1.0], occupancy, side="right") + 1 + (occupancy > 1)
    return np.where(np.isnan(occupancy), 0, kind)


def map_of(results: Sequence[Result]) -> Map:
    """The segments of all the results. The stops named first are those with queues or branches."""
    every = [_keys(result) for result in results]
    keys = every[0].append(every[1:]).unique()
    ends, ids = pd.factorize(np.concatenate([keys.get_level_values(k) for k in SEGMENT_KEY[1:]]))
    start, end = ends.reshape(2, -1)
    fullest, busy = np.zeros((2, len(ids)))
    for result, own in zip(results, every, strict=True):
        at, segments = keys.get_indexer(own), result.segments
        np.maximum.at(fullest, start[at], np.nan_to_num(fullness(result)))
        np.add.at(busy, start[at], segments["boardings"])
        np.add.at(busy, end[at], segments["alightings"])
    rank = np.lexsort((-busy.round(1), fullest < 1))
    order = pd.unique(np.column_stack((rank, np.argsort(-busy.round(1), kind="stable"))).ravel())
    same = all(len(own) == len(keys) for own in every)
    xy, is_map = _positions(results, same, ids, start, end)
    names = np.array(stop_names(results[0], ids), dtype=object)
    for result in results[1:]:
        names = np.where(names == ids, stop_names(result, ids), names)
    return Map(keys, Plan(xy, start, end, list(names), order, is_map), ids)


def _keys(result: Result) -> pd.MultiIndex:
    keys = result.segments[list(SEGMENT_KEY)].astype(object)
    return pd.MultiIndex.from_frame(keys.assign(turn=keys.groupby(list(SEGMENT_KEY)).cumcount()))


def _positions(
    results: Sequence[Result], same: bool, ids: np.ndarray, start: Ints, end: Ints
) -> tuple[Floats, bool]:
    scenarios = [result.scenario for result in results]
    tables = [table for table in map(places_of, results) if table is not None]
    located = [t.set_index("stop")[["lat", "lon"]] for t in tables if {"lat", "lon"} <= set(t)]
    if located:
        lat, lon = pd.concat(located).groupby(level=0).first().reindex(ids).to_numpy(float).T
        if (xy := on_map(lat, lon, start, end)) is not None:
            return xy, True
    minutes = network_of(scenarios[0]).segments.minutes if same and scenarios[0] else None
    return as_diagram(len(ids), start, end, minutes), False


def percent(occupancy: float) -> str:
    """Only a full link reads 100%."""
    words = "" if np.isnan(occupancy) else f"{abs(occupancy):.0%}"
    return words if words != "100%" or occupancy == 1 else ">99%" if occupancy < 1 else ">100%"


def round_below(value: float) -> float:
    """The largest of 1, 2, 5, 10, 20, ... that is no more than ``value``."""
    power = 10.0 ** np.floor(np.log10(value))
    return float(power * max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9)))
