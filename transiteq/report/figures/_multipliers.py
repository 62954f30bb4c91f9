"""Multipliers, and whether solvers agree on them."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..._display import count, small
from ..._errors import InputError
from ..._models import model_of
from ...network.transit._matching import SEGMENT_KEY
from ...results._result import Result
from ...results._view import arrives_full, not_unique, segment_names
from ._style import (
    BLUE,
    GREY,
    LITERAL,
    VERMILION,
    Results,
    axes,
    legend,
    name_bars,
    say_instead,
    solved,
    text,
    title,
)

_NO_DELAY = 5e-5  # minutes
_MOST_BARS = 10


def plot_multipliers(results: Results, ax: Axes | None = None) -> Axes:
    """Draw one solver's multipliers against another's, with a point for each delayed segment.

    Of several results it takes the first two of one model, or else the first two. Two results of
    ``effective-frequency`` are compared in the frequencies that riders see. One result alone shows
    its ten largest multipliers.

    Parameters
    ----------
    results : Result, Comparison, or a list or mapping of results
        A mapping's keys are the labels. A result that is no solution is left out, with a warning.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> both = te.compare("fictitious-2", ["boarding:newton", "boarding:balancing"])
    >>> te.plot_multipliers(both).get_title("left")
    'Multipliers of boarding'
    """
    having = {label: r for label, r in solved(results).items() if "multiplier" in r.segments}
    ax = axes(ax)
    if not having:
        return say_instead(ax, "These models have no multipliers.")
    if len(having) == 1:
        return _largest(ax, *next(iter(having.items())))
    pairs = list(combinations(having, 2))
    labels = next((p for p in pairs if having[p[0]].model == having[p[1]].model), pairs[0])
    return _against(ax, {label: having[label] for label in labels})


def _against(ax: Axes, pair: Mapping[str, Result]) -> Axes:
    first, second = pair.values()
    ours, theirs = first.segments, second.segments
    if not ours[list(SEGMENT_KEY)].equals(theirs[list(SEGMENT_KEY)]):
        raise InputError("the two results have different segments, so they cannot be paired.")
    shown = (ours["multiplier"] >= _NO_DELAY) | (theirs["multiplier"] >= _NO_DELAY)
    column, what, unit, notes = "multiplier", "Multipliers", "in-vehicle min", []
    if first.model == second.model and model_of(first.model).queues_shift_shares:
        column, what, unit = "effective_frequency", "Effective frequencies φ", "vehicles/h"
    elif (full := arrives_full(first) | arrives_full(second)).any():
        shown &= ~full
        notes.append(f"Not shown: {count(int(full.sum()), 'segment')} reached full")
    shown &= np.isfinite(ours[column]) & np.isfinite(theirs[column])
    same = first.model == second.model
    title(ax, f"{what} of {first.model}" if same else f"{what} of two models")
    if not shown.any():
        return say_instead(ax, notes[0] if notes else "No segment has a delay.")

    x, y = ours[column][shown], theirs[column][shown]
    unique = ~(not_unique(first) | not_unique(second))[shown]
    known = not any(result.summary.get("changed") for result in (first, second))
    top = 1.08 * max(x.max(), y.max()) or 1.0
    entries: dict[str, Artist] = {
        "equal": ax.plot([0, top], [0, top], color=GREY, linewidth=0.9)[0]
    }
    for keep, name, style in (
        (unique, "unique" if known else "delayed", {"marker": "o", "color": BLUE, "alpha": 0.75}),
        (~unique, "not unique", {"marker": "s", "color": VERMILION, "markerfacecolor": "none"}),
    ):
        if keep.any():
            key = f"{name} ({count(int(keep.sum()), 'segment')})"
            (entries[key],) = ax.plot(x[keep], y[keep], linestyle="", clip_on=False, **style)
    if same and known and unique.any():
        notes.append(f"Unique ones differ by at most {small((x - y).abs()[unique].max())}")
    entries |= {note: Line2D([], [], linestyle="") for note in notes}
    ax.set(xlim=(0, top), ylim=(0, top))
    for axis, label in zip((ax.xaxis, ax.yaxis), pair, strict=True):
        axis.set_label_text(f"{text(label)} ({unit})", **LITERAL)
    legend(ax, entries)
    return ax


def _largest(ax: Axes, label: str, result: Result) -> Axes:
    segments = result.segments
    delayed = segments[segments["multiplier"] >= _NO_DELAY]
    title(ax, label)
    if delayed.empty:
        return say_instead(ax, "No segment has a delay.")
    if model_of(result.model).queues_shift_shares:
        column, what = "effective_frequency", "Lowest effective frequencies φ (vehicles/h)"
        shown = delayed.nsmallest(_MOST_BARS, column)
    else:
        column, what = "multiplier", "Largest multipliers (in-vehicle min)"
        shown = delayed.nlargest(_MOST_BARS, column)
    rows = zip(segment_names(shown), shown[column], not_unique(result)[shown.index], strict=True)
    names = [f"{name}: {x:.3g}{' (not unique)' if loose else ''}" for name, x, loose in rows]
    ax.barh(np.arange(len(shown)), shown[column], 0.35, color=BLUE)
    name_bars(ax, names, 0.2)
    ax.set_xlabel(what)
    return ax
