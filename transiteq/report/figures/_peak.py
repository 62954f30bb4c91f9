"""A peak through time: a line's loads, the queue at a stop, and everyone who is left behind."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MultipleLocator, PercentFormatter

from ..._errors import InputError, suggest
from ..._types import Floats
from ...results._result import Result
from ...scenario.transit._profile import clock_time, minutes_of
from ._style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    LITERAL,
    VERMILION,
    axes,
    legend,
    legend_on_top,
    say_instead,
    solved,
    stop_names,
    thousands,
    title,
)

_FULL = 1 - 1e-6
_NOBODY = 1e-3  # riders
_NAMED_STOPS = 5
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


def plot_peak_line(result: Result, ax: Axes | None = None, *, line: str | None = None) -> Axes:
    """Draw how full one line is, by stop and time. A dot marks where riders are refused.

    Parameters
    ----------
    result : Result
        A solution of the model ``peak``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    line : str, optional
        The line's id. By default, the one whose riders are delayed most.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> te.plot_peak_line(te.solve("fictitious-1-full", "peak"), line="L1").get_title("left")
    'Line L1'
    """
    table = _table(result, "segment_slices")
    totals = result.line_totals.round(6).sort_values(["delay", "peak_occupancy"], ascending=False)
    line = _chosen("line", line, list(totals["line"]))
    rows, slices = table[table["line"] == line], result.summary["peak"]["slices"]
    load, places, chance = (
        rows[name].to_numpy().reshape(-1, slices) for name in ("load", "capacity", "chance")
    )
    shown = _busy(result, load.max(axis=0))
    edges, limited = _edges(result)[: shown + 1], np.isfinite(places).all()
    values = (load / places if limited else load)[:, :shown]
    stops = stop_names(result, [*rows["from_stop"][::slices], rows["to_stop"].iloc[-1]])

    ax = axes(ax, (6.4, min(2.6 + 0.13 * len(stops), 9)))
    title(ax, f"Line {line}" + ("" if limited else " (no capacity limit)"))
    colours = colormaps["Blues"].with_extremes(over=VERMILION)
    scale = Normalize(0, _FULL if limited else max(values.max(), 1))
    mesh = ax.pcolormesh(edges, np.arange(len(stops)), values, cmap=colours, norm=scale)
    bar: dict[str, Any] = {"label": "Riders in the slice"}
    if limited:
        bar = {"label": "Occupancy", "format": PercentFormatter(1), "extend": "max"}
    ax.figure.colorbar(mesh, ax=ax, **bar)
    segment, t = np.nonzero((chance[:, :shown] < _FULL) & _waiting_at(result, rows)[:, :shown])
    (dots,) = ax.plot((edges[t] + edges[t + 1]) / 2, segment + 0.5, ".", color=INK, markersize=4)
    step = -(-len(stops) // 45)
    ax.set_yticks(range(0, len(stops), step), stops[::step], fontsize="x-small", **LITERAL)
    ax.set_ylim(len(stops) - 1, 0)
    _clock_axis(ax, edges)
    if limited:
        legend(ax, {"full": Patch(color=VERMILION), "riders left at the stop above": dots})
    return ax


def plot_queue(result: Result, ax: Axes | None = None, *, stop: str | None = None) -> Axes:
    """Draw the riders who have reached a stop, and those who have boarded there.

    The height between the two curves is the queue, and the area between them is the delay.

    Parameters
    ----------
    result : Result
        A solution of the model ``peak``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    stop : str, optional
        The stop's id. By default, the one with the most delay.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> te.plot_queue(te.solve("fictitious-1-full", "peak")).get_ylabel()
    'Riders so far'
    """
    table = _table(result, "stop_slices")
    stop = _chosen("stop", stop, list(_by_delay(table)))
    rows = table[table["stop"] == stop]
    shown = _busy(result, rows["boardings"].to_numpy())
    edges = _edges(result)[: shown + 1]
    arrived, boarded = (
        np.append(0, rows[name][:shown].cumsum()) for name in ("arrivals", "boardings")
    )
    ax = axes(ax)
    title(ax, f"The queue at {stop_names(result, [stop])[0]}")
    entries = {
        "arrived": ax.plot(edges, arrived, color=INK, linewidth=1.2)[0],
        "boarded": ax.plot(edges, boarded, color=BLUE, linewidth=1.2, dashes=(3, 2))[0],
        "queue": ax.fill_between(edges, boarded, arrived, color=VERMILION, alpha=0.45, linewidth=0),
    }
    ax.set_ylabel("Riders so far")
    ax.yaxis.set_major_formatter(thousands())
    _clock_axis(ax, edges)
    legend_on_top(ax, entries, arrived[-1])
    return ax


def plot_left_behind(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the riders who are left behind through the peak, by the stops with the most delay.

    Parameters
    ----------
    result : Result
        A solution of the model ``peak``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> te.plot_left_behind(te.solve("fictitious-1-full", "peak")).get_title("left")
    'Riders left behind'
    """
    table, ax = _table(result, "stop_slices"), axes(ax)
    title(ax, "Riders left behind")
    queues = table.pivot(index="stop", columns="slice", values="left_behind").loc[_by_delay(table)]
    queues = queues[queues.max(axis=1) > _NOBODY]
    if queues.empty:
        return say_instead(ax, "Nobody is left behind.")
    named, others = queues.iloc[:_NAMED_STOPS], queues.iloc[_NAMED_STOPS:]
    names, layers = stop_names(result, named.index), list(named.to_numpy())
    if len(set(names)) < len(names):
        names = [f"{name} ({stop})" for name, stop in zip(names, named.index, strict=True)]
    if len(others):
        names.append(f"{len(others):,} more")
        layers.append(others.sum().to_numpy())
    whole = queues.sum().to_numpy()
    shown = _busy(result, np.maximum(whole, np.roll(whole, 1)))
    edges, colours = _edges(result)[: shown + 1], [*COLOURS[: len(named)], GREY]
    areas = ax.stackplot(edges, [np.append(0, y[:shown]) for y in layers], colors=colours, lw=0)
    ax.set_ylabel("Riders waiting for room")
    ax.yaxis.set_major_formatter(thousands())
    _clock_axis(ax, edges)
    legend_on_top(ax, dict(zip(names, areas, strict=True)), whole.max())
    return ax


def _table(result: Result, name: str) -> pd.DataFrame:
    if not isinstance(result, Result) or name not in result._tables:
        raise InputError("this figure needs one result of the model peak.")
    solved(result)
    return result._tables[name]


def _chosen(kind: str, asked: str | None, ranked: list[str]) -> str:
    if asked is not None and str(asked) not in ranked:
        hint = suggest(str(asked), ranked, otherwise=f"Most delay is at: {', '.join(ranked[:5])}.")
        raise InputError(f"unknown {kind} '{asked}'. {hint}")
    return ranked[0] if asked is None else str(asked)


def _by_delay(stop_slices: pd.DataFrame) -> pd.Index:
    totals = stop_slices.groupby("stop")[["left_behind", "boardings"]].sum().round(6)
    return totals.sort_values(["left_behind", "boardings"], ascending=False).index


def _waiting_at(result: Result, rows: pd.DataFrame) -> np.ndarray:
    """By segment and slice: whether anybody is left at the segment's first stop."""
    left = result._tables["stop_slices"].set_index(["stop", "slice"])["left_behind"]
    found = left.reindex(pd.MultiIndex.from_frame(rows[["from_stop", "slice"]])).to_numpy()
    return (found > _NOBODY).reshape(-1, result.summary["peak"]["slices"])


def _edges(result: Result) -> Floats:
    """Minutes since midnight."""
    peak = result.summary["peak"]
    return minutes_of(peak["start"]) + peak["slice_minutes"] * np.arange(peak["slices"] + 1)


def _busy(result: Result, riders: Floats) -> int:
    """The slices to show: those of the profile, and the later ones that have riders."""
    peak, some = result.summary["peak"], np.flatnonzero(riders > _NOBODY * max(riders.max(), 1))
    own = int(np.ceil(peak["minutes"] / peak["slice_minutes"] - 1e-9))
    return min(max(own, some.max(initial=0) + 1), len(riders))


def _clock_axis(ax: Axes, edges: Floats) -> None:
    span = edges[-1] - edges[0]
    step = next((step for step in _TICK_MINUTES if span <= 7 * step), 1440 * (span // 7200))
    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda minutes, _: clock_time(minutes)))
    ax.set(xlim=(edges[0], edges[-1]), xlabel="Time")
