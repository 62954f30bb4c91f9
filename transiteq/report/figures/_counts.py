"""Modelled against counted riders."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..._errors import InputError
from ..._types import Bools, Floats
from ...network.transit._counts import read_counts
from ...network.transit._matching import TableLike
from ...results._observed import GOOD_GEH, modelled
from . import _style as style

SQUARE = (5.0, 5.2)
_WIDE = 50  # the largest count over the median, past which the axes show square roots


def plot_counts(results: Any, ax: Axes | None = None, *, counts: TableLike | None = None) -> Axes:
    """Draw each count against its modelled value, with the band in which GEH is under 5.

    Parameters
    ----------
    results : Result, Comparison, TransitCalibration, or a list or mapping of results
        A mapping's keys are the labels. A calibration is drawn before and after.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    counts : DataFrame or path, optional
        As for `compare`. By default, those of the comparison or calibration.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import pandas as pd
    >>> import transiteq as te
    >>> counts = pd.DataFrame({"line": ["L1", "L3"], "boardings": [520, 110]})
    >>> te.plot_counts(te.solve("fictitious-2"), counts=counts).get_title("left")
    'Model against counts'
    """
    drawn, read = (
        style.solved(getattr(results, "_stages", results)),
        getattr(results, "_counts", None),
    )
    scenarios = [result.scenario for result in drawn.values()]
    if counts is None and read is None:
        raise InputError("there are no counts to draw. Give counts, a table or a file.")
    if counts is not None and None in scenarios:
        raise InputError("counts need the scenario, which a result read from a folder lacks.")
    each: list[Any] = [read if counts is None else read_counts(counts, own) for own in scenarios]
    values = {
        label: modelled(result, own)
        for (label, result), own in zip(drawn.items(), each, strict=True)
    }
    held = each[0].held_out if counts is None and hasattr(results, "_stages") else None
    return draw_counts(each[0].values, values, style.looks(drawn), held, style.axes(ax, SQUARE))


def draw_counts(
    count: Floats,
    values: Mapping[str, Floats],
    looks: Mapping[str, style.Look],
    held_out: Bools | None,
    ax: Axes,
) -> Axes:
    top = 1.05 * max(count.max(), *(model.max() for model in values.values()), 1)
    x, g = top * np.linspace(0, 1, 200) ** 2, GOOD_GEH**2
    middle, half = x + g / 4, np.sqrt(g * x + g**2 / 16)  # the roots of 2(m − c)² = g(m + c)
    band = ax.fill_between(x, (middle - half).clip(0), middle + half, color="#dddddd", lw=0)
    ax.plot([0, top], [0, top], color=style.GREY, lw=0.8)
    entries, held = dict[str, Any](), np.zeros(len(count), bool) if held_out is None else held_out
    dots: dict[str, Any] = {"ls": "", "ms": 4.5 if len(count) < 300 else 2.5, "alpha": 0.8}
    for label, model in values.items():
        look = {"color": looks[label].colour, "marker": looks[label].marker, **dots}
        (entries[label],) = ax.plot(count[~held], model[~held], mew=0, **look)
        if held.any():
            ax.plot(count[held], model[held], mfc="none", **look)
    if held.any():
        (entries["held out"],) = ax.plot([], [], marker="o", color=style.INK, mfc="none", **dots)
    wide = top > _WIDE * max(np.median(count), 1)
    unit = "riders/h, square-root scale" if wide else "riders/h"
    if wide:
        root = (lambda v: np.sign(v) * np.sqrt(np.abs(v)), lambda v: v * np.abs(v))
        ax.set_xscale("function", functions=root)
        ax.set_yscale("function", functions=root)
    ticks = [t for t in style.round_ticks().tick_values(0, top) if t <= top]
    ticks = (
        sorted({0, *(float(f"{top * s:.1g}") for s in (0.02, 0.1, 0.3, 0.65))}) if wide else ticks
    )
    ax.set(xticks=ticks, yticks=ticks, xlim=(0, top), ylim=(0, top))
    ax.set(xlabel=f"Counted ({unit})", ylabel=f"Modelled ({unit})")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(style.thousands())
    ax.spines[["top", "right"]].set_visible(False)
    style.title(ax, "Model against counts")
    style.legend(ax, entries | {f"GEH under {GOOD_GEH}": band})
    return ax
