"""Loads: along one line, and over all segments."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..._errors import InputError, suggest
from ..._types import Floats, Ints
from ...network._network import network_of
from .._matching import TableLike
from .._observed import read_observed
from .._result import Result
from ._style import (
    INK,
    LITERAL,
    Results,
    axes,
    legend_on_top,
    looks,
    say_instead,
    solved,
    stop_names,
    thousands,
    title,
)

_EDGES = np.arange(25, 100, 5)
BANDS = ("0–25", *(f"{low}–{low + 5}" for low in _EDGES), "full", "over")
"""Classes of occupancy, in percent: those of the thesis's Table 4-6, with 100% set apart."""
_MOST_NAMES = 36


def plot_load_profile(
    results: Results,
    ax: Axes | None = None,
    *,
    line: str | None = None,
    observed: TableLike | None = None,
) -> Axes:
    """The load along one line against its capacity, by method. ``line`` defaults to the fullest.

    ``observed`` is a table or file of ``line, from_stop, to_stop, load``. A comparison that was
    given counts draws them unasked.
    """
    drawn = solved(results)
    lines = lines_by_occupancy(drawn)
    line = lines[0] if line is None else str(line)
    if line not in lines:
        hint = suggest(line, lines, otherwise=f"The fullest are: {', '.join(lines[:5])}.")
        raise InputError(f"unknown line '{line}'. {hint}")
    counts = getattr(results, "_observed", None)
    if observed is not None:
        scenario = next(iter(drawn.values())).scenario
        if scenario is None:
            raise InputError("counts need the scenario, which a result read from a folder lacks.")
        counts = read_observed(observed, network_of(scenario).segments)
    return draw_profile(axes(ax, (6.4, 4.6)), drawn, line, counts)


def lines_by_occupancy(results: Mapping[str, Result]) -> list[str]:
    """The lines, fullest first, and among equally full ones the busiest first."""
    segments = pd.concat([result.segments for result in results.values()])
    most = segments.groupby("line", sort=False)[["occupancy", "load"]].max().round(3)
    return list(most.sort_values(["occupancy", "load"], ascending=False, kind="stable").index)


def draw_profile(
    ax: Axes, results: Mapping[str, Result], line: str, observed: pd.Series | None
) -> Axes:
    parts = {label: (table := r.segments)[table["line"] == line] for label, r in results.items()}
    label, first = next((label, part) for label, part in parts.items() if len(part))
    stops = [*first["from_stop"], first["to_stop"].iloc[-1]]
    if any(list(part["from_stop"]) != stops[:-1] for part in parts.values()):
        raise InputError(f"the results differ in the stops of '{line}'. Draw them one by one.")
    names, x = stop_names(results[label], stops), np.arange(len(stops))
    entries: dict[str, Any] = {}

    def steps(values: Floats, **style: Any) -> Any:
        return ax.plot(x, [*values, values[-1]], drawstyle="steps-post", **style)[0]

    # Earlier lines are wider, so that methods which agree do not hide each other.
    widths = np.linspace(min(1.1 + 0.7 * len(results), 3.6), 1.4, len(results))
    for width, (label, look) in zip(widths, looks(results).items(), strict=True):
        load = parts[label]["load"].to_numpy()
        entries[label] = steps(load, color=look.colour, linestyle=look.dashes, linewidth=width)
    top = max(part["load"].max() for part in parts.values())
    limits = {label: part["capacity"].to_numpy(float) for label, part in parts.items()}
    limits = {label: limit for label, limit in limits.items() if np.isfinite(limit).all()}
    for limit in {tuple(limit): limit for limit in limits.values()}.values():
        entries["capacity"] = steps(limit, color=INK, linewidth=0.9)
        top = max(top, limit.max())
    if observed is not None and observed[first.index].notna().any():
        counts = observed[first.index]
        (entries["observed"],) = ax.plot(x[:-1] + 0.5, counts, "o", color=INK, markersize=4)
        top = max(top, counts.max())

    every = -(-len(stops) // _MOST_NAMES)
    turned = {"rotation": 90, "fontsize": "small" if len(stops) <= 28 else "x-small"}
    style: dict[str, Any] = turned if is_crowded(names) else {}
    ax.set_xticks(x[::every], names[::every], **style, **LITERAL)
    ax.set(xlim=(0, len(first)), ylabel="Load (passengers/h)")
    if not style:
        ax.set_xlabel("Stop")
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    ax.yaxis.set_major_formatter(thousands())
    title(ax, f"Line {line}" + ("" if limits else " (no capacity limit)"))
    legend_on_top(ax, entries, top)
    return ax


def is_crowded(names: list[str]) -> bool:
    """Whether the names of a line's stops must be turned upright to fit along its axis."""
    return len(names) * (max(map(len, names)) + 1) > 48


def plot_occupancy(results: Results, ax: Axes | None = None) -> Axes:
    """How many segments fall in each class of occupancy. Unlimited segments are left out."""
    drawn, ax = solved(results), axes(ax)
    title(ax, "Occupancy of the segments")
    counts = {label: band_counts(result) for label, result in drawn.items()}
    top = max(count.max() for count in counts.values())
    if not top:
        return say_instead(ax, "No segment has a capacity limit.")
    x, width, entries = np.arange(len(BANDS)), 0.84 / len(drawn), {}
    for i, (label, look) in enumerate(looks(drawn).items()):
        entries[label] = ax.bar(
            x + (i + 0.5) * width - 0.42,
            counts[label],
            width,
            color=look.colour,
            hatch=look.hatch,
            edgecolor="white",
            linewidth=0,
        )
    ax.axvline(len(BANDS) - 1.5, ymax=0.7, color=INK, linewidth=0.9)
    ax.set_xticks(x, BANDS, rotation=90, fontsize="small")
    ax.set(xlabel="Occupancy (% of capacity)", ylabel="Segments (number)")
    ax.set_xlim(-0.6, len(BANDS) - 0.4)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(thousands())
    legend_on_top(ax, entries, top)
    return ax


def fullness(result: Result) -> Floats:
    """Occupancy: exactly 1 within the result's tolerance of it, and NaN without a limit."""
    segments = result.segments
    occupancy = segments["occupancy"].where(np.isfinite(segments["capacity"])).to_numpy(float)
    return np.where(np.abs(occupancy - 1) <= max(result.certificate.tol, 1e-6), 1.0, occupancy)


def band_counts(result: Result) -> Ints:
    """The number of segments in each of `BANDS`."""
    percent = np.round(100 * fullness(result), 6)
    percent = percent[~np.isnan(percent)]
    band = np.searchsorted([*_EDGES, 100], percent, side="right") + (percent > 100)
    return np.bincount(band, minlength=len(BANDS))
