"""Dolan and Moré's performance profiles."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from ..._display import count
from ...results._performance import StudyLike, performance_ratios
from . import _style as style


def plot_performance(study: StudyLike, measure: str = "seconds", ax: Axes | None = None) -> Axes:
    """Draw each method's performance profile, as Dolan and Moré define it.

    At τ, a method's line gives the share of the problems that it solved within τ times the cost of
    the best method on that problem. So it starts at the share on which it was the best, and ends at
    the share that it solved at all.

    Parameters
    ----------
    study : pandas.DataFrame, str or path
        The table from `study`, or its folder.
    measure : str
        The column that holds the cost, such as ``"seconds"`` or ``"iterations"``.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> scenarios = [te.random_scenario(seed) for seed in range(3)]
    >>> table = te.study(scenarios, methods=["boarding:newton", "boarding:balancing"], jobs=1)
    >>> len(te.plot_performance(table, "iterations").lines)
    2
    """
    ratios, ax, entries = performance_ratios(study, measure), style.axes(ax), {}
    values = ratios.to_numpy()
    last = max(values[np.isfinite(values)].max(initial=1) ** 1.05, 2)
    for i, (method, column) in enumerate(ratios.items()):
        own = np.sort(column.to_numpy())
        at = np.unique(np.concatenate(([1, last], own[np.isfinite(own)])))
        (entries[method],) = ax.step(
            at,
            np.searchsorted(own, at, "right") / len(own),
            where="post",
            color=style.PALETTE[i % len(style.PALETTE)],
            linestyle=(0, style.DASHES[i % len(style.DASHES)]),
            clip_on=False,
        )
    ax.set(xscale="log", xlim=(1, last), ylim=(0, 1))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if last < 200 else (1,)))
    ax.xaxis.set_major_formatter(style.thousands())
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_xlabel(f"τ: {style.text(measure)}, as a multiple of the best method's", **style.LITERAL)
    ax.set_ylabel(f"Solved within τ, of {count(len(ratios), 'problem')}")
    style.legend(ax, entries)
    return ax
