"""The report of one result, for a planner and a client."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._display import Block, Grid, count, listing, number, small
from .._models import Payers, model_of
from ..results._operations import OPERATOR
from ..results._record import Summary
from ..results._result import Result
from ..results._view import (
    delay_at_stops,
    infinite_multiplier_notes,
    missing_route_notes,
    per_hour,
    period_of,
    unassigned_notes,
)
from ..results.peak._view import queue_notes
from ._page import Page, Plot, Section, certificate_blocks, render, settings_section
from ._transit import profile_section
from .figures._network import percent
from .figures._occupancy import fullness
from .figures._peak import plot_left_behind, plot_peak_line, plot_queue
from .figures._style import stop_names
from .maps import load_map

_ROWS, _OPERATOR_ROWS = 12, 25
_SOME = 0.5  # riders, or passenger-minutes
_DOING = {"in_vehicle": "riding", "wait": "waiting", "walk": "walking", "delay": "delayed"}
_OPERATOR_TITLES = ("vehicles", "vehicle-km", "passenger-km", "operating\ncost", "revenue")


def result_page(result: Result) -> str:
    """Only a transit solution has a planner's sections. Any other shows what it prints."""
    summary, about = result._summary, {result.model: model_of(result.model).about}
    checks = [
        Section(
            "Certificate",
            "The model's conditions, recomputed from the result. Each figure is the largest "
            "relative error. They show that the equations hold, not that the inputs are right.",
            blocks=certificate_blocks({result.method: result}),
        ),
        settings_section(result),
    ]
    title, note = summary["scenario"], getattr(result.scenario, "note", "")
    if not result.converged or "segments" not in result._tables:
        verdict = result.message or "The certificate holds."
        tables = [Section("Tables", blocks=result._blocks()[1:])] if result.converged else []
        return render(Page(title, f"{result.method}.", [verdict], tables + checks, note=note))
    sections = [
        Section("Map", plots=[load_map(result)]),
        _fullest_lines(result),
        _left_behind(result),
        _through_the_peak(result),
        _operator(result),
        profile_section([result], None),
    ]
    headline = (
        f"Solved by {result.method}, to a largest error of {small(result.residual)}. "
        f"Figures are {period_of(result)}."
    )
    shown = [section for section in sections if section] + checks
    tiles, findings = _totals(result), _findings(result)
    return render(Page(title, headline, findings, shown, note=note, models=about, tiles=tiles))


def _clock_minutes(result: Result) -> dict[str, float]:
    return {k: v for k, v in result._summary["passenger_minutes"].items() if k in _DOING}


def _totals(result: Result) -> dict[str, str]:
    summary, pairs, unit = result._summary, result._tables["pairs"], per_hour(result)
    served = float((pairs["trips"] - pairs["unserved"]).sum())
    minutes, segments = _clock_minutes(result), result._tables["segments"]
    tiles = {
        f"trips{unit} made, of {number(summary['trips'], 0)}": number(served, 0),
        f"boardings{unit}": number(segments["boardings"].sum(), 0),
    }
    if served > 0:
        tiles["minutes a trip"] = number(sum(minutes.values()) / served, 1)
        if "delay" in minutes and model_of(result.model).who_pays is not Payers.NOBODY:
            tiles["of those are delay"] = number(minutes["delay"] / served, 1)
    tiles["segments at or over capacity"] = f"{(fullness(result) >= 1).sum():,}"
    operator = summary.get("operator", {})
    names = {"vehicles": "vehicles in service", "vehicle_km": f"vehicle-km{unit}"}
    names |= {"operating_cost": f"operating cost{unit}", "revenue": f"revenue{unit}"}
    return tiles | {words: _figure(operator[k]) for k, words in names.items() if operator.get(k)}


def _findings(result: Result) -> list[str]:
    summary, pairs, unit = result._summary, result._tables["pairs"], per_hour(result)
    served, findings = float((pairs["trips"] - pairs["unserved"]).sum()), []
    if served > 0:
        parts = [
            f"{number(minutes / served, 1)} {_DOING[name]}"
            for name, minutes in _clock_minutes(result).items()
            if minutes / served >= 0.05
        ]
        findings.append(
            f"The mean trip has {number(summary['transfers'] / served)} transfers"
            + (f", and its minutes are {listing(parts)}." if parts else ".")
        )
    findings += [_fullest_sentence(result), *queue_notes(_with_names(result))]
    if len(stops := delay_at_stops(result).query(f"minutes >= {_SOME}")):
        worst = stops.iloc[0]
        findings.append(
            f"Delays of {number(stops['minutes'].sum(), 0)} passenger-minutes{unit} arise at "
            f"{count(len(stops), 'stop')}. {worst['minutes'] / stops['minutes'].sum():.0%} of that "
            f"is at {stop_names(result, stops.index[:1])[0]}."
        )
    if summary["unserved"] >= _SOME:
        share = summary["unserved"] / summary["trips"]
        findings.append(
            f"{number(summary['unserved'], 0)} trips{unit} give up"
            + (f", which is {share:.1%} of all." if share >= 0.001 else ".")
        )
    findings += infinite_multiplier_notes(result)
    return findings + unassigned_notes(result) + missing_route_notes(result)


def _with_names(result: Result) -> Summary:
    summary = result.summary
    for key in ("longest_queue", "longest_delay"):
        if worst := summary.get("peak", {}).get(key):
            (worst["stop"],) = stop_names(result, [worst["stop"]])
    return summary


def _fullest_sentence(result: Result) -> str:
    occupancy, segments = fullness(result), result._tables["segments"]
    if np.isnan(occupancy).all():
        return "No line has a capacity limit."
    lines = segments["line"]
    if (occupancy > 1).any():
        return (
            f"{count(int((occupancy > 1).sum()), 'segment')} on "
            f"{count(lines[occupancy > 1].nunique(), 'line')} would be over capacity, at up to "
            f"{percent(np.nanmax(occupancy))}: {result.model} has not kept loads within it."
        )
    if (occupancy == 1).any():
        full = lines[occupancy == 1].unique()
        named = f": {listing(list(full))}" if len(full) <= 3 else ""
        return (
            f"Vehicles are full on {count(int((occupancy == 1).sum()), 'segment')}, of "
            f"{count(len(full), 'line')}{named}."
        )
    top = int(np.nanargmax(occupancy))
    return (
        f"No vehicle is full. The fullest are those of {lines[top]}, at {percent(occupancy[top])}."
    )


def _fullest_lines(result: Result) -> Section:
    segments = result.segments.assign(occupancy=fullness(result))
    segments["order"] = segments["occupancy"].fillna(0).round(3)
    ranked = segments.sort_values(["order", "load"], ascending=False, kind="stable")
    top, lines = ranked.drop_duplicates("line").head(_ROWS), segments.groupby("line")
    cells = {
        "line": top["line"],
        "fullest from": stop_names(result, top["from_stop"]),
        "to": stop_names(result, top["to_stop"]),
        "load there": [number(load, 0) for load in top["load"]],
        "occupancy": [percent(share) for share in top["occupancy"]],
        "line's\nboardings": [number(n, 0) for n in lines["boardings"].sum()[top["line"]]],
    }
    text = "Each line at its fullest segment. Occupancy is the load over the places offered"
    text += " in the fullest slice, and loads are totals." if "peak" in result._summary else "."
    return Section("Fullest lines", text, blocks=[_grid(cells, 3, lines.ngroups, "lines")])


def _left_behind(result: Result) -> Section:
    title, model, unit = "Where riders are left behind", model_of(result.model), per_hour(result)
    stops = delay_at_stops(result).query(f"minutes >= {_SOME}")
    blocks: list[Block] = []
    if len(stops):
        top = stops.head(_ROWS)
        cells = {
            "stop": stop_names(result, top.index),
            f"riders{unit}": [number(riders, 0) for riders in top["riders"]],
            "mean delay,\nminutes": [number(m, 1) for m in top["minutes"] / top["riders"]],
            f"passenger-\nminutes{unit}": [number(minutes, 0) for minutes in top["minutes"]],
        }
        if (slices := result._tables.get("stop_slices")) is not None:
            ends = slices.groupby("stop")["time"].shift(-1)  # when a slice's queue is counted
            worst = slices["left_behind"].round(9).groupby(slices["stop"]).idxmax()
            longest = slices.assign(time=ends).loc[worst].set_index("stop").reindex(top.index)
            cells["longest\nqueue"] = [number(riders, 0) for riders in longest["left_behind"]]
            cells["at"] = longest["time"].fillna("").tolist()
        blocks.append(_grid(cells, 1, len(stops), "stops with a delay"))
    pairs = result._tables["pairs"].groupby(["origin", "destination"])[["trips", "unserved"]].sum()
    if len(lost := pairs[pairs["unserved"] >= _SOME]):
        top, named = lost.nlargest(_ROWS, "unserved"), "zone_totals" not in result._tables
        cells = {
            end: stop_names(result, ids) if named else list(ids)
            for end, ids in top.index.to_frame().items()
        }
        cells[f"trips{unit}"] = [number(trips, 0) for trips in top["trips"]]
        cells["give up"] = [number(trips, 0) for trips in top["unserved"]]
        blocks.append(_grid(cells, 2, len(lost), "pairs whose riders give up"))
    if model.queues_on_board:
        text = f"{model.name} delays all who leave a stop in a full vehicle, those on board too."
    elif model.who_pays is Payers.BOARDERS:
        text = "Delay is the wait that a lack of room adds. The mean is over all who board there."
    else:
        text = f"{model.name} lets everyone board, however full a vehicle is."
    return Section(title, text if blocks else f"{text} Nobody is delayed here.", blocks=blocks)


def _through_the_peak(result: Result) -> Section | None:
    if "peak" not in result._summary:
        return None
    plots = [
        Plot("Riders left behind, by stop.", partial(plot_left_behind, result)),
        Plot("The stop with the most delay.", partial(plot_queue, result)),
        Plot("The line with the most delay.", partial(plot_peak_line, result), (6.4, 5.4)),
    ]
    return Section("Through the peak", plots=plots)


def _operator(result: Result) -> Section | None:
    table = result._tables.get("group_totals", result._tables.get("line_totals"))
    if table is None or "vehicles" not in table:
        return None
    key, top = table.columns[0], table.nlargest(_OPERATOR_ROWS, "boardings")
    columns = {"boardings": "boardings"} | dict(zip(OPERATOR, _OPERATOR_TITLES, strict=True))
    cells = {key: [*top[key], f"All {len(table):,}"]}
    for name, title in columns.items():
        if table[name].fillna(0).any():
            values = [*top[name], table[name].sum(skipna=False)]
            cells[title] = [number(value, 1 if name == "vehicles" else 0) for value in values]
    grid = _grid(cells, 1, len(table), f"{key}s, by boardings", len(top))
    text = "Vehicles are frequency × minutes, with dwell and layover, ÷ 60, and are not rounded up."
    for name, lacks in (
        ("vehicle_km", "Distances need km in line_stops.csv, or lat and lon in stops.csv"),
        ("operating_cost", "Costs need cost_per_hour or cost_per_km in lines.csv"),
    ):
        if unknown := int(table[name].isna().sum()):
            text += f" {lacks}: they are unknown for {count(unknown, key)}."
    return Section("Operator", text, blocks=[grid])


def _figure(value: float) -> str:
    return number(value, 1 if value < 100 else 0)


def _grid(
    cells: dict[str, list[str]], labels: int, whole: int, what: str, shown: int | None = None
) -> Grid:
    rows = list(zip(*cells.values(), strict=True))
    shown = len(rows) if shown is None else shown
    return Grid(
        tuple(cells),
        rows,
        labels,
        f"The first {shown} of {whole:,} {what}." if shown < whole else "",
    )
