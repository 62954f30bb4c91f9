"""How many segments are how full."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..._types import Floats, Ints
from ...results._result import Result
from ._style import INK, Results, axes, legend_on_top, looks, say_instead, solved, thousands, title

_EDGES = np.arange(25, 100, 5)
BANDS = ("0–25", *(f"{low}–{low + 5}" for low in _EDGES), "full", "over")
"""Classes of occupancy, in percent: steps of 5 from 25, with 100 set apart."""


def plot_occupancy(results: Results, ax: Axes | None = None) -> Axes:
    """Draw how many segments fall in each class of occupancy, which is load over capacity.

    Segments without a limit are left out.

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
    >>> both = te.compare("fictitious-2", ["logit", "boarding"])
    >>> te.plot_occupancy(both).figure.savefig("occupancy.svg")
    """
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
    ax.axvline(len(BANDS) - 1.5, color=INK, linewidth=0.9, linestyle=":")
    place = ax.get_xaxis_transform()
    ax.text(len(BANDS) - 1.4, 1.0, "capacity", transform=place, rotation=90, va="top", size="small")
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
