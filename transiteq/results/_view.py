"""A result as a few sentences and short tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._display import Block, Grid, Heading, count, number, small
from .._models import model_of
from ..network.transit._service import logit_shares
from ..scenario._notation import UNSERVED
from ._record import Record
from .peak._advice import delay_set_by_give_up
from .peak._view import overload_notes, queue_notes

ALL_ROWS, TOP_ROWS = 30, 10
_IDLE_GIVING_UP = 0.01  # of the trips, above which a warning is due
_ARRIVES_FULL = 100  # a delay of this many nominal waits: riders see 1% of the vehicles


def status_blocks(result: Record) -> list[Block]:
    summary = result.summary
    blocks: list[Block] = [Heading(f"{result.method} on {summary['scenario']}")]
    if result.converged:
        changed = " of the changed program" if summary.get("changed") else ""
        blocks.append(
            f"Converged in {count(result.iterations, 'iteration')} and "
            f"{result.seconds['solve']:.3g} s{how_run(result)}. The certificate{changed} holds: "
            f"its largest error is {small(result.residual)}."
        )
    else:
        blocks += [result.message, "What follows is the last iterate. It is NOT a solution."]
    if "inner_iterations" in summary:
        inner = ", ".join(map(str, summary["inner_iterations"]))
        blocks.append(f"Iterations of balancing in each round: {inner}.")
    return blocks


def transit_blocks(result: Record) -> list[Block]:
    return [
        _totals(result),
        *queue_notes(result._summary),
        *choice_set_notes(result),
        *_route_grid(result),
        *_segment_grid(result),
        *range_notes(result),
        *infinite_multiplier_notes(result),
    ]


def range_notes(result: Record) -> list[str]:
    """A sentence, if the tolerance leaves some multipliers open."""
    loose = result.segments[not_unique(result)]
    if loose.empty or "multiplier_low" not in loose:
        return []
    shown = loose.nlargest(3, "boardings")
    ranges = [
        f"{name} from {number(low)} " + (f"to {number(high)} min" if high < 1e6 else "min up")
        for name, low, high in zip(
            segment_names(shown), shown["multiplier_low"], shown["multiplier_high"], strict=True
        )
    ]
    rest = " The segments' table has every range." if len(loose) > len(shown) else ""
    cause = f"A tolerance of {result.certificate.tol:g} does not determine"
    if (apart := result._summary.get("other_equilibrium")) is not None:
        cause = (
            f"From no delay, Newton finds another equilibrium, whose route flows differ by up to "
            f"{number(apart)} trips/h. So the model does not determine"
        )
    return [
        f"{cause} the multiplier of "
        f"{count(len(loose), 'segment')}. It may be anywhere in a range: {'; '.join(ranges)}.{rest}"
    ]


def infinite_multiplier_notes(result: Record) -> list[str]:
    facts = result._summary.get("no_finite_multiplier")
    return [facts["message"]] if facts else []


def choice_set_notes(result: Record) -> list[str]:
    """How the sets grew, and what they still leave out."""
    summary, notes = result._summary, []
    if added := summary.get("routes_added"):
        notes.append(
            f"Congestion added {count(added, 'route')} to the choice sets, in "
            f"{count(summary['growth_rounds'], 'round')}."
        )
    saving = summary.get("outside_saving")
    if saving and (added or saving["largest"]):
        notes.append(
            f"A route outside its set would save a trip at most {number(saving['largest'])} min."
            if saving["largest"]
            else "No route outside a set is cheaper."
        )
    return [" ".join(notes)] if notes else []


def missing_route_notes(result: Record) -> list[str]:
    """A sentence, if the choice sets leave out much."""
    saving = result._summary.get("outside_saving")
    if not saving or saving["trips_over_5_minutes"] <= 0.01 * result._summary["trips"]:
        return []
    settings = result._summary["settings"]
    if settings["route_search"] != "reasonable":
        remedy = 'Set route_search = "reasonable"'
    elif not settings["grow_routes"]:
        remedy = "Set grow_routes = true"
    elif result.scenario is not None and result.scenario.routes is not None:
        remedy = "Leave those pairs out of the given routes"
    else:
        remedy = ""
    unit = f"trips{per_hour(result)}"
    return [
        f"Under {result.model}, {number(saving['trips_over_5_minutes'], 0)} {unit} "
        f"({saving['trips_over_5_minutes'] / result._summary['trips']:.0%}) would save over 5 min, "
        f"and up to {number(saving['largest'], 1)}, by a route that is not in their choice set."
        + (f" {remedy}, so that the sets can grow." if remedy else "")
    ]


def how_run(result: Record) -> str:
    """The back end and the warm start, in brackets, if there were any."""
    summary = result.summary
    notes = [summary.get("backend_version"), summary.get("warm_start") and "warm-started"]
    return f" ({'; '.join(filter(None, notes))})" if any(notes) else ""


def shortened(table: pd.DataFrame, size: pd.Series, what: str) -> tuple[pd.DataFrame, str]:
    """A short table whole; of a long one, the rows of largest ``size``, with a note."""
    if len(table) <= ALL_ROWS:
        return table, ""
    return table.loc[size.nlargest(TOP_ROWS).index], f"The {TOP_ROWS} {what}, of {len(table):,}."


def route_names(routes: pd.DataFrame) -> list[str]:
    names = [
        f"{origin} → {destination} {route}" if route == UNSERVED else route
        for origin, destination, route in routes[["origin", "destination", "route"]].to_numpy()
    ]
    if "user_class" not in routes:
        return names
    return [f"{name} [{kind}]" for name, kind in zip(names, routes["user_class"], strict=True)]


def segment_names(segments: pd.DataFrame) -> list[str]:
    keys = segments[["line", "from_stop", "to_stop"]].to_numpy()
    return [f"{line}: {start} → {end}" for line, start, end in keys]


def per_hour(result: Record) -> str:
    """What follows a count of riders: a peak's tables hold totals, and all others hold rates."""
    return "" if "peak" in result._summary else "/h"


def period_of(result: Record) -> str:
    peak = result._summary.get("peak")
    return f"totals for trips from {peak['start']} to {peak['end']}" if peak else "for one hour"


def hourly_segments(result: Record) -> pd.DataFrame:
    """Loads and capacities an hour. Those of a peak are of each segment's fullest slice."""
    segments, slices = result.segments, result._tables.get("segment_slices")
    if slices is not None:
        rate = 60 / result._summary["peak"]["slice_minutes"]
        for name in ("load", "capacity"):
            segments[name] = rate * slices[name].to_numpy().reshape(len(segments), -1).max(axis=1)
    return segments


def delay_at_stops(result: Record) -> pd.DataFrame:
    """The passenger-``minutes`` of delay at each stop, most first, and its ``riders``."""
    segments = result._tables["segments"]
    if model_of(result.model).queues_on_board:
        riders, delay = segments["load"], segments["delay"]
    elif "boarding_delay" in segments or has_line_delays(result):
        riders, delay = segments["boardings"], segments.get("boarding_delay", 0.0)
    else:
        riders, delay = segments["boardings"], segments.get("delay", 0.0)
    table = pd.DataFrame({"riders": riders, "minutes": (riders * delay).clip(lower=0)})
    by_stop = table.groupby(segments["from_stop"], sort=False).sum()
    return by_stop.sort_values("minutes", ascending=False, kind="stable")


def has_line_delays(result: Record) -> bool:
    """Whether ``delay`` is the added wait for one line, which riders who have others do not pay."""
    model = model_of(result.model)
    paid_as_it_is = model.is_strict and not model.queues_shift_shares
    return {"delay", "effective_frequency"} <= set(result._tables["segments"]) and not paid_as_it_is


def arrives_full(result: Record) -> pd.Series:
    """Where riders see so few vehicles with room that φ says more than the delay does."""
    segments = result.segments
    if not model_of(result.model).queues_shift_shares:
        return pd.Series(False, segments.index)
    seen_wait = 60 * result.summary["settings"]["alpha"] / segments["effective_frequency"]
    return ~(segments["delay"] < seen_wait * (1 - 1 / _ARRIVES_FULL))


def not_unique(result: Record) -> pd.Series:
    """Where other solutions have another delay. Of a failed run or changed model, none is known."""
    segments = result.segments
    if "identified" not in segments or not result.converged or result.summary.get("changed"):
        return pd.Series(False, segments.index)
    return ~segments["identified"]


def delay_cells(result: Record, rows: pd.Index, column: str) -> list[str]:
    """Delays or multipliers as text; a star marks those that are not unique."""
    segments, full = result.segments.loc[rows], arrives_full(result)[rows]
    unique = ~not_unique(result)[rows]
    return [
        f"full, φ {seen:.2g}" if is_full else number(value, 4) + ("" if is_unique else "*")
        for value, seen, is_full, is_unique in zip(
            segments[column], segments["effective_frequency"], full, unique, strict=True
        )
    ]


def delay_notes(cells: list[str]) -> str:
    notes = []
    if any(cell.endswith("*") for cell in cells):
        notes.append("* Not unique: other results that certify can have another value.")
    if any(cell.startswith("full") for cell in cells):
        notes.append("full: vehicles arrive full, and riders see only φ an hour with room.")
    return " ".join(notes)


def _totals(result: Record) -> str:
    summary = result._summary
    minutes, peak = summary["passenger_minutes"], summary.get("peak")
    trips, when = ("trips/h", " an hour")
    if peak:
        trips, when = f"trips from {peak['start']} to {peak['end']}", " in all"
    parts = [f"{number(value, 0)} {name.replace('_', '-')}" for name, value in minutes.items()]
    left = [
        (summary[key], key.replace("_", " ")) for key in ("unserved", "unreachable", "same_stop")
    ]
    lost = "".join(f", {number(some)} {what}" for some, what in left if some >= 0.005)
    over = summary["overloaded_segments"]
    return (
        f"{number(summary['trips'])} {trips}{lost}. Passenger-minutes{when}: {', '.join(parts)}."
        + (f" Over capacity: {count(over, 'segment')}." if over else "")
    )


def _route_grid(result: Record) -> list[Block]:
    routes = result._tables.get("routes")
    if routes is None or len(routes) > ALL_ROWS:
        return []
    wanted = ("flow", "in_vehicle", "wait", "walk", "delay", "crowding", "cost")
    columns = tuple(name for name in wanted if name in routes)
    cells = [
        [number(value, 4 if name == "flow" else 2) for value in routes[name]] for name in columns
    ]
    return [Grid(("route", *columns), list(zip(route_names(routes), *cells, strict=True)))]


def _segment_grid(result: Record) -> list[Block]:
    segments = result.segments
    size = segments["occupancy"].round(6) + 1e-12 * segments["load"]
    shown, note = shortened(segments, size, "fullest segments")
    cells = {
        "segment": segment_names(shown),
        "load": [number(value) for value in shown["load"]],
        "capacity": [number(value) if value < float("inf") else "" for value in shown["capacity"]],
        "occupancy": [
            f"{abs(value):.1%}" if value == value else "" for value in shown["occupancy"]
        ],
    }
    for name in shown.columns.intersection(["frequency", "crowding"]):
        cells[name] = [number(value) for value in shown[name]]
    if "peak" in result._summary:
        del cells["capacity"]
        cells["boarders'\ndelay"] = [number(value) for value in shown["boarding_delay"]]
        note = f"{note} Loads are totals, and occupancy is that of the fullest slice.".strip()
    elif "delay" in shown and "effective_frequency" in shown:
        cells["delay"] = delay_cells(result, shown.index, "delay")
        note = f"{note} {delay_notes(cells['delay'])}".strip()
        paid = shown.get("boarding_delay", shown["delay"])
        if has_line_delays(result) and ((paid.fillna(0) - shown["delay"]).abs() >= 5e-5).any():
            cells["line's\ndelay"] = cells.pop("delay")
            cells["boarders'\ndelay"] = [number(value, 4) for value in paid]
            note = f"{note} Boarders wait for any of their common lines, not for one.".strip()
    return [Grid(tuple(cells), list(zip(*cells.values(), strict=True)), note=note)]


def unassigned_notes(result: Record) -> list[str]:
    """A sentence for each reason why trips were left out."""
    notes, unit = [], "trips"  # roads have no set period
    if "segments" in result._tables:
        unit += per_hour(result)
    for reason, rows in result.unassigned.groupby("reason", sort=False):
        first = rows.loc[rows["trips"].idxmax()]
        notes.append(
            f"Not assigned: {number(rows['trips'].sum())} {unit} of {count(len(rows), 'pair')}, "
            f"such as {first.origin} → {first.destination}: {reason}."
        )
    notes += give_up_notes(result) + delay_set_by_give_up(result)
    return notes + overload_notes(result._summary)


def give_up_notes(result: Record) -> list[str]:
    """Giving up is a route of the logit, so some riders take it however empty the vehicles are."""
    network = result._network
    if network is None or not model_of(result.model).has_choice_sets:
        return []
    classes = network.classes
    if not (classes.theta * classes.give_up < np.log(1 / _IDLE_GIVING_UP - 1)).any():
        return []
    routes, notes = network.routes, []
    cost = np.where(
        network.added, np.inf, routes.fixed_cost + routes.incidence @ routes.sections.cost
    )
    lost = routes.pairs.trips * routes.total(logit_shares(network, cost)[0] * routes.unserved)
    for k, name in enumerate(classes.names):
        own, theta = routes.pairs.user_class == k, classes.theta[k]
        if lost[own].sum() > _IDLE_GIVING_UP * (trips := routes.pairs.trips[own].sum()):
            whose = f" of the class {name}" if classes.named else ""
            notes.append(
                f"give_up = {classes.give_up[k]:g} is low for θ = {theta:g}: "
                f"{lost[own].sum() / trips:.1%} of the trips{whose} give up even on an empty "
                f"network. At give_up = {np.ceil(np.log(999) / theta):g} or more, under 0.1% would."
            )
    return notes
