"""The figures of a transit comparison's report, and the words that go with them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from .._display import Block, Grid, listing, number
from .._models import BOARDING, EFFECTIVE_FREQUENCY, STORE_AND_FORWARD
from ..network.transit._counts import Counts
from ..results._observed import SCORES_NOTE, modelled
from ..results._result import Result
from ._page import Drawing, Plot, Section
from .figures import plot_multipliers, plot_occupancy, plot_who_pays
from .figures._counts import SQUARE, draw_counts
from .figures._network import map_of
from .figures._occupancy import BANDS, band_counts
from .figures._payers import NO_DELAY, delay_paid, draw_one_stop, has_delays, telling_segment
from .figures._profile import profiles
from .figures._profile_svg import profile_svg
from .figures._style import SIZE, looks

_MOST_LINES = 600  # which keeps the page under 5 MB
_SAME_LOAD = 0.5  # passengers an hour


def who_pays(best: Mapping[str, Result]) -> Section | None:
    """The report's opening. ``best`` has one solution of each model."""
    paying = {model: result for model, result in best.items() if has_delays(result)}
    if not paying:
        return None
    size = (SIZE[0], 1.3 + 0.7 * len(paying))
    caption = "The riders who leave one stop, and the delay that each of them pays there."
    plots = [Plot(caption, partial(draw_one_stop, paying, telling_segment(paying)), size)]
    paid = {model: delay_paid(result) for model, result in paying.items()}
    text = "A full vehicle delays those who wait to board it, and nobody who is already inside."
    if max(map(sum, paid.values())) < NO_DELAY:
        return Section("Who pays", f"{text} In these solutions nobody is delayed.", plots)
    waiting, on_board = paid.get(STORE_AND_FORWARD, (0.0, 0.0))
    if on_board >= NO_DELAY:
        text += (
            f" Yet store-and-forward charges {on_board / (waiting + on_board):.0%} of its delay, "
            f"{number(on_board, 0)} passenger-minutes an hour, to riders who are on board."
        )
    plots.append(Plot("The delay paid in all.", partial(plot_who_pays, paying), size))
    return Section("Who pays", text, plots)


def transit_sections(
    solved: list[Result], best: Mapping[str, Result], counts: Counts | None
) -> list[Section]:
    sections = [
        _maps(best),
        _scatters(best, counts) if counts else None,
        profile_section(solved, counts.loads() if counts else None),
        _multipliers(solved),
        _occupancy(best),
    ]
    return [section for section in sections if section]


def _scatters(best: Mapping[str, Result], counts: Counts) -> Section:
    values = {model: {model: modelled(result, counts)} for model, result in best.items()}
    plots = [
        Plot(
            f"Counts and {name}.",
            partial(draw_counts, counts.values, own, looks(best), None),
            SQUARE,
        )
        for name, own in values.items()
    ]
    return Section("Counts", f"A dot on the diagonal is a count that is met. {SCORES_NOTE}", plots)


def _maps(best: Mapping[str, Result]) -> Section:
    """The first model's occupancy, and how each other model departs from its nearest kin."""
    drawn, (first, *others) = map_of(list(best.values())), best
    caption = "Load over capacity. Where several lines share a link, the fullest shows."
    plots = [Plot(caption, partial(drawn.draw_occupancy, first, best[first]), drawn.size)]
    kin = (
        {EFFECTIVE_FREQUENCY: BOARDING} if BOARDING in best and first != EFFECTIVE_FREQUENCY else {}
    )
    pairs = [(kin.get(model, first), model) for model in others]
    changes = {pair: drawn.change(best[pair[0]], best[pair[1]]) for pair in pairs}
    largest = {pair: float(np.abs(change).max()) for pair, change in changes.items()}
    same = []
    for (before, after), change in changes.items():
        if largest[before, after] < _SAME_LOAD:
            same.append(f"{after} has the loads of {before}")
            continue
        words = f"{after} against {before}"
        caption = (
            f"Passengers an hour that {after} adds or removes: at least as many as the key says, "
            f"and at most {number(largest[before, after], 0)}."
        )
        draw = partial(drawn.draw_change, words, change, max(largest.values()))
        plots.append(Plot(caption, draw, drawn.size))
    text = "Each direction is drawn on its right-hand side."
    return Section("Network", f"{text} Here {listing(same, 20)}." if same else text, plots)


def profile_section(solved: list[Result], observed: pd.Series | None) -> Section:
    results = {result.method: result for result in solved}
    lines = list(profiles(results, observed).values())
    text = "The load between each two stops, against the line's capacity. The fullest come first."
    if any("peak" in result._summary for result in solved):
        text += " For a peak it is the rate an hour in each segment's fullest slice."
    if len(lines) > _MOST_LINES:
        text += (
            f" These are the {_MOST_LINES} fullest of {len(lines):,} lines; "
            "transiteq.plot_load_profile draws any other."
        )
    plots = [
        Drawing(f"From {line.stops[0]} to {line.stops[-1]}.", profile_svg(line))
        for line in lines[:_MOST_LINES]
    ]
    if observed is not None:
        text += " Dots are observed loads; the tables below give each method's fit to them."
    return Section("Load profiles", text, plots)


def _multipliers(solved: list[Result]) -> Section | None:
    having = [result for result in solved if "multiplier" in result.segments]
    if not having:
        return None
    first: dict[str, Result] = {}
    pairs = [(first.setdefault(result.model, result), result) for result in having]
    plots = [
        Plot(f"{other.method} against {one.method}.", partial(plot_multipliers, (one, other)))
        for one, other in pairs
        if one is not other
    ]
    text = (
        "A multiplier is the delay that keeps a full segment at its capacity, in in-vehicle "
        "minutes. Solvers of one model must put the unique ones on the diagonal."
    )
    models = list(first.values())[:2]
    if len(models) == 2:
        caption = f"{models[1].model} against {models[0].model}: different models need not agree."
        plots.append(Plot(caption, partial(plot_multipliers, {r.model: r for r in models})))
    if not plots:
        plots.append(Plot("The segments with most delay.", partial(plot_multipliers, models)))
    return Section("Multipliers", text, plots)


def _occupancy(best: Mapping[str, Result]) -> Section | None:
    counts = {model: band_counts(result) for model, result in best.items()}
    if not any(count.any() for count in counts.values()):
        return None
    rows = [
        (band, *(f"{count[i]:,} ({count[i] / count.sum():.1%})" for count in counts.values()))
        for i, band in enumerate(BANDS)
        if any(count[i] for count in counts.values())
    ]
    blocks: list[Block] = [Grid(("occupancy, %", *counts), rows)]
    text = (
        "The number of segments in each class of occupancy. A strict capacity leaves none over "
        "100%. Segments without a limit are not counted."
    )
    plot = Plot("Segments by occupancy, for each model.", partial(plot_occupancy, best))
    return Section("Occupancy", text, [plot], blocks)
