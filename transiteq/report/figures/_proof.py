"""The proof's two figures: the program's dual function, and the field of the boarding model."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._errors import InputError, Problem
from ..._models import BOARDING, STORE_AND_FORWARD
from ..._output import staged_file
from ...assignment._methods import find_method
from ...assignment._transit import run_method
from ...proofs.transit._plane import Plane, plane_of
from ...proofs.transit._steps import solved_program
from ...scenario.transit._folder import ScenarioLike, as_scenario
from . import _style as style

_SIZE = (5.6, 5.2)
_MARK = "transiteq proof --figure"
_KEYS = {".png": "Software", ".pdf": "Creator", ".svg": "Creator"}  # of the metadata that holds it


def plot_dual(
    scenario: ScenarioLike = "fictitious-2",
    ax: Axes | None = None,
    *,
    segments: Sequence[int] | None = None,
) -> Axes:
    """Draw the contours of the entropy program's dual function, and balancing's climb.

    The axes are the multipliers of two segments. All others keep their optimal values.

    Parameters
    ----------
    scenario : Scenario, str or path, default "fictitious-2"
        It is solved under ``store-and-forward``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    segments : (int, int), optional
        Two row numbers of a result's ``segments`` table. By default, the segment with the largest
        multiplier and the one that it affects most.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> te.plot_dual("fictitious-2").get_xlabel()
    'm on L1: 2 → 3 (min)'
    """
    plane = plane_of(solved_program(as_scenario(scenario)), STORE_AND_FORWARD, segments)
    ax, lacks = _framed(ax, plane, "The program: balancing climbs the dual"), -plane.duals()
    steps = np.outer(10.0 ** np.arange(-6, 12), [1, 2, 5]).ravel()
    levels = steps[steps < lacks.max()][-9:]
    grid = (plane.ticks, plane.ticks, lacks.clip(0))
    shades = colormaps["Blues"](np.linspace(0.75, 0.03, len(levels) + 1))
    filled = ax.contourf(*grid, levels=[0, *levels, lacks.max() + 1e-9], colors=shades)
    ax.contour(*grid, levels=levels, colors="white", linewidths=0.4)
    bar = ax.figure.colorbar(filled, ax=ax, ticks=levels, format=style.thousands(), shrink=0.8)
    bar.set_label("Z* − D(m) (passenger-minutes/h)")
    far = 0.95 * plane.top
    _draw_paths(ax, plane, [(0, 0), (far, 0), (0.15 * far, far)], "optimum")
    return ax


def plot_boarding_field(
    scenario: ScenarioLike = "fictitious-2",
    ax: Axes | None = None,
    *,
    segments: Sequence[int] | None = None,
) -> Axes:
    """Draw the overloads y − k of the ``boarding`` model as a field, with its curl.

    The axes are the multipliers of two segments. All others keep their equilibrium values. Arrows
    show the field's direction. A gradient has no curl, so any colour shows that this field is none.

    Parameters
    ----------
    scenario : Scenario, str or path, default "fictitious-2"
        It is solved under ``boarding``. If no equilibrium is found, none is marked, and the other
        multipliers are the program's.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    segments : (int, int), optional
        Two row numbers of a result's ``segments`` table. By default, the segment with the largest
        multiplier and the one on which its effect is least mutual.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import transiteq as te
    >>> te.plot_boarding_field("balancing-cycles").get_title("left")
    'Boarding: the field y − k is no gradient'
    """
    scenario = as_scenario(scenario)
    result = run_method(scenario, find_method(BOARDING), {})
    plane = plane_of(result if result.converged else solved_program(scenario), BOARDING, segments)
    curl = plane.curl()
    verdict = "is no gradient" if curl.any() else "has no curl in this plane"
    ax, most = _framed(ax, plane, f"Boarding: the field y − k {verdict}"), np.abs(curl).max() or 1
    shade: dict[str, Any] = {"cmap": "PuOr_r", "vmin": -1.5 * most, "vmax": 1.5 * most}
    mesh = ax.pcolormesh(
        plane.ticks, plane.ticks, curl, shading="gouraud", rasterized=True, **shade
    )
    bar = ax.figure.colorbar(mesh, ax=ax, shrink=0.8, ticks=MaxNLocator(6, symmetric=True))
    bar.set_label("Curl, ∂y′/∂m − ∂y/∂m′ (riders/h a minute)")
    every = (len(plane.ticks) - 1) // 16
    some = slice(every, -1, every)
    arrows = plane.field[:, some, some]
    arrows = arrows / np.maximum(np.hypot(*arrows), 1e-9 * plane.loads.capacity.max())
    ticks = plane.ticks[some]
    ax.quiver(
        ticks, ticks, *arrows, angles="xy", pivot="mid", scale=22, color="#444444", width=0.004
    )
    _draw_paths(ax, plane, [(0, 0)], "equilibrium" if result.converged else None)
    return ax


def _framed(ax: Axes | None, plane: Plane, title: str) -> Axes:
    ax = style.axes(ax, _SIZE)
    style.title(ax, title)
    for axis, letter, name in zip((ax.xaxis, ax.yaxis), ("m", "m′"), plane.names, strict=True):
        words = textwrap.fill(f"{letter} on {style.text(name)} (min)", 44)
        axis.set_label_text(words, **style.LITERAL)
    span = (-0.02 * plane.top, plane.top)
    ax.set(xlim=span, ylim=span, aspect="equal")
    return ax


def _draw_paths(ax: Axes, plane: Plane, starts: Sequence[Sequence[float]], end: str | None) -> None:
    for start in starts:
        (line,) = ax.plot(*plane.path(start).T, color=style.VERMILION, lw=1.6)
        (dot,) = ax.plot(*start, "o", color=style.VERMILION, ms=5)
    entries = {"start": dot, "plain balancing": line}
    if end is not None:
        (entries[end],) = ax.plot(*plane.solution, "*", color="white", mec=style.INK, ms=15)
    style.legend(ax, entries)


def require_figure_file(path: Path) -> None:
    """Make sure that ``path`` names a format, and holds no file of the user's."""
    if path.suffix.lower() not in _KEYS:
        raise InputError(Problem(f"must end in one of {', '.join(_KEYS)}.", str(path)))
    if path.exists() and not (path.is_file() and _MARK.encode() in path.read_bytes()):
        message = "is not a figure that transiteq drew, and would be overwritten. Name a new file."
        raise InputError(Problem(message, str(path)))


def save_proof_figure(scenario: ScenarioLike, path: Path) -> None:
    """Both figures, side by side."""
    figure, suffix = Figure((2 * _SIZE[0], _SIZE[1]), layout="constrained"), path.suffix.lower()
    left, right = figure.subplots(1, 2)
    plot_dual(scenario, left)
    plot_boarding_field(scenario, right)
    with staged_file(path) as stage:
        figure.savefig(stage, format=suffix[1:], dpi=200, metadata={_KEYS[suffix]: _MARK})
