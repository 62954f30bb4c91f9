"""What the figures share: which results they draw, their colours, and text that stays text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..._display import in_reading_order, printable
from ..._errors import InputError
from ..._models import MODELS, ROAD_MODELS
from ..._progress import warn
from ...results._result import Result

Results = Result | Iterable[Result] | Mapping[Any, Result]
"""One result, several, a comparison, or a mapping from the label to draw to a result."""

SIZE = (5.4, 3.9)  # inches
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Keywords for any text that may hold a user's names."""

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
VERMILION, BLUE, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    *("#D55E00", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"),
)
INK, GREY = "#222222", "#8a8a8a"
# With six of Paul Tol's, every model has a colour of its own.
PALETTE = (*COLOURS, "#332288", "#999933", "#882255", "#117733", "#AA4499", "#44AA99")
_MODEL_COLOUR = {
    model: PALETTE[i % len(PALETTE)]
    for models in (MODELS, ROAD_MODELS)
    for i, model in enumerate(models)
}
DASHES = ((), (3, 2), (1, 1.2), (5, 1.5, 1, 1.5))
MARKERS = "os^Dv<>"


class Look(NamedTuple):
    colour: str
    dashes: tuple[float, ...]
    marker: str
    hatch: str


def labelled(results: Results) -> dict[str, Result]:
    """Every result, solved or not, by the label that a figure gives it."""
    if isinstance(results, Mapping):
        items = [(str(label), result) for label, result in results.items()]
    else:
        several = list(results) if isinstance(results, Iterable) else [results]
        items = [(getattr(result, "method", ""), result) for result in several]
    if not items or not all(isinstance(result, Result) for _, result in items):
        raise InputError("a figure needs a result, several results or a comparison.")
    found: dict[str, Result] = {}
    seen: Counter[str] = Counter()
    for label, result in items:
        seen[label] += 1
        found[label if seen[label] == 1 else f"{label} ({seen[label]})"] = result
    return found


def solved(results: Results) -> dict[str, Result]:
    """The transit solutions among the results. A failed run is never drawn as one."""
    given = labelled(results)
    if any(result.segments is None for result in given.values() if result.converged):
        raise InputError(
            "this figure draws the segments of transit results, not road links or regions."
        )
    failed = ", ".join(label for label, result in given.items() if not result.converged)
    found = {label: result for label, result in given.items() if result.converged}
    if not found:
        raise InputError(f"there is no solution to draw: {failed} found none.")
    if failed:
        warn(f"Not drawn, for lack of a solution: {failed}.")
    return found


def looks(results: Mapping[str, Result]) -> dict[str, Look]:
    """Results are told apart by model, unless one method comes twice."""
    if len({result.method for result in results.values()}) == len(results):
        return model_looks({label: result.model for label, result in results.items()})
    return _looks({label: COLOURS[i % len(COLOURS)] for i, label in enumerate(results)})


def model_looks(models: Mapping[str, str]) -> dict[str, Look]:
    """A look for each label. A model keeps its colour, and its further solvers darken it."""
    return _looks({label: _MODEL_COLOUR.get(model, COLOURS[1]) for label, model in models.items()})


def _looks(colours: Mapping[str, str]) -> dict[str, Look]:
    earlier: Counter[str] = Counter()
    found = {}
    for i, (label, colour) in enumerate(colours.items()):
        rank = earlier[colour]
        earlier[colour] += 1
        shade = to_hex(tuple(np.array(to_rgb(colour)) * (1, 0.5, 0.75)[rank % 3]))
        hatch = ("", "////", "....", "xxxx")[rank % 4]
        found[label] = Look(shade, DASHES[i % len(DASHES)], MARKERS[i % len(MARKERS)], hatch)
    return found


def axes(ax: Axes | None, size: tuple[float, float] = SIZE) -> Axes:
    """The user's axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be a Matplotlib axes, not {ax!r}. Name other arguments.")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def text(name: object) -> str:
    return in_reading_order(printable(str(name)))


def title(ax: Axes, words: str, pad: float | None = None) -> None:
    # Giving y spares Matplotlib from measuring every tick label to find it.
    ax.set_title(text(words), loc="left", y=1.0, pad=pad, size="medium", weight="bold", **LITERAL)


def legend(ax: Axes, entries: Mapping[str, Any]) -> None:
    """Put a legend between the axes and their title, where it can hide nothing."""
    size = FontProperties(size="small").get_size_in_points()
    room = 72 * ax.bbox.width / ax.figure.dpi / size  # in font sizes
    widths = [0.56 * len(words) + 3.4 for words in entries]
    columns = next(
        (
            n
            for n in range(len(widths), 1, -1)
            if sum(part.max() for part in np.array_split(widths, n)) <= 1.06 * room
        ),
        1,
    )
    placing = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2, "borderpad": 0}
    key(ax, entries, ncols=columns, **placing)
    title(ax, ax.get_title("left"), pad=7 + 1.42 * size * -(-len(entries) // columns))


def key(owner: Axes | Figure, entries: Mapping[str, Any], **placing: Any) -> None:
    """Labels are set afterwards, since Matplotlib would drop those that start with _."""
    spacing = {"columnspacing": 1.0, "handletextpad": 0.5, "labelspacing": 0.4}
    options: dict[str, Any] = {"fontsize": "small", "frameon": False, **spacing, **placing}
    box = owner.legend(list(entries.values()), ["-"] * len(entries), **options)
    for label, words in zip(box.get_texts(), entries, strict=True):
        label.set(text=text(words), **LITERAL)


def legend_on_top(ax: Axes, entries: Mapping[str, Any], top: float) -> None:
    """A legend over axes that run from 0 to just past the highest value, ``top``."""
    ax.set_ylim(0, 1.05 * (top or 1))
    legend(ax, entries)


def thousands() -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{value:,.10g}")


def round_ticks() -> MaxNLocator:
    return MaxNLocator(5, steps=[1, 2, 2.5, 5, 10])


def say_instead(ax: Axes, words: str) -> Axes:
    """Fill the axes with the reason why there is nothing to draw."""
    ax.set_axis_off()
    ax.text(0.5, 0.5, words, ha="center", va="center", transform=ax.transAxes, **LITERAL)
    return ax


def places_of(result: Result) -> pd.DataFrame | None:
    """The table that has the stops' names and coordinates, if there is one."""
    return result.stop_totals if result.scenario is None else result.scenario.stops


def stop_names(result: Result, ids: Iterable[str]) -> list[str]:
    """Stops by the names that stops.csv gives them, or else by their ids."""
    stops = places_of(result)
    named = {}
    if stops is not None and "name" in stops:
        named = stops.set_index("stop")["name"].dropna().to_dict()
    return [text(named.get(stop) or stop) for stop in ids]


def name_bars(ax: Axes, names: list[str], above: float) -> None:
    """Write each name over its bar, where a long one takes no width from the bars."""
    place = ax.get_yaxis_transform()
    for row, name in enumerate(names):
        words = "\n".join(map(text, name.split("\n")))
        ax.text(0.01, row - above, words, transform=place, va="bottom", size=9, **LITERAL)
    ax.set(yticks=[], ylim=(len(names) - 0.6, -0.8))
