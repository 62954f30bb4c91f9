"""A region's network on a map: under the zones, or by level of service."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from ..._types import Floats
from ...results._result import Result
from ...results.region._transport import LEVELS
from . import _style as style

FEW_ZONES = 20
_ROUTE_COLOURS = (style.BLUE, style.GREEN, style.PURPLE, style.INK, style.SKY)
_BESIDE = 0.006  # of the map's extent: how far to its right a line is drawn


def has_map(result: Result) -> bool:
    return bool(result._tables["zones"][["x", "y"]].notna().to_numpy().all())


def node_places(result: Result) -> pd.DataFrame:
    """Where each node lies. One without coordinates is put at the mean of its neighbours.

    Each neighbour counts by the inverse square of its distance, so a short link stays short.
    """
    tables, links = result._tables, result._tables["links"]
    given = [tables["zones"].set_index("zone")]
    given += [tables["nodes"].set_index("node")] if "nodes" in tables else []
    known = pd.concat(given)[["x", "y"]].dropna()
    ends, nodes = pd.factorize(np.append(links["from_node"], links["to_node"]))
    places = known[~known.index.duplicated()].reindex(nodes).to_numpy(float, copy=True)
    weights = np.clip(links["length"].median() / links["length"].to_numpy(), 1e-4, 1e4) ** 2
    near = sparse.coo_matrix((weights, tuple(np.split(ends, 2))), (len(nodes), len(nodes))).tocsr()
    near, fixed = near.maximum(near.T), ~np.isnan(places[:, 0])
    part = connected_components(near)[1]
    if (free := ~fixed & np.isin(part, part[fixed])).any():
        pull = (sparse.diags(np.ravel(near.sum(axis=1))) - near).tocsr()[free][:, free]
        places[free] = spsolve(pull.tocsc(), near[free][:, fixed] @ places[fixed])
    return pd.DataFrame(places, nodes)


def _lines(places: pd.DataFrame, rows: pd.DataFrame, beside: float = 0.0) -> Floats:
    ends = np.stack([places.loc[rows[end]].to_numpy() for end in ("from_node", "to_node")], axis=1)
    along = ends[:, 1] - ends[:, 0]
    right = along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 1e-300)[:, None]
    return ends + beside * (places.max() - places.min()).max() * right[:, None]


def draw_network(ax: Axes, result: Result) -> None:
    """Links in grey, and the routes of each operator in a colour, behind what else is drawn."""
    places, legs, entries = node_places(result), result._tables["legs"], {}
    pen: dict[str, Any] = {"capstyle": "round", "zorder": 0}
    links = _lines(places, result._tables["links"])
    ax.add_collection(LineCollection(list(links), colors="#c8c8c8", linewidths=0.9, **pen))
    operators = list(legs[legs["capacity"].notna()].groupby("operator_name", sort=False))
    operators.sort(key=lambda item: len(item[1]))  # the one with fewest legs is widest
    for i, (name, rows) in enumerate(operators):
        colour = _ROUTE_COLOURS[(len(operators) - 1 - i) % len(_ROUTE_COLOURS)]
        width = min(1.6 + 3.0 * (len(operators) - 1 - i), 7.6)
        ax.add_collection(
            LineCollection(list(_lines(places, rows)), colors=colour, linewidths=width, **pen)
        )
        entries[str(name)] = Line2D([], [], color=colour, linewidth=min(width, 4))
    if entries:
        style.legend(ax, entries)


def plot_levels(result: Result, title: str, ax: Axes) -> None:
    """The links that have a capacity, by level of service. Each lies right of its direction."""
    style.title(style.axes(ax), title)
    places, links = node_places(result), result._tables["links"]
    others = _lines(places, links[links["capacity"].isna()])
    ax.add_collection(LineCollection(list(others), colors="#c8c8c8", linewidths=0.9))
    colours, entries = colormaps["plasma_r"](np.linspace(0.08, 1, len(LEVELS))), {}
    width = float(np.clip(45 / np.sqrt(len(links)), 0.6, 3.2))
    for level, colour in zip(LEVELS, colours, strict=True):
        rows = links[links["capacity"].notna() & (links["level_of_service"] == level)]
        if len(rows):
            lines = list(_lines(places, rows, _BESIDE * width / 2))
            ax.add_collection(LineCollection(lines, colors=[colour], linewidths=width))
            entries[level] = Line2D([], [], color=colour, linewidth=3)
    zones = result._tables["zones"]
    ax.scatter(zones["x"], zones["y"], min(16.0, 900 / len(zones)), color=style.INK, zorder=3)
    style.legend(ax, entries)
    finish(ax, zones, -6)


def finish(ax: Axes, zones: pd.DataFrame, below: float) -> None:
    """Name the zones, if they are few, ``below`` points from their centres."""
    place: dict[str, Any] = {"xytext": (0, below), "textcoords": "offset points", "size": 8}
    place["bbox"] = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.6}
    for name, x, y in zones[["zone_name", "x", "y"]].to_numpy() if len(zones) <= FEW_ZONES else ():
        ax.annotate(style.text(name)[:24], (x, y), ha="center", va="top", **place, **style.LITERAL)
    ax.margins(0.14)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
