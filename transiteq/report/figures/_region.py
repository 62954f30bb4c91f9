"""Figures of a region: land use by zone, and totals over the periods."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.lines import Line2D

from ..._errors import InputError, unknown
from ..._progress import warn
from ...results._record import Record
from ...results._result import Result
from ...results.region._periods import across
from ...results.region._view import MODEL, by_mode
from . import _style as style
from ._region_map import FEW_ZONES, draw_network, finish, has_map

_FEW_BARS, _MOST_LINES = 64, 12
_MEASURES = {
    "production": ("Growth", "Production (first period = 100)"),
    "price": ("Prices", "Mean price (first period = 100)"),
    "rent": ("Rents", "Mean rent (% of the price)"),
    "trips": ("Trips", "Trips"),
    "mode_share": ("Mode shares", "Share of trips (%)"),
    "load": ("Loads", "Fullest leg (% of its places)"),
}


def plot_land_use(
    results: style.Results, sector: str, column: str = "production", ax: Axes | None = None
) -> Axes:
    """Draw one sector's production, price or rent in each zone of a region.

    Parameters
    ----------
    results : Result, RegionResult, or a list or mapping of Result
        One period is a map with its network, if the zones have ``x`` and ``y``. Several periods
        stand side by side as bars. A mapping's keys label them.
    sector : str
        Its id or its name.
    column : str
        Any column of numbers in the table ``land_use``, such as ``"price"`` or ``"rent"``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> run = te.solve_region("riverside")
    >>> te.plot_land_use(run["2035-metro"], "housing", "rent").get_title("left")
    'Housing: rent, 2035-metro'
    """
    solved, ax = _periods(results, "land_use"), style.axes(ax)
    first = next(iter(solved.values()))
    cells, numbers = first._tables["land_use"], first._tables["land_use"].select_dtypes("number")
    own = cells[cells["sector"] == str(sector)]
    own = own if len(own) else cells[cells["sector_name"] == str(sector)]
    if not len(own):
        raise InputError(unknown("sector", sector, cells["sector_name"].unique()))
    if column not in numbers:
        raise InputError(unknown("column", column, numbers.columns))
    code, name = own[["sector", "sector_name"]].iloc[0]
    values = {
        label: r._tables["land_use"].set_index(["sector", "zone"])[column].get(code)
        for label, r in solved.items()
    }
    title = f"{name}: {column.replace('_', ' ')}"
    title += f", {next(iter(solved))}" if len(solved) == 1 else ""
    by_zone(ax, first, pd.DataFrame(values), title)
    return ax


def by_zone(ax: Axes, result: Result, values: pd.DataFrame, title: str) -> None:
    """``values`` has a row for each zone's id, and a column for each series.

    One series is a map, on the network of ``result``, if the zones have coordinates.
    """
    zones = result._tables["zones"]
    style.title(style.axes(ax), title)
    values = values.reindex(zones["zone"]).astype(float).replace(np.inf, np.nan)
    names, entries = list(map(style.text, zones["zone_name"])), {}
    if values.shape[1] == 1 and has_map(result):
        return _map(ax, result, values.iloc[:, 0].to_numpy())
    places, width = np.arange(len(zones)), 0.8 / values.shape[1]
    for i, (label, series) in enumerate(values.items()):
        colour = style.COLOURS[(i + 1) % len(style.COLOURS)]
        if values.size <= _FEW_BARS:
            drawn: Any = ax.bar(places - 0.4 + (i + 0.5) * width, series, width, color=colour)
        else:
            marker = style.MARKERS[i % len(style.MARKERS)]
            (drawn,) = ax.plot(places, series, marker, color=colour, markersize=3, alpha=0.8)
        entries[str(label)] = drawn
    every = 1 if len(zones) <= FEW_ZONES else -(-len(zones) // 10)
    crowded = sum(map(len, names[::every])) > 45
    turned: dict[str, Any] = {"rotation": 40, "ha": "right", "size": 8} if crowded else {}
    ax.set_xticks(places[::every], [name[:24] for name in names[::every]], **style.LITERAL | turned)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ax.yaxis.set_major_formatter(style.thousands())
    if len(entries) > 1:
        style.legend(ax, entries)


def _map(ax: Axes, result: Result, values: np.ndarray) -> None:
    zones = result._tables["zones"]
    signed = np.nanmin(values, initial=0.0) < 0
    colours: dict[str, Any] = {"cmap": "RdBu_r", "norm": CenteredNorm()} if signed else {}
    colours = colours or {"cmap": "YlOrRd"}
    size = min(520.0, 9000 / len(zones))
    dots = ax.scatter(zones["x"], zones["y"], size, values, edgecolors=style.GREY, **colours)
    ax.figure.colorbar(dots, ax=ax, shrink=0.8, format=style.thousands())
    if "links" in result._tables:
        draw_network(ax, result)
    finish(ax, zones, -2 - np.sqrt(size) / 2)


def plot_periods(run: style.Results, measure: str = "production", ax: Axes | None = None) -> Axes:
    """Draw a region's totals over its periods. A line joins each period to the one it follows.

    Parameters
    ----------
    run : RegionResult, or a list or mapping of Result
        The periods to draw.
    measure : {"production", "price", "rent", "trips", "mode_share", "load"}
        The first three have a line for each sector, the next two for each mode, and ``"load"``
        for each operator's fullest leg.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> te.plot_periods(te.solve_region("riverside"), "mode_share").get_ylabel()
    'Share of trips (%)'
    """
    if measure not in _MEASURES:
        raise InputError(unknown("measure", measure, _MEASURES))
    solved = _periods(run, "land_use" if measure in ("production", "price", "rent") else "legs")
    table, ax = measured(solved, measure), style.axes(ax)
    style.title(ax, _MEASURES[measure][0])
    if table.empty:
        return style.say_instead(ax, "There are none.")
    if len(table) > _MOST_LINES:
        table = table.loc[(table.max(axis=1) - table.min(axis=1)).nlargest(_MOST_LINES).index]
    place = {result._summary["period"]: i for i, result in enumerate(solved.values())}
    before = [place.get(r._summary["previous"], i) for i, r in enumerate(solved.values())]
    entries = {}
    for k, (name, row) in enumerate(table.iterrows()):
        heights = row.to_numpy(float)
        pen: dict[str, Any] = {"color": style.PALETTE[k], "markersize": 5}
        pen["marker"] = style.MARKERS[k % len(style.MARKERS)]
        for i, j in enumerate(before):
            ax.plot([j, i], heights[[j, i]], linestyle="-" if i - j == 1 else ":", **pen)
        entries[str(name)] = Line2D([], [], **pen)
    if measure == "load":
        ax.axhline(100, color=style.GREY, linewidth=0.8)
    if measure not in ("production", "price"):
        ax.set_ylim(min(0.0, ax.get_ylim()[0]), 1.05 * max(ax.get_ylim()[1], 0.0))
    turned: dict[str, Any] = {"rotation": 30, "ha": "right"} if len("".join(solved)) > 40 else {}
    ax.set_xticks(range(len(solved)), list(map(style.text, solved)), **style.LITERAL | turned)
    ax.set(xlim=(-0.3, len(solved) - 0.7), ylabel=_MEASURES[measure][1])
    ax.yaxis.set_major_formatter(style.thousands())
    style.legend(ax, entries)
    return ax


def measured(solved: Mapping[str, Result], measure: str) -> pd.DataFrame:
    """A row for each line of `plot_periods` that has something to show."""
    if measure in ("trips", "mode_share"):
        table = across(solved, by_mode, "mode", "trips" if measure == "trips" else "share %")
    elif measure == "load":
        table = across(solved, _fullest, "operator", "max_occupancy") * 100
    else:
        table = across(solved, "sector_totals", "sector", measure)
        prices = across(solved, "sector_totals", "sector", "price")
        base = prices if measure == "rent" else table.iloc[:, 0]
        table = 100 * table.div(base.where(base > 0), axis=0)
    return table[table.fillna(0.0).any(axis=1)]


def _fullest(result: Record) -> pd.DataFrame:
    routes = result._tables["routes"].groupby(["operator", "operator_name"], as_index=False)
    return routes["max_occupancy"].max()


def _periods(results: style.Results, table: str) -> dict[str, Result]:
    """The solved periods among the results, by their labels or else their ids."""
    given = style.labelled(results)
    if any(result.model != MODEL for result in given.values()):
        raise InputError("this figure draws the periods of a region. Give those of solve_region.")
    codes = [result._summary["period"] for result in given.values()]
    if not isinstance(results, Mapping) and len(set(codes)) == len(codes):
        given = dict(zip(codes, given.values(), strict=True))
    found = {label: result for label, result in given.items() if table in result._tables}
    if not found:
        raise InputError(f"there is no {'transport' if table == 'legs' else 'land use'} to draw.")
    if failed := [label for label, result in given.items() if not result.converged]:
        warn(f"Not drawn, for lack of a solution: {', '.join(failed)}.")
    return found
