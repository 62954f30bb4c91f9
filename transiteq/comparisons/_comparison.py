"""Transit methods side by side."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from .._display import Block, Grid, Heading, count, number
from .._models import BOARDING, EFFECTIVE_FREQUENCY, STORE_AND_FORWARD, STRICT_MODELS, model_of
from .._progress import warn
from ..assignment._methods import DEFAULT_COMPARISON, find_method
from ..assignment._options import warn_of_unused_settings
from ..assignment._own import run_all
from ..network.transit._counts import Counts, given_counts
from ..network.transit._matching import ROUTE_KEY, SEGMENT_KEY, TableLike
from ..network.transit._network import network_of
from ..results._observed import count_table, fit_blocks, fit_table, hours_of
from ..results._on_board import charge_sentence, charged_on_board, move_sentence, solution_of
from ..results._result import Result
from ..results._view import (
    ALL_ROWS,
    TOP_ROWS,
    delay_cells,
    delay_notes,
    infinite_multiplier_notes,
    missing_route_notes,
    period_of,
    route_names,
    segment_names,
    shortened,
    unassigned_notes,
)
from ..results.peak._view import queue_notes
from ..scenario.transit._folder import ScenarioLike, as_scenario
from ._agreement import Agreement, agreement_of
from ._other_solutions import other_flows
from ._side_by_side import SideBySide, column_title, most_different
from ._tuned import chosen_transit

_MANY_ROUTES = 250_000


class Comparison(SideBySide):
    """Several methods on one scenario: ``comparison["boarding:newton"]`` is one result.

    It prints as ``transiteq compare`` does. Its tables hold the methods that converged, and any of
    your own that did not, with "(fails)" after their names. A column of ``peak`` holds totals
    over the peak, and any other holds rates per hour.

    Examples
    --------
    >>> import transiteq as te
    >>> comparison = te.compare("fictitious-2", ["logit", "boarding"])
    >>> list(comparison)
    ['logit:newton', 'boarding:newton']
    >>> comparison["boarding"].converged
    True
    """

    def __init__(
        self, results: Sequence[Result], observed: Counts | pd.Series | None = None
    ) -> None:
        super().__init__(results)
        if isinstance(observed, pd.Series):  # a load for each segment
            observed = given_counts(None, results[0].segments.assign(load=observed), self.scenario)
        self._counts = observed
        self._columns = {
            result.method if result.converged else f"{result.method} (fails)": result
            for result in results
            if result.converged or result.summary.get("own")
        }

    @property
    def routes(self) -> pd.DataFrame:
        """The flow of each route, in a column for each method that has routes."""
        return self._route_flows.copy()

    @property
    def segments(self) -> pd.DataFrame:
        """The load of each segment, in a column for each method."""
        return self._by_segment("load")

    @property
    def multipliers(self) -> pd.DataFrame:
        """The multiplier of each segment, in a column for each method that has them."""
        return self._by_segment("multiplier")

    @property
    def charged_on_board(self) -> pd.DataFrame | None:
        """The routes that store-and-forward charges for a queue they pass, if it was solved."""
        return None if self._charged is None else self._charged.reset_index(drop=True)

    @property
    def fit(self) -> pd.DataFrame | None:
        """Given counts: correlation, ``wape`` and GEH, by method, ``kind`` of count and line."""
        return None if self._counts is None else fit_table(self._solved, self._counts)

    @property
    def counts(self) -> pd.DataFrame | None:
        """Each ``count`` beside each method's ``model`` value, in riders an hour, and its GEH."""
        return None if self._counts is None else count_table(self._solved, self._counts)

    @cached_property
    def _charged(self) -> pd.DataFrame | None:
        program = solution_of(STORE_AND_FORWARD, self._solved)
        return None if program is None else charged_on_board(program)

    @cached_property
    def _route_flows(self) -> pd.DataFrame:
        key, wide = list(ROUTE_KEY), None
        for name, result in self._columns.items():
            if (routes := result.routes) is None:
                continue
            key = list(routes.columns[: routes.columns.get_loc("route") + 1])
            if wide is None or routes[key].equals(wide[key]):
                wide = (routes[key] if wide is None else wide).assign(**{name: routes["flow"]})
            else:
                flows = routes.groupby(key, sort=False)["flow"].sum().rename(name)
                wide = wide.groupby(key, sort=False).sum().join(flows, how="outer").reset_index()
        return pd.DataFrame(columns=key) if wide is None else wide.fillna(0.0)

    def _by_segment(self, column: str) -> pd.DataFrame:
        first = min(self.values(), key=lambda result: "peak" in result._summary)
        table = first.segments[[*SEGMENT_KEY, "capacity"]]
        if "frequency" in first.segments:  # doors leave each result its own capacities
            own = [r.segments["capacity"] for r in self.values() if "frequency" in r.segments]
            table = table.assign(capacity=pd.concat(own, axis=1).max(axis=1))
        having = {name: r.segments for name, r in self._columns.items() if column in r.segments}
        return table.assign(**{name: segments[column] for name, segments in having.items()})

    def _agreement_of(self, first: Result, second: Result) -> Agreement:
        return agreement_of(first, second)

    def _extra_tables(self, result: Result) -> dict[str, pd.DataFrame]:
        makers = {"fit": fit_table, "counts": count_table}
        return {n: make([result], self._counts) for n, make in makers.items() if self._counts}

    @cached_property
    def _best(self) -> dict[str, Result]:
        """One solution of each model."""
        return {r.model: solution_of(r.model, self._solved) or r for r in self._solved}

    def _report_opening(self) -> Any:
        from ..report._transit import who_pays

        return who_pays(self._best)

    def _report_sections(self) -> list[Any]:
        from ..report._transit import transit_sections

        return transit_sections(self._solved, self._best, self._counts)

    def _headline(self) -> str:
        network, routes = network_of(self.scenario), len(self._route_flows)
        sizes = [
            count(len(network.segments.line_ids), "line"),
            count(len(network.segments), "segment"),
            count(len(network.demand), "pair"),
            *([count(routes, "route")] if routes else []),
            f"{number(network.demand.trips.sum(), 0)} trips/h",
        ]
        return f"{self.scenario.name}: {', '.join(sizes)}."

    def _differences(self) -> list[str]:
        program, boarding, effective = (
            solution_of(model, self._solved)
            for model in (STORE_AND_FORWARD, BOARDING, EFFECTIVE_FREQUENCY)
        )
        sentences = []
        if program is not None:
            sentences.append(charge_sentence(program, self._charged))
        if program is not None and boarding is not None:
            sentences.append(move_sentence(program, boarding, "When only boarders pay"))
        if effective is not None and (before := boarding or program) is not None:
            when = f"When queues also change which lines riders take (against {before.model})"
            sentences.append(move_sentence(before, effective, when))
        for result in filter(None, (boarding, effective)):
            sentences += other_flows(result)
        for result in self._solved:
            if over := result.summary["overloaded_segments"]:
                most = result.segments["occupancy"].max()
                sentences.append(
                    f"{result.method} leaves {count(over, 'segment')} over capacity, the fullest "
                    f"at {most:.0%}."
                )
        notes = self._peak_notes(effective or boarding or program)
        notes += [note for result in self.values() for note in unassigned_notes(result)]
        notes += [note for result in self._solved for note in missing_route_notes(result)]
        notes += [note for result in self._solved for note in infinite_multiplier_notes(result)]
        steady = [result for result in self._solved if "peak" not in result._summary]
        if any(r.summary.get("own") and not r.seconds["solve"] for r in self.values()):
            if network_of(self.scenario).may_grow and len(self._route_flows) > ALL_ROWS:
                notes.append(
                    "The choice sets are the base sets with the routes of the given result, and "
                    "did not grow."
                )
        elif added := max((r._summary.get("routes_added", 0) for r in steady), default=0):
            notes.append(
                f"Congestion added {count(added, 'route')} to the choice sets, which all the "
                "logit models here share"
                + (
                    "."
                    if len(steady) == len(self._solved)
                    else ", but for peak, which grew its own."
                )
            )
        return sentences + list(dict.fromkeys(notes))

    def _peak_notes(self, steady: Result | None) -> list[str]:
        """What a peak's figures cover, and how it differs from the ``steady`` state."""
        peak = next((r for r in self._solved if "peak" in r._summary), None)
        if peak is None:
            return []
        others = ", and the others are for one hour" if len(self._best) > 1 else ""
        text = f"The flows and loads of {peak.model} are {period_of(peak)}{others}."
        if self._counts is not None:
            text += " The counts are taken as riders an hour, on average over that time."
        for result in (peak, steady) if steady else ():
            summary = result._summary
            served = summary["trips"] - sum(
                summary[n] for n in ("unserved", "unreachable", "same_stop")
            )
            text += (
                f" Under {result.model} a rider queues "
                f"{number(summary['passenger_minutes']['delay'] / served)} min on average, and "
                f"{summary['unserved'] / summary['trips']:.1%} of trips are given up."
            )
        return [text, *queue_notes(peak._summary)]

    def _tables(self) -> list[Block]:
        blocks = self._flow_grid("Route flows", "trips", self._route_flows, route_names, 4)
        blocks += self._flow_grid("Segment loads", "passengers", self.segments, segment_names, 2)
        return blocks + self._multiplier_grid() + self._charge_grid() + self._fit_grid()

    def _flow_grid(
        self, title: str, unit: str, table: pd.DataFrame, names: Any, digits: int
    ) -> list[Block]:
        results = {name: result for name, result in self._columns.items() if name in table}
        if not results:
            return []
        hourly = table[list(results)] / [hours_of(result) for result in results.values()]
        shown, note = most_different(table, hourly)
        totals = {name for name, result in results.items() if "peak" in result._summary}
        mixed = 0 < len(totals) < len(results)
        title += f", {unit} over the peak" if totals and not mixed else f", {unit}/h"
        if mixed:
            note = f"{note} A column marked total covers the whole peak, not an hour.".strip()
        cells = {
            column_title(r) + (", total" if mixed and name in totals else ""): [
                number(v, digits) for v in shown[name]
            ]
            for name, r in results.items()
        }
        if "capacity" in shown:
            limit = shown["capacity"].where(shown["capacity"] < float("inf"))
            cells = {"capacity": [number(value, 0) for value in limit], **cells}
            if any("frequency" in result.segments for result in results.values()):
                note = f"{note} Doors give each method its own capacity; see its result.".strip()
        rows = list(zip(names(shown), *cells.values(), strict=True))
        return [Heading(title), Grid((title.split()[0].lower(), *cells), rows, note=note)]

    def _multiplier_grid(self) -> list[Block]:
        table = self.multipliers
        named = {name: result for name, result in self._columns.items() if name in table}
        results, values = list(named.values()), table[list(named)].abs().clip(upper=1e3)
        delayed = values.max(axis=1) >= 5e-5
        if not results or not delayed.any():
            return []
        # Delays that stand for lowered frequencies dwarf the others, so they rank last.
        queues = [
            name for name, result in named.items() if not model_of(result.model).queues_shift_shares
        ]
        values = values[queues] if queues else values
        size = values.max(axis=1) - 0.9 * values.min(axis=1)
        what = "delays that are largest or differ most"
        shown, note = shortened(table[delayed], size[delayed], what)
        cells = [delay_cells(result, shown.index, "multiplier") for result in results]
        notes = [note or "All others are 0.", delay_notes([c for column in cells for c in column])]
        grid = Grid(
            ("segment", *map(column_title, results)),
            list(zip(segment_names(shown), *cells, strict=True)),
            note=" ".join(notes).strip(),
        )
        return [Heading("Multipliers: wait_weight × delay, in-vehicle minutes"), grid]

    def _charge_grid(self) -> list[Block]:
        if self._charged is None or self._charged.empty:
            return []
        shown, charged = self._charged.head(TOP_ROWS), len(self._charged)
        columns = ("flow", "delay", "on_board", "passenger_minutes")
        cells = [[number(value) for value in shown[name]] for name in columns]
        grid = Grid(
            ("route", "riders/h", "delay, min", "of it on board", "passenger-min/h"),
            list(zip(route_names(shown), *cells, strict=True)),
            note=f"The {TOP_ROWS} that pay most, of {charged:,}." if charged > TOP_ROWS else "",
        )
        return [Heading("Charged by store-and-forward while already on board"), grid]

    def _fit_grid(self) -> list[Block]:
        titled = {column_title(result): result for result in self._solved}
        return [] if self._counts is None else fit_blocks(titled, self._counts)


def compare(
    scenario: ScenarioLike = "fictitious-2",
    methods: Any = None,
    *,
    counts: TableLike | None = None,
    observed: TableLike | None = None,
    tol: float | None = None,
    **options: Any,
) -> Comparison:
    """Run several methods on one scenario, and set their results side by side.

    Parameters
    ----------
    scenario : Scenario, str or path
        A scenario, its folder, or the name of an example.
    methods : list, optional
        Each is ``"MODEL:SOLVER"`` or ``"MODEL"``. A solver may have options of its own, as in
        ``"boarding:balancing(exponent=0.5)"``. A method may also be your own: a function from
        `Arrays` to ``(flows, multipliers)``, a result, or the ``Path`` of a folder that `check` can
        read. Write ``(model, function)`` for a model other than ``store-and-forward``. By default:
        the three strict models, the first by two solvers.
    counts : pandas.DataFrame, str or path, optional
        Riders an hour to set each method against. A row has a ``load`` between ``from_stop`` and
        ``to_stop``, or ``boardings`` or ``alightings`` at a ``stop`` or at all stops. It covers all
        lines, or a ``line``, ``group`` or ``mode``. Rows with one ``screenline`` are summed.
    observed : pandas.DataFrame, str or path, optional
        The older name of ``counts``.
    tol : float, optional
        The tolerance of every certificate. By default, each solver's own.
    **options
        Those of `solve`. Each goes to the methods that take it.

    Returns
    -------
    Comparison
        A method that fails is recorded with its status.

    Examples
    --------
    >>> import transiteq as te
    >>> comparison = te.compare("fictitious-2", ["boarding:newton", "boarding:balancing"])
    >>> comparison.agreement["agree"].tolist()
    [True]
    """
    loaded, names = as_scenario(scenario), DEFAULT_COMPARISON if methods is None else methods
    chosen, options = chosen_transit(loaded, names, {"tol": tol, **options})
    warn_of_unused_settings(loaded, chosen)
    network = network_of(loaded)
    counted = given_counts(counts, observed, loaded)
    if methods is None and len(network.routes) > _MANY_ROUTES:
        newton = [find_method(model, "newton") for model in STRICT_MODELS]
        if options.keys() <= {"tol", *newton[0].options}:  # else they ask for another solver
            chosen = newton
            warn(
                f"With {len(network.routes):,} routes IPOPT could need hours and balancing "
                "minutes, so Newton solves each model. To run them all the same, name them, as in "
                f"--method {STORE_AND_FORWARD}:ipopt"
            )
    return Comparison(run_all(loaded, chosen, options), counted)
