"""Gaps in a period's network, which a mistyped node leaves: dead ends, and routes in pieces."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..._display import count, listing
from ..._types import Ints
from ...scenario.region._periods import Period
from ...scenario.region._rows import positions
from ...scenario.region._tables import Links, RouteLinks

_SHOWN = 3


def gap_notes(period: Period) -> list[str]:
    return _dead_ends(period) + _broken_routes(period.route_links)


def _ends(links: Links | RouteLinks) -> tuple[Ints, Ints, np.ndarray]:
    codes, nodes = pd.factorize(np.append(links.from_node, links.to_node))
    return codes[: len(links)], codes[len(links) :], nodes


def _dead_ends(period: Period) -> list[str]:
    """No path turns back, so a link needs a way in and a way on besides its own reverse."""
    links = period.links
    tail, head, nodes = _ends(links)
    two_way = np.isin(head * len(nodes) + tail, tail * len(nodes) + head)
    zone = positions(period.zones.zone, nodes) >= 0
    leaving, entering = (np.bincount(end, minlength=len(nodes)) for end in (tail, head))
    no_exit, no_entry = (
        ~zone[head] & (leaving[head] <= two_way),
        ~zone[tail] & (entering[tail] <= two_way),
    )
    dead = np.flatnonzero(no_exit | no_entry)
    node = np.where(no_exit, head, tail)[dead]
    dead = dead[np.argsort((leaving + entering)[node], kind="stable")]  # a typo has few links
    notes = []
    for i in dead[:_SHOWN].tolist():
        where = f"leads on from '{nodes[head[i]]}'" if no_exit[i] else f"reaches '{nodes[tail[i]]}'"
        message = (
            f"the link {links.from_node[i]} → {links.to_node[i]} is a dead end, which nobody "
            f"can use: no other link {where}, and that is not a zone. Check its nodes."
        )
        notes.append(str(links.problem(i, message)))
    if len(dead) > _SHOWN:
        notes[-1] += f" It is one of {count(len(dead), 'such link')}."
    return notes


def _broken_routes(along: RouteLinks) -> list[str]:
    """A route must be connected; one that runs both ways, in both directions."""
    notes = []
    for route, rows in pd.Series(along.route).groupby(along.route, sort=False).indices.items():
        tail, head, nodes = _ends(along.take(rows))
        graph = coo_matrix((np.ones(len(rows)), (tail, head)), (len(nodes), len(nodes)))
        two_way = np.isin(head * len(nodes) + tail, tail * len(nodes) + head).mean() > 0.5
        pieces, piece = connected_components(graph, connection="strong" if two_way else "weak")
        if pieces > 1:
            smallest = nodes[piece == np.bincount(piece).argmin()]
            message = (
                f"route '{route}' is in {pieces} pieces, which nobody can ride between"
                f"{' both ways' if two_way else ''}. The smallest is at {listing(smallest, 4)}. "
                "Add the links that are missing."
            )
            notes.append(f"{along.source[rows[0]]}: {message}")
    if len(notes) > _SHOWN:
        notes[_SHOWN - 1] += f" It is one of {count(len(notes), 'such route')}."
    return notes[:_SHOWN]
