"""The reports of a region: over its periods, under several waits, and between two policies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._display import Block, Grid
from .._progress import report
from ..results._result import Result
from ..results.region._periods import RENT, account_grids, period_grids
from ._page import Page, Plot, Section, certificate_blocks, render, settings_section
from .figures import _style as style
from .figures import plot_convergence
from .figures._region import by_zone, measured, plot_land_use, plot_periods
from .figures._region_map import has_map, plot_levels

_MOST_PLOTS = 18  # of sectors by zone
_MOST_LEGS, _MOST_MAPS = 60, 6
_SCHEMATIC = "A node that has no coordinates is drawn between its neighbours."
_CAPTIONS = {
    "production": "Each sector's production in all zones.",
    "price": "Each sector's price, averaged over its production.",
    "rent": "The part of the price that is rent.",
    "mode_share": "Each mode's share of all trips.",
    "trips": "The trips of each mode.",
    "load": "Passengers over places, on each operator's fullest leg.",
}


def region_page(
    run: Mapping[str, Result], headline: str, findings: Sequence[str], status: Grid
) -> str:
    report("Drawing the report")
    first, sections = next(iter(run.values())), []
    solved = {code: result for code, result in run.items() if result.converged}
    located = {code: r for code, r in solved.items() if "land_use" in r._tables}
    moving = {code: r for code, r in solved.items() if "legs" in r._tables}
    branching = any(
        result._summary["previous"] not in (None, before)
        for before, result in zip(solved, list(solved.values())[1:], strict=False)
    )
    branches = " A dotted line leads to a period that branches off." if branching else ""
    if len(located) > 1:
        plots = _over_periods(located, "production", "price", "rent")
        sections.append(Section("Growth and rents", RENT + branches, plots))
    if located:
        sections.append(Section("Land use by zone", plots=_sectors(located)))
    if len(located) > 1 and all(map(has_map, located.values())):
        sections.append(
            Section("Maps", _SCHEMATIC if moving else "", _maps(_last_periods(located)))
        )
    if moving:
        plots = _over_periods(moving, "mode_share", "trips", "load") + _loads(moving)
        sections.append(Section("Trips and loads", branches.strip(), plots))
        sections += _roads(dict(list(moving.items())[:1]) | _last_periods(moving))
        text = (
            "Suppressed trips are those that the empty network would add. Disutility is a trip's "
            "mean. An operator's balance is its income from users, less the cost of its vehicles."
        )
        sections.append(Section("Accounts", text, blocks=account_grids(moving)))
    if solved:
        sections.append(Section("Tables", blocks=period_grids(solved)))
    note = getattr(first.scenario, "note", "")
    title = first._summary["scenario"]
    return render(Page(title, headline, findings, [*sections, *_closing(run)], status, note))


def comparison_page(
    title: str,
    period: str,
    results: Mapping[str, Result],
    findings: Sequence[str],
    status: Grid,
    tables: Sequence[Block],
) -> str:
    report("Drawing the report")
    sections = []
    if plots := _loads({name: r for name, r in results.items() if "legs" in r._tables}):
        sections.append(Section(f"Loads and waits in {period}", plots=plots))
    if results:
        sections += [Section("Tables", blocks=tables), *_closing(results)[:-1]]
    return render(Page(title, "Runs of one region, side by side.", findings, sections, status))


def difference_page(
    title: str,
    sides: Mapping[str, Result],
    cells: pd.DataFrame | None,
    findings: Sequence[str],
    tables: Sequence[Block],
) -> str:
    sections, plots = [], []
    for column in ("rent", "production"):
        for _, rows in () if cells is None else cells.groupby("sector", sort=False):
            change, name = rows.set_index("zone")[[f"{column}_change"]], rows["sector_name"].iloc[0]
            scale = rows["price_before" if column == "rent" else "production_before"].abs().max()
            if change.abs().to_numpy().max() > 1e-6 * scale:
                words = f"{name}: change in {column}"
                draw = partial(by_zone, result=sides["after"], values=change, title=words)
                plots.append(Plot(f"The change in the {column} of {name}.", draw))
    if plots:
        sections.append(Section("Land use", RENT, plots[:_MOST_PLOTS]))
    if plots := _loads({name: r for name, r in sides.items() if "legs" in r._tables}):
        sections.append(Section("Loads and waits", plots=plots))
    sections += _roads(sides)
    sections.append(Section("Tables", blocks=tables))
    return render(Page(title, "Two policies for one region.", findings, sections))


def _over_periods(solved: Mapping[str, Result], *measures: str) -> list[Plot]:
    return [
        Plot(_CAPTIONS[measure], partial(plot_periods, solved, measure))
        for measure in measures
        if len(measured(solved, measure))
    ]


def _sectors(solved: Mapping[str, Result]) -> list[Plot]:
    """Rents and prices where there are rents, and then production."""
    cells = pd.concat([result._tables["land_use"] for result in solved.values()])
    names = dict(zip(cells["sector"], cells["sector_name"], strict=True))
    rented = list(cells["sector"][cells["rent"] != 0].unique())
    priced = rented or list(cells["sector"][cells["price"] != 0].unique())
    wanted = [(code, "rent") for code in rented]
    wanted += [(code, "production") for code in cells["sector"][cells["induced"] > 0].unique()]
    wanted += [(code, "price") for code in priced]
    return [
        Plot(f"The {column} of {names[code]}.", partial(plot_land_use, solved, code, column))
        for code, column in wanted[:_MOST_PLOTS]
    ]


def _last_periods(solved: Mapping[str, Result]) -> dict[str, Result]:
    followed = {result._summary["previous"] for result in solved.values()}
    return {code: result for code, result in solved.items() if code not in followed}


def _maps(solved: Mapping[str, Result]) -> list[Plot]:
    """Of each sector that has rents; or, if none has, of each one's production."""
    cells = pd.concat([result._tables["land_use"] for result in solved.values()])
    column = "rent" if cells["rent"].any() else "production"
    names = cells[cells[column] != 0].groupby("sector", sort=False)["sector_name"].first()
    return [
        Plot(f"The {column} of {name} in {code}.", partial(plot_land_use, result, sector, column))
        for sector, name in names.items()
        for code, result in solved.items()
    ][:_MOST_MAPS]


def _roads(results: Mapping[str, Result]) -> list[Section]:
    plots = [
        Plot(f"Level of service: {label}.", partial(plot_levels, result, f"Roads: {label}"))
        for label, result in results.items()
        if "level_of_service" in result._tables.get("links", ())
        and result._tables["links"]["capacity"].notna().any()
        and has_map(result)
    ]
    text = (
        "Level of service runs from A, at 87.5% of the free speed or more, to H, at under 18%. "
        f"Each direction is drawn on its right. {_SCHEMATIC}"
    )
    return [Section("Roads", text, plots[:_MOST_MAPS])] if plots else []


def _loads(results: Mapping[str, Result]) -> list[Plot]:
    if not any(r._tables["legs"]["capacity"].notna().any() for r in results.values()):
        return []
    return [
        Plot("The fullest legs of the routes.", partial(_ranked, results, "occupancy")),
        Plot("The longest waits of those who board.", partial(_ranked, results, "wait")),
    ]


def _ranked(results: Mapping[str, Result], column: str, ax: Axes) -> None:
    style.title(style.axes(ax), "Loads" if column == "occupancy" else "Waits")
    entries, top = {}, 100.0 * (column == "occupancy")
    for i, (label, result) in enumerate(results.items()):
        legs = result._tables["legs"].dropna(subset="capacity")
        values = 100 * legs[column] if column == "occupancy" else 60 * legs[column]
        values = values[(legs["boardings"] >= 0.5) | (column == "occupancy")]
        values = np.sort(values)[::-1][:_MOST_LEGS]
        (entries[label],) = ax.plot(
            np.arange(1, len(values) + 1),
            values,
            color=style.PALETTE[(i + 1) % len(style.PALETTE)],
            linestyle=(0, style.DASHES[i % len(style.DASHES)]),
        )
        top = values.max(initial=top)
    if column == "occupancy":
        ax.axhline(100, color=style.GREY, linewidth=0.8)
    unit = "Passengers (% of places)" if column == "occupancy" else "Wait (min)"
    ax.set(xlabel="Legs, in falling order", ylabel=unit)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    style.legend_on_top(ax, entries, top)


def _closing(results: Mapping[str, Result]) -> list[Section]:
    text = "Each line runs through the land use, and then starts again for the transport."
    plot = Plot("The solver's own residual at each iteration.", partial(plot_convergence, results))
    checked = (
        "The conditions of the model, recomputed from the result separately from the solvers, on "
        "the same network and paths. Each figure is the largest relative error."
    )
    return [
        Section("Convergence", text, [plot]),
        Section("Certificates", checked, blocks=certificate_blocks(results)),
        settings_section(next(iter(results.values()))),
    ]
