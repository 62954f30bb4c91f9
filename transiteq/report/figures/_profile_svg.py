"""A load profile written straight to SVG.

A report has one for every line. Matplotlib would need most of a minute for a city's hundreds.
"""

from __future__ import annotations

import html

import numpy as np

from ._profile import LOAD_AXIS, Curve, Profile
from ._style import INK, round_ticks, text

_WIDTH, _LEFT, _RIGHT, _PLOT_HEIGHT = 389, 58, 379, 140  # points
_ROW, _LETTER = 12, 0.58  # a legend's row; the width of a letter, in font sizes


def profile_svg(profile: Profile) -> str:
    labels = list(dict.fromkeys(curve.label for curve in profile.curves))
    labels += [] if np.isnan(profile.observed).all() else ["observed"]
    columns = 2 if max(map(len, labels)) <= 32 else 1
    base = 30 + _ROW * -(-len(labels) // columns) + _PLOT_HEIGHT
    right = _RIGHT - (0 if profile.crowded else 5 * _LETTER * len(profile.stops[-1]))
    x = np.linspace(_LEFT, right, len(profile.stops))

    def y(load: float) -> float:
        return base - _PLOT_HEIGHT * load / (1.04 * profile.top)

    parts = [_text(profile.title, 4, 12, 'font-weight="bold"')]
    middle = base - _PLOT_HEIGHT / 2
    parts.append(_text(LOAD_AXIS, 10, middle, 'text-anchor="middle"', upright=True))
    for tick in round_ticks().tick_values(0, profile.top):
        if tick <= 1.04 * profile.top:
            parts.append(f'<path d="M{_LEFT - 3} {y(tick):.1f}H{right:.1f}" stroke="#e4e4e4"/>')
            parts.append(_text(f"{tick:,.10g}", _LEFT - 5, y(tick) + 3, 'text-anchor="end"'))
    ticks = "".join(f"M{at:.1f} {base}v3" for at in x)
    frame = f"M{_LEFT} {base - _PLOT_HEIGHT}V{base}H{right:.1f}{ticks}"
    parts.append(f'<path d="{frame}" fill="none" stroke="{INK}" stroke-width=".8"/>')
    for curve in profile.curves:
        steps = "".join(f"V{y(v):.1f}H{to:.1f}" for v, to in zip(curve.values, x[1:], strict=True))
        parts.append(_path(f"M{_LEFT} {y(curve.values[0]):.1f}{steps}", curve))
    for at, count in zip((x[:-1] + x[1:]) / 2, profile.observed, strict=True):
        parts += [] if np.isnan(count) else [_dot(at, y(count))]

    curves = {curve.label: curve for curve in profile.curves}
    for i, label in enumerate(labels):
        left, level = 8 + 190 * (i % columns), 24 + _ROW * (i // columns)
        key = (
            _path(f"M{left} {level}h24", curves[label])
            if label in curves
            else _dot(left + 12, level)
        )
        parts += [key, _text(label, left + 29, level + 3, 'font-size="8.5"')]

    names, height = _stop_names(profile, x, base)
    about = html.escape(text(f"{profile.title}: load against capacity"))
    return (
        f'<svg viewBox="0 0 {_WIDTH} {height:.0f}" role="img" aria-label="{about}" font-size="10" '
        f"font-family=\"'DejaVu Sans', Verdana, sans-serif\">{''.join(parts)}{names}</svg>"
    )


def _stop_names(profile: Profile, x: np.ndarray, base: float) -> tuple[str, float]:
    """The names along the axis, and the height that the figure needs to hold them."""
    if not profile.crowded:
        names = [*zip(profile.stops, x, [base + 14] * len(x), strict=True)]
        names.append(("Stop", x.mean(), base + 28))
        return "".join(_text(*name, 'text-anchor="middle"') for name in names), base + 33
    size = 8.5 if len(profile.named) <= 28 else 7.5
    drawn = (_text(profile.stops[i], x[i] + 3, base + 6, upright=True) for i in profile.named)
    longest = max(sum(1.25 if c.isupper() else 1 for c in profile.stops[i]) for i in profile.named)
    group = f'<g font-size="{size}" text-anchor="end">{"".join(drawn)}</g>'
    return group, base + 12 + _LETTER * size * longest


def _text(words: str, x: float, y: float, style: str = "", *, upright: bool = False) -> str:
    place = f'x="{x:.1f}" y="{y:.1f}"'
    if upright:
        place = f'transform="translate({x:.1f} {y:.1f}) rotate(-90)"'
    return f"<text {place} {style}>{html.escape(text(words))}</text>"


def _path(moves: str, curve: Curve) -> str:
    dashes = " ".join(f"{length * curve.width:.1f}" for length in curve.dashes) or "none"
    return (
        f'<path d="{moves}" fill="none" stroke="{curve.colour}" stroke-width="{curve.width:.1f}" '
        f'stroke-dasharray="{dashes}"/>'
    )


def _dot(x: float, y: float) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.4" fill="{INK}"/>'
