"""The worth of a place to riders, beside its multiplier."""

from __future__ import annotations

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..._display import count
from ._style import BLUE, GREY, INK, VERMILION, axes, legend, say_instead, title

_HARM = 0.005  # minutes
_WIDE = 1_000  # minutes, past which the axes turn logarithmic


def plot_worth(full: pd.DataFrame, model: str, ax: Axes | None = None) -> Axes:
    """``full`` has the ``multiplier`` and ``per_place`` of each full segment."""
    ax, shown = axes(ax), full.dropna(subset="per_place")
    title(ax, f"A place under {model}")
    if shown.empty:
        return say_instead(
            ax, "No full segment has a slope." if len(full) else "No segment is full."
        )
    x, saving = shown["multiplier"], -shown["per_place"]
    top, harms = 1.05 * x.max() or 1.0, saving <= -_HARM
    ax.axhline(0, color=INK, linewidth=0.6)
    entries: dict[str, Artist] = {}
    for keep, name, colour, marker in (
        (~harms, "no harm", BLUE, "o"),
        (harms, "harms", VERMILION, "v"),
    ):
        if keep.any():
            (entries[f"{name} ({count(int(keep.sum()), 'segment')})"],) = ax.plot(
                x[keep], saving[keep], marker, color=colour, alpha=0.75, clip_on=False
            )
    line = [0, min(top, 100), top]
    (entries["saves its multiplier"],) = ax.plot(line, line, color=GREY, linewidth=0.9)
    if len(shown) < len(full):
        entries[f"{len(full) - len(shown):,} more with no slope"] = Line2D([], [], linestyle="")
    if max(top, saving.abs().max()) > _WIDE:
        ax.set_xscale("symlog", linthresh=100)
        ax.set_yscale("symlog", linthresh=100)
    ax.set(xlim=(0, top), xlabel="Multiplier (in-vehicle min)")
    ax.set_ylabel("Riders save, by a place an hour (min)")
    legend(ax, entries)
    return ax
