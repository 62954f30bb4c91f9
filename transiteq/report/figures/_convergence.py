"""How each solver's error fell."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from ..._errors import InputError, unknown
from ._style import PALETTE, Results, axes, labelled, legend, looks, say_instead, thousands, title

_COLUMNS = {"iterations": "iteration", "seconds": "seconds"}
_FLOOR = 1e-16  # where an exact 0 is drawn
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def plot_convergence(
    results: Results, ax: Axes | None = None, *, against: str = "iterations"
) -> Axes:
    """Draw how the error of each solver fell, for transit or road results.

    The error is the column ``error`` of each result's ``history``: the certificate's measure of
    each iterate, which is the same for every solver of a model. Where that is known only at the
    end, the solver's own residual is drawn, and the label says so. A run that found no solution
    ends in a cross.

    Parameters
    ----------
    results : Result, Comparison, or a list or mapping of results
        A mapping's keys are the labels.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    against : {"iterations", "seconds"}
        The horizontal axis. Seconds leave out building the model and measuring the error.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> both = te.compare("fictitious-2", ["boarding:newton", "boarding:balancing"])
    >>> te.plot_convergence(both, against="seconds").get_xlabel()
    'Seconds'
    """
    if against not in _COLUMNS:
        raise InputError(unknown("value of against", against, _COLUMNS))
    given, ax = labelled(results), axes(ax)
    title(ax, "Convergence")
    entries, longest = {}, []
    one_model = len({result.model for result in given.values()}) == 1
    for i, (label, look) in enumerate(looks(given).items()):
        result = given[label]
        curve, measured = _curve(result.history, _COLUMNS[against])
        if curve.empty:
            continue
        notes = ([] if result.converged else [result.status]) + (
            [] if measured else ["own residual"]
        )
        (entries[f"{label} ({', '.join(notes)})" if notes else label],) = ax.plot(
            curve.index,
            curve.clip(_FLOOR, 1e30),
            color=PALETTE[i % len(PALETTE)] if one_model and len(given) > 2 else look.colour,
            linestyle=(0, look.dashes),
            marker=look.marker if result.converged else "X",
            markevery=[len(curve) - 1],
        )
        longest.append(curve.index.max())
    if not entries:
        return say_instead(ax, f"These methods keep no history of their {against}.")
    ax.set(yscale="log", xlabel=against.capitalize(), ylabel="Error (no unit)")
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: "10" + f"{np.log10(value):.0f}".translate(_RAISED))
    )
    ax.yaxis.set_minor_locator(NullLocator())
    low, high = ax.get_ylim()
    ax.set_ylim(low / 4, high * 4)
    far_apart = max(longest) > 10 * min(longest)
    if against == "seconds":
        if far_apart:
            ax.set_xscale("log", nonpositive="mask")
            ax.xaxis.set_minor_locator(NullLocator())
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    else:
        if far_apart and max(longest) > 100:
            ax.set_xscale("symlog", linthresh=10)
            ax.set(xlim=(0, 1.3 * max(longest)), xlabel="Iterations (logarithmic beyond 10)")
        else:
            ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.xaxis.set_major_formatter(thousands())
    ax.grid(axis="y", alpha=0.25)
    legend(ax, entries)
    return ax


def _curve(history: pd.DataFrame | None, column: str) -> tuple[pd.Series, bool]:
    """The points to draw, and whether they are the certificate's errors."""
    if history is None or not {column, "residual"} <= set(history):
        return pd.Series(), False
    x = history[column].astype(float)
    if not x.dropna().is_monotonic_increasing:  # each round counts its own iterations
        x = pd.Series(np.arange(len(x), dtype=float))
    measured = "error" in history and history["error"].count() >= min(len(history), 2)
    y = history["error" if measured else "residual"].to_numpy(float)
    return pd.Series(y, x.to_numpy())[np.isfinite(y) & np.isfinite(x.to_numpy())], measured
