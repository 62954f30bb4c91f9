"""Figures of a study: a measure against a varied setting, with a line for each method."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter

from ..._display import listing
from ..._errors import InputError
from ..._models import MODELS
from ...results._performance import study_table
from ...results._record import CONVERGED
from ...results.region._periods import MEASURES
from . import _style as style
from ._performance import plot_performance

TRANSIT_PANELS = {
    "in_vehicle": "In-vehicle time (passenger-min/h)",
    "wait": "Waiting (passenger-min/h)",
    "walk": "Walking (passenger-min/h)",
    "delay": "Delay (passenger-min/h)",
    "transfers": "Transfers (per hour)",
    "unserved": "Unserved (trips/h)",
    "overloaded_segments": "Segments over capacity",
    "max_occupancy": "Fullest segment (load/capacity)",
}
FIT_PANELS = {"wape": "Error against counts (WAPE, %)", "geh_under_5": "Counts with GEH < 5 (%)"}
_EFFORT = {"iterations": "Iterations", "seconds": "Time to solve (s)"}
_BY_TRIP = ("in_vehicle", "wait", "walk", "delay", "transfers", "unserved")
_TOTALS = (*_BY_TRIP, "crowding", "trips", "unreachable")
_NOISE = 1e-5  # minutes, transfers or unserved trips to a trip: less is a solver's tolerance
_LEAST_SPAN = 0.04  # of the values, so that a flat line looks flat
_MOST_GROUPS = 14


def plot_study(
    table: pd.DataFrame | str | os.PathLike[str], x: str, y: str = "delay", ax: Axes | None = None
) -> Axes:
    """Draw a column of a study against a varied setting.

    There is a line for each method and each value of the other settings. Failed runs are gaps.

    Parameters
    ----------
    table : pandas.DataFrame, str or path
        The table from `study`, or its folder.
    x, y : str
        The varied setting, and the column to draw.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> table = te.study("fictitious-2", {"theta": [0.5, 1, 2]}, "boarding", jobs=1)
    >>> te.plot_study(table, "theta", "delay").get_xlabel()
    'theta'
    """
    table = study_table(table, x, y)
    if not pd.api.types.is_numeric_dtype(table[y]):
        raise InputError(f"the column {y} holds no numbers to draw.")
    ax, panels = style.axes(ax), MEASURES if "period" in table else TRANSIT_PANELS | FIT_PANELS
    if entries := _draw(table, x, y, (panels | _EFFORT).get(y, y), ax):
        style.legend(ax, entries)
    return ax


def overview(table: pd.DataFrame, x: str | None, panels: Mapping[str, str], title: str) -> Figure:
    """Each of ``panels`` that has something to show, against ``x`` or else by method."""
    panels = {**panels, **_EFFORT}
    shown = [y for y in panels if (_heights(table, y).abs() > _floor(table, y)).any()]
    zero = [y for y in panels if y not in shown and _heights(table, y).notna().any()]
    failed = int((table["status"] != CONVERGED).sum())
    notes = [f"Zero in every run: {listing(zero, 20)}."] if zero else []
    if failed:
        notes.append(f"Not drawn, for lack of a solution: {failed:,} of {len(table):,} runs.")

    columns = 2 if len(shown) in (2, 4) else 3
    rows = max(-(-len(shown) // columns), 1)
    figure = Figure(figsize=(4 * columns, 1.2 + 2.9 * rows), layout="constrained")
    lines = [*textwrap.wrap(style.text(title), 42 * columns)[:2], *notes]
    figure.suptitle("\n".join(lines), x=0.01, ha="left", size="medium", **style.LITERAL)
    entries: dict[str, Any] = {}
    for i, y in enumerate(shown, 1):
        entries |= _draw(table, x, y, panels[y], style.axes(figure.add_subplot(rows, columns, i)))
    if entries:
        fit = max(int(52 * columns / (max(map(len, entries)) + 8)), 1)
        style.key(figure, entries, loc="outside lower center", ncols=fit, handlelength=3)
    return figure


def profiles(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(2 * style.SIZE[0], style.SIZE[1] + 0.5), layout="constrained")
    for i, measure in enumerate(("seconds", "iterations"), 1):
        plot_performance(table, measure, figure.add_subplot(1, 2, i))
    return figure


def _heights(table: pd.DataFrame, y: str) -> pd.Series:
    hours = table["hours"] if "hours" in table and y in _TOTALS else 1
    return (table[y].astype(float) / hours).where(table["status"] == CONVERGED)


def _floor(table: pd.DataFrame, y: str) -> float:
    """The size below which a measure is rounding noise."""
    return _NOISE * table["trips"].max() if y in _BY_TRIP and "trips" in table else 0.0


def _draw(table: pd.DataFrame, x: str | None, y: str, label: str, ax: Axes) -> dict[str, Any]:
    """Colour tells the method; dashes and marks tell the other settings, if any vary."""
    others = [key for key in table.columns[: table.columns.get_loc("model")] if key != x]
    others = [key for key in others if table[key].nunique() > 1]
    method = table["model"] + ":" + table["solver"]
    if "hours" in table:  # the axes are per hour
        over_time = table["model"].map(lambda name: name in MODELS and MODELS[name].has_slices)
        method = method.mask(over_time, method + " (totals ÷ its hours)")
    values = method if x is None else table[x]
    numeric = pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
    codes, names = pd.factorize(values.astype(str))
    group, groups = pd.factorize(
        pd.Series([", ".join(f"{k} {row[k]}" for k in others) for row in table.to_dict("records")])
    )
    points = pd.DataFrame(
        {"at": values if numeric else codes, "height": _heights(table, y), "group": group}
    )
    looks = style.model_looks(dict(zip(method, table["model"], strict=True)))
    # Earlier lines are wider, so that methods which agree do not hide each other.
    widths = np.linspace(min(0.9 + 0.5 * len(looks), 2.6), 1.2, len(looks))
    entries = {}
    for (name, look), width in zip(looks.items(), widths, strict=True):
        for j, part in points[method == name].sort_values("at").groupby("group"):
            if part["height"].notna().any():
                marks = _marks(j) if others else {"marker": look.marker, "ls": (0, look.dashes)}
                pen = {"color": look.colour, "linewidth": width, "markerfacecolor": "none"}
                if x == "scenario":  # which have no order
                    marks["ls"] = "none"
                (line,) = ax.plot(part["at"], part["height"], **pen, **marks, clip_on=False)
                entries[name] = Line2D([], [], **pen) if others else line
    if others and entries and len(groups) <= _MOST_GROUPS:
        for j, name in enumerate(groups):
            entries[name] = Line2D([], [], color=style.GREY, markerfacecolor="none", **_marks(j))

    if not numeric:
        ticks = (
            []
            if x is None or (x == "scenario" and len(names) > 4)
            else list(map(style.text, names))
        )
        ax.set_xticks(range(len(ticks)), ticks, **style.LITERAL)
        ax.set_xlim(-0.5, len(names) - 0.5)
    elif values.min() > 0 and values.max() >= 50 * values.min():
        ax.set_xscale("log")
    elif pd.api.types.is_integer_dtype(values):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _scale(ax, points["height"].dropna(), _floor(table, y), effort=y in _EFFORT)
    ax.set(xlabel=x or "method", ylabel=label)
    return entries


def _marks(group: int) -> dict[str, Any]:
    dashes, markers = style.DASHES, style.MARKERS
    return {"marker": markers[group % len(markers)], "ls": (0, dashes[group % len(dashes)])}


def _scale(ax: Axes, heights: pd.Series, floor: float, *, effort: bool) -> None:
    """Limits wide enough that differences within a solver's tolerance do not show."""
    if heights.empty:
        return
    low, high = heights.min(), heights.max()
    if effort and low > 0 and high >= 30 * low:
        ax.set_yscale("log")
        ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        span = max(high - low, _LEAST_SPAN * max(high, -low), 100 * floor) or 1.0
        bottom = 0.0 if effort else (low + high) / 2 - 0.55 * span
        bottom = max(bottom, 0.0) if low >= -floor else bottom
        ax.set_ylim(bottom, max(bottom + 1.1 * span, high + 0.05 * span))
        whole = bool((heights == heights.round()).all()) and span >= 1
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole))
    ax.yaxis.set_major_formatter(style.thousands())
