"""Who pays a delay: the riders who wait to board, or also those who are on board."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ..._display import number
from ..._models import model_of
from ...results._result import Result
from ...results._view import arrives_full, has_line_delays
from . import _style as style
from ._style import Results

NO_DELAY = 0.005  # minutes, or passenger-minutes an hour

_WAITING: dict[str, Any] = {"facecolor": style.INK}
_ON_BOARD: dict[str, Any] = {"facecolor": "#c1272d", "hatch": "////", "edgecolor": "white", "lw": 0}
_FREE: dict[str, Any] = {"facecolor": "#d4d4d4", "edgecolor": "white", "lw": 1.5}


def plot_who_pays(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the delay that each result charges to riders who wait to board, and to those on board.

    Only the strict-capacity models, whose delays are multipliers, are drawn.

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
    >>> both = te.compare("fictitious-2", ["store-and-forward", "boarding"])
    >>> te.plot_who_pays(both).get_xlabel()
    'Delay (passenger-minutes/h)'
    """
    paying = {label: r for label, r in style.solved(results).items() if has_delays(r)}
    ax = style.axes(ax)
    style.title(ax, "Who pays the delay, in the whole network")
    if not paying:
        return style.say_instead(ax, "These models have no multipliers.")
    waiting, on_board = np.array([delay_paid(result) for result in paying.values()]).T
    if (waiting + on_board).max() < NO_DELAY:
        return style.say_instead(ax, "Nobody is delayed.")
    y = np.arange(len(paying))
    entries = {
        "waiting to board": ax.barh(y, waiting, 0.36, **_WAITING),
        "already on board": ax.barh(y, on_board, 0.36, waiting, **_ON_BOARD),
    }
    names = []
    for (label, result), wait, ride in zip(paying.items(), waiting, on_board, strict=True):
        share, unserved = ride / max(wait + ride, 1e-9), result.summary["unserved"]
        gave_up = f"; {number(unserved, 0)} trips/h give up" if unserved >= 0.5 else ""
        names.append(f"{label}: {share:.0%} on board{gave_up}")
    style.name_bars(ax, names, 0.22)
    ax.set(xlabel="Delay (passenger-minutes/h)", xlim=(0, 1.04 * (waiting + on_board).max()))
    ax.xaxis.set(major_locator=style.round_ticks(), major_formatter=style.thousands())
    style.legend(ax, entries)
    return ax


def telling_segment(results: Mapping[str, Result]) -> int:
    """Where riders on board pay most; else where boarders do; else the fullest with both kinds."""
    lead = next((r for r in results.values() if model_of(r.model).queues_on_board), None)
    lead = lead or next(iter(results.values()))
    segments = lead.segments
    through = (segments["load"] - segments["boardings"]).clip(lower=0)
    delay = _paid_at_stop(lead)
    passing = through * delay * model_of(lead.model).queues_on_board
    both = np.minimum(through, segments["boardings"])
    keys = (both, segments["occupancy"], segments["boardings"] * delay, passing)
    return int(np.lexsort([key.round(2) for key in keys])[-1])


def draw_one_stop(results: Mapping[str, Result], segment: int, ax: Axes) -> None:
    """The riders who leave one stop on one line, and what each model charges them there."""
    first = next(iter(results.values()))
    place = first.segments.iloc[segment]
    (stop,) = style.stop_names(first, [place["from_stop"]])
    style.title(style.axes(ax), f"Line {place['line']}, leaving {stop}")
    names, longest = [], 0.0
    for y, (label, result) in enumerate(results.items()):
        row = result.segments.iloc[segment]
        paid = _paid_at_stop(result).iloc[segment]
        through, delayed = max(row["load"] - row["boardings"], 0), paid >= NO_DELAY
        charged = delayed and model_of(result.model).queues_on_board
        ax.barh(y, through, 0.3, **_ON_BOARD if charged else _FREE)
        ax.barh(y, row["boardings"], 0.3, through, **_WAITING if delayed else _FREE)
        pay = f"pay {number(paid, 1)} min" if delayed else "pay nothing"
        if arrives_full(result).iloc[segment] and row["boardings"] < 0.5:
            pay = "find it all but full"
        names.append(
            f"{label}\n{number(through, 0)} on board {pay if charged else 'pay nothing'}; "
            f"{number(row['boardings'], 0)} boarding {pay}"
        )
        longest = max(longest, row["load"])
    style.name_bars(ax, names, 0.18)
    ax.set(xlabel="Riders (passengers/h)", xlim=(0, 1.04 * (longest or 1)))
    ax.xaxis.set(major_locator=style.round_ticks(), major_formatter=style.thousands())
    kinds = {"pay on board": _ON_BOARD, "pay to board": _WAITING, "pay nothing": _FREE}
    style.legend(ax, {name: Patch(**look) for name, look in kinds.items()})


def _paid_at_stop(result: Result) -> pd.Series:
    return result.segments["boarding_delay" if has_line_delays(result) else "delay"].fillna(0)


def has_delays(result: Result) -> bool:
    return "multiplier" in result.segments and "delay" in result.summary["passenger_minutes"]


def delay_paid(result: Result) -> tuple[float, float]:
    """Passenger-minutes an hour, paid while waiting to board and while on board."""
    total, on_board = result.summary["passenger_minutes"]["delay"], 0.0
    if model_of(result.model).queues_on_board:
        segments = result.segments
        on_board = (segments["load"] - segments["boardings"]).clip(lower=0) @ segments["delay"]
    return max(total - on_board, 0.0), float(on_board)
