"""The load along a line: what to draw, and the figure that draws it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..._errors import InputError, suggest
from ..._types import Floats
from ...network.transit._counts import given_counts
from ...network.transit._matching import TableLike
from ...results._result import Result
from ...results._view import hourly_segments
from ._style import (
    INK,
    LITERAL,
    Results,
    axes,
    legend_on_top,
    looks,
    round_ticks,
    solved,
    stop_names,
    thousands,
    title,
)

LOAD_AXIS = "Load (passengers/h)"
_MOST_NAMES = 36


@dataclass(frozen=True)
class Curve:
    """A value for each segment of a line."""

    label: str
    values: Floats
    colour: str
    dashes: tuple[float, ...]
    width: float


@dataclass(frozen=True)
class Profile:
    title: str
    stops: list[str]
    curves: list[Curve]  # each method's load, and then the capacity
    observed: Floats  # NaN where there is no count

    @property
    def top(self) -> float:
        return float(np.nanmax([self.observed, *(curve.values for curve in self.curves)])) or 1.0

    @property
    def named(self) -> range:
        """The stops whose names there is room for."""
        return range(0, len(self.stops), -(-len(self.stops) // _MOST_NAMES))

    @property
    def crowded(self) -> bool:
        """Whether the names must be turned upright to fit along the axis."""
        longest = max(map(len, self.stops))
        return longest > 12 or len(self.stops) * (longest + 1) > 48


def plot_load_profile(
    results: Results,
    ax: Axes | None = None,
    *,
    line: str | None = None,
    counts: TableLike | None = None,
    observed: TableLike | None = None,
) -> Axes:
    """Draw the load along one line against its capacity, with a curve for each result.

    Parameters
    ----------
    results : Result, Comparison, or a list or mapping of results
        A mapping's keys are the labels. A result that is no solution is left out, with a warning.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    line : str, optional
        The line's id. By default, the fullest.
    counts : DataFrame or path, optional
        Loads to draw as dots, with the columns ``line, from_stop, to_stop, load``. A comparison
        that was given counts draws them unasked.
    observed : DataFrame or path, optional
        The older name of ``counts``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> both = te.compare("fictitious-2", ["store-and-forward", "boarding"])
    >>> te.plot_load_profile(both, line="L1").get_title("left")
    'Line L1'
    """
    drawn, counted = solved(results), getattr(results, "_counts", None)
    if counts is not None or observed is not None:
        scenario = next(iter(drawn.values())).scenario
        if scenario is None:
            raise InputError("counts need the scenario, which a result read from a folder lacks.")
        counted = given_counts(counts, observed, scenario)
    found = profiles(drawn, counted.loads() if counted else None)
    line = next(iter(found)) if line is None else str(line)
    if line not in found:
        hint = suggest(line, found, otherwise=f"The fullest are: {', '.join(list(found)[:5])}.")
        raise InputError(f"unknown line '{line}'. {hint}")
    return _draw(axes(ax, (6.4, 4.6)), found[line])


def profiles(results: Mapping[str, Result], observed: pd.Series | None) -> dict[str, Profile]:
    """Every line's profile: the fullest first, and among equally full ones the busiest."""
    tables, styles = [hourly_segments(result) for result in results.values()], looks(results)
    first, key = tables[0], ["line", "from_stop", "to_stop"]
    if not all(table[key].equals(first[key]) for table in tables):
        raise InputError("the results have different segments. Draw them one by one.")
    result = next(iter(results.values()))
    starts, ends = (stop_names(result, first[end].to_numpy()) for end in key[1:])
    loads, limits = (np.array([t[name] for t in tables], float) for name in ("load", "capacity"))
    counts = np.full(len(first), np.nan) if observed is None else observed.to_numpy(float)
    # Earlier curves are wider, so that methods which agree do not hide each other.
    widths = np.linspace(min(1.1 + 0.7 * len(results), 3.6), 1.4, len(results))

    def profile(line: str, rows: np.ndarray) -> Profile:
        curves = [
            Curve(label, load[rows], look.colour, look.dashes, width)
            for (label, look), load, width in zip(styles.items(), loads, widths, strict=True)
        ]
        finite = [row for row in np.unique(limits[:, rows], axis=0) if np.isfinite(row).all()]
        curves += [Curve("capacity", limit, INK, (), 0.9) for limit in finite]
        name = f"Line {line}" + ("" if finite else " (no capacity limit)")
        return Profile(name, [*(starts[a] for a in rows), ends[rows[-1]]], curves, counts[rows])

    fullest, busiest = (loads / limits).max(axis=0).round(3), loads.max(axis=0)
    lines = sorted(
        first.groupby("line", sort=False).indices.items(),
        key=lambda item: (-fullest[item[1]].max(), -round(busiest[item[1]].max(), 2)),
    )
    return {line: profile(line, rows) for line, rows in lines}


def _draw(ax: Axes, profile: Profile) -> Axes:
    x, entries = np.arange(len(profile.stops)), dict[str, Any]()
    for curve in profile.curves:
        (entries[curve.label],) = ax.plot(
            x,
            [*curve.values, curve.values[-1]],
            drawstyle="steps-post",
            color=curve.colour,
            linestyle=(0, curve.dashes),
            linewidth=curve.width,
        )
    if not np.isnan(profile.observed).all():
        (entries["observed"],) = ax.plot(x[:-1] + 0.5, profile.observed, "o", color=INK, ms=4)
    turned: dict[str, Any] = {"rotation": 90, "fontsize": "small"} if profile.crowded else {}
    ax.set_xticks(profile.named, [profile.stops[i] for i in profile.named], **turned, **LITERAL)
    ax.set(xlim=(0, x[-1]), xlabel="Stop", ylabel=LOAD_AXIS)
    ax.yaxis.set(major_locator=round_ticks(), major_formatter=thousands())
    title(ax, profile.title)
    legend_on_top(ax, entries, profile.top)
    return ax
