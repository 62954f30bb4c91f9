"""Links as bands whose widths are in proportion to a figure.

The bands are drawn here once, so that a map shows without its script. _map.js draws them again
as the reader pans and zooms.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from ..._types import Floats, Ints
from .._page import Drawing, asset, template
from ..figures._links import Plan
from ..figures._network import round_below
from ..figures._style import text

_WIDTH, _LEAST_HEIGHT, _MOST_HEIGHT, _MARGIN = 1100, 300, 780, 40  # pixels
_THINNEST, _WIDEST, _LARGEST_RING = 0.7, 22.0, 13.0
_INK = 0.025  # the share of the map that all bands together may cover


class Bands(NamedTuple):
    """A row for each link. ``kind`` counts into ``colours``, whose last is drawn on top."""

    start: Ints
    end: Ints
    value: Floats
    unit: str
    kind: Ints
    colours: Mapping[str, str]
    notes: Sequence[Sequence[str]]  # the lines of text under the pointer


class Places(NamedTuple):
    """A row for each stop. A ring's area is in proportion to ``ring``."""

    notes: Sequence[Sequence[str]]
    ring: Floats
    ring_means: str = ""


def band_map(plan: Plan, bands: Bands, places: Places, caption: str) -> Drawing:
    span = np.maximum(np.ptp(plan.xy, axis=0), 1e-9)
    scale = min((_WIDTH - 2 * _MARGIN) / span[0], (_MOST_HEIGHT - 2 * _MARGIN) / span[1])
    size = np.array([_WIDTH, max(round(scale * span[1]) + 2 * _MARGIN, _LEAST_HEIGHT)])
    xy = (plan.xy - plan.xy.min(axis=0) - span / 2) * [scale, -scale] + size / 2

    start, end, top = xy[bands.start], xy[bands.end], float(bands.value.max()) or 1.0
    length = np.hypot(*(end - start).T)
    room = _INK * size.prod() * top / max(length @ bands.value, 1e-9)
    widest = np.clip(room, 4 if len(length) > 100 else 14, _WIDEST)
    width = widest * bands.value / top
    right = (end - start)[:, ::-1] * [-1, 1] / np.maximum(length, 1e-9)[:, None]
    near, far = 0.3 * right, (0.3 + np.maximum(width, _THINNEST))[:, None] * right
    corners = np.hstack((start + near, end + near, end + far, start + far)).round(1)
    outlines = np.array([f"M{' '.join(map(str, row))}Z" for row in corners.tolist()], dtype=object)

    radius = _LARGEST_RING * np.sqrt(places.ring / (places.ring.max() or 1.0))
    radius = np.where(radius >= 2.5, radius, 0).round(1)
    rings = "".join(
        f"M{x - r:.1f} {y:.1f}a{r} {r} 0 1 0 {2 * r} 0a{r} {r} 0 1 0 {-2 * r} 0"
        for (x, y), r in zip(xy[radius > 0].tolist(), radius[radius > 0].tolist(), strict=True)
    )

    rank = np.argsort(plan.order)
    stops = [
        [*xy[i].round(2).tolist(), float(radius[i]), [plan.names[i], *map(text, places.notes[i])]]
        for i in plan.order
    ]
    columns = (rank[bands.start], rank[bands.end], width.round(2), bands.kind)
    notes = ([text(line) for line in own] for own in bands.notes)
    links = list(zip(*(column.tolist() for column in columns), notes, strict=True))
    most = round_below(top)
    drawn = template("maps/_map.html.jinja").render(
        caption=caption,
        size=size.tolist(),
        bands=[
            (c, "".join(outlines[bands.kind == k])) for k, c in enumerate(bands.colours.values())
        ],
        rings=rings,
        ring=places.ring_means if rings else "",
        colours=[item for k, item in enumerate(bands.colours.items()) if (bands.kind == k).any()],
        widths=[(f"{v:,.10g} {bands.unit}", round(widest * v / top, 2)) for v in (most / 4, most)],
        data={
            "stops": stops,
            "links": links,
            "size": size.tolist(),
            "km": 1 / float(scale) if plan.is_map else 0,
        },
    )
    style, script = asset("maps/_map.css"), asset("maps/_map.js")
    needs = Markup("<style>{}</style><script>{}</script>").format(Markup(style), Markup(script))
    return Drawing(caption, drawn, needs)
