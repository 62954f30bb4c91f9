"""The trips of a result that use a line, a segment or a stop, and where else they go."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from .._display import Block, Grid, Heading, Shown, count, listing, number
from .._errors import InputError, suggest
from .._types import Bools, Floats, Ints
from ..network._ragged import owners, pointers, ranges, total
from ..network.transit._matching import SEGMENT_KEY
from ..results._files import staged_output, write_derived
from ..results._result import Result
from ..results._view import segment_names, shortened
from ..results.peak._tables import ROUTE_RIDES
from ..scenario._notation import RIDE, split_written
from ..scenario.transit._demand_files import labels_of
from ._derived import ResultLike, transit_solution


class Selection(Shown):
    """The selected trips: their matrix, and their loads. `select` makes it.

    It prints as ``transiteq select`` does. Figures are per hour or, under ``peak``, totals.

    Examples
    --------
    >>> import transiteq as te
    >>> chosen = te.select(te.solve("fictitious-2"), line="L1")
    >>> list(chosen.pairs)
    ['origin', 'destination', 'trips', 'share']
    """

    def __init__(
        self, what: str, result: Result, pairs: pd.DataFrame, segments: pd.DataFrame
    ) -> None:
        self._what, self._pairs, self._segments = what, pairs, segments
        self._source = {"scenario": result.summary["scenario"], "method": result.method}
        self._source["inputs"] = result._summary.get("inputs")
        self._unit = "trips over the peak" if "peak" in result._summary else "trips/h"

    @property
    def trips(self) -> float:
        """The selected trips. One that passes twice counts once."""
        return float(self._pairs["trips"].sum())

    @property
    def pairs(self) -> pd.DataFrame:
        """Their ``trips`` by pair, and the ``share`` that they are of the pair's trips."""
        return self._pairs.copy()

    @property
    def segments(self) -> pd.DataFrame:
        """Their ``load`` on each segment, and the ``share`` that it is of the whole load."""
        return self._segments.copy()

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write pairs.csv, segments.csv and summary.json."""
        summary = {**self._source, "selected": self._what, "trips": self.trips, "unit": self._unit}
        tables = {"pairs": self._pairs, "segments": self._segments}
        with staged_output(Path(folder), "select") as stage:
            write_derived(stage, "select", summary, tables)

    def __repr__(self) -> str:
        return f"<Selection of {number(self.trips)} {self._unit} that {self._what}>"

    def _blocks(self) -> list[Block]:
        pairs, note = shortened(self._pairs, self._pairs["trips"], "largest pairs")
        loaded = self._segments[self._segments["load"] >= 0.005]
        segments, loads_note = shortened(loaded, loaded["load"], "segments that they load most")
        names = (pairs["origin"] + " → " + pairs["destination"]).tolist()
        if "user_class" in pairs:
            names = [
                f"{name} [{kind}]" for name, kind in zip(names, pairs["user_class"], strict=True)
            ]

        def grid(kind: str, names: list[str], table: pd.DataFrame, column: str, note: str) -> Grid:
            cells = zip(names, table[column], table["share"], strict=True)
            return Grid(
                (kind, column, "of all"),
                [(n, number(v), f"{s:.1%}") for n, v, s in cells],
                note=note,
            )

        opening: list[Block] = [
            Heading("{method} on {scenario}".format(**self._source)),
            f"{number(self.trips)} {self._unit} of {count(len(self._pairs), 'pair')} {self._what}.",
        ]
        if pairs.empty:
            return opening
        return [
            *opening,
            grid("pair", names, pairs, "trips", note),
            grid("segment", segment_names(segments), segments, "load", loads_note),
        ]


def select(
    result: ResultLike,
    *,
    line: str | None = None,
    segment: Sequence[str] | None = None,
    stop: str | None = None,
) -> Selection:
    """Follow the trips that use one line, segment or stop. Name exactly one.

    Parameters
    ----------
    result : Result, str or path
        A transit result that has routes, or its folder.
    line : str, optional
        The trips that ride this line, or any line of this group.
    segment : (str, str, str), optional
        Those that ride this segment, given as (line, from_stop, to_stop).
    stop : str, optional
        Those that board or alight here. A stop goes by its id, or by a name that only it bears.

    Returns
    -------
    Selection

    Examples
    --------
    >>> import transiteq as te
    >>> result = te.solve("fictitious-2", "boarding")
    >>> te.select(result, segment=("L1", "2", "3"))
    <Selection of 500.00 trips/h that ride L1 from 2 to 3>
    """
    if sum(choice is not None for choice in (line, segment, stop)) != 1:
        raise InputError("select needs exactly one of line, segment and stop.")
    solved = transit_solution(result, "select")
    routes, rides, segments = solved.routes, solved.sections, solved.segments
    if routes is None:
        raise InputError(
            f"select follows routes, which {solved.model} does not have. Solve with a logit model."
        )
    first, last = _spans(rides, segments)
    what, hit = _rides_that_use(solved, first, last, line, segment, stop)

    key = ["from_stop", "to_stop", *rides.filter(["user_class"])]
    section, sections = pd.MultiIndex.from_frame(rides[key].astype(object)).factorize()
    uses, flow = _sections_of(routes, rides, sections), routes["flow"].to_numpy()
    if ROUTE_RIDES in solved._tables:
        whole, ride_flow = _by_route(uses, flow, section, hit, solved._tables[ROUTE_RIDES])
    else:
        # Parallel sections have one name, so shares are taken from the flows.
        weight = rides["flow"].to_numpy() + 1e-300 * rides["share"].to_numpy()
        share = weight / total(section, weight, len(sections))[section]
        whole, ride_flow = _by_section(uses, flow, section, hit, share)
    load = total(
        ranges(first, last + 1 - first), np.repeat(ride_flow, last + 1 - first), len(segments)
    )

    ends = list(routes.columns[: routes.columns.get_loc("route")])
    pairs = (
        routes[ends]
        .assign(trips=-np.expm1(whole) * flow, share=flow)
        .groupby(ends, sort=False, as_index=False)
        .sum()
    )
    pairs = pairs.assign(share=pairs["trips"] / pairs["share"])[pairs["trips"] > 0]
    loads = segments[list(SEGMENT_KEY)].assign(
        load=load, share=(load / segments["load"].where(load > 0)).fillna(0).clip(0, 1)
    )
    return Selection(what, solved, pairs.reset_index(drop=True), loads)


def _by_section(
    uses: sparse.csr_array, flow: Floats, section: Ints, hit: Bools, share: Floats
) -> tuple[Floats, Floats]:
    """The log of each route's chance to miss every ``hit`` ride, and each ride's selected flow.

    A rider's line on one section is independent of that on another.
    """
    size, route = uses.shape[1], owners(uses.indptr)
    log_miss = _log_miss(section, share, hit, size)
    whole = uses @ log_miss
    elsewhere = -np.expm1(whole[route] - log_miss[uses.indices]).clip(max=0)
    others = total(uses.indices, flow[route] * elsewhere, size)
    return whole, share * np.where(hit, (flow @ uses)[section], others[section])


def _by_route(
    uses: sparse.csr_array, flow: Floats, section: Ints, hit: Bools, shares: pd.DataFrame
) -> tuple[Floats, Floats]:
    """The same in a peak, where each route has its own ``shares`` of a section's lines."""
    size, ride_of = uses.shape[1], np.empty(uses.shape[1], np.int64)
    ride_of[section] = np.arange(len(section))
    own = owners(uses.indptr)
    legs = pd.Index(own * size + uses.indices)
    ride = shares["ride"].to_numpy()
    leg = legs.get_indexer(shares["route"].to_numpy(np.int64) * size + section[ride])
    alone = np.setdiff1d(np.arange(len(legs)), leg)  # on a section that has one line
    leg, ride = np.append(leg, alone), np.append(ride, ride_of[uses.indices[alone]])
    share = np.append(shares["share"], np.ones(len(alone)))

    log_miss = _log_miss(leg, share, hit[ride], len(legs))
    whole = total(own, log_miss, len(flow))
    selected = np.where(hit[ride], 1, -np.expm1(whole[own] - log_miss).clip(max=0)[leg])
    return whole, total(ride, flow[own[leg]] * share * selected, len(section))


def _log_miss(leg: Ints, share: Floats, hit: Bools, size: int) -> Floats:
    missed = np.log(np.maximum(total(leg, share * ~hit, size), 1e-300)).clip(max=0)
    return np.where(total(leg, hit, size) > 0, missed, 0.0)


def _spans(rides: pd.DataFrame, segments: pd.DataFrame) -> tuple[Ints, Ints]:
    """The first and last segment of each ride. Version 1 of the format does not list them."""
    if "first_segment" in rides:
        return rides["first_segment"].to_numpy(), rides["last_segment"].to_numpy()
    ways = rides[list(SEGMENT_KEY)].reset_index(names="ride")
    for end, name in (("from_stop", "first"), ("to_stop", "last")):
        ways = ways.merge(segments[["line", end]].reset_index(names=name))
    ways = ways.assign(length=ways["last"] - ways["first"]).query("length >= 0")
    ways = ways.sort_values(["ride", "length"]).drop_duplicates("ride")
    return ways["first"].to_numpy(), ways["last"].to_numpy()


def _rides_that_use(
    result: Result,
    first: Ints,
    last: Ints,
    line: str | None,
    segment: Sequence[str] | None,
    stop: str | None,
) -> tuple[str, Bools]:
    lines, starts, ends = (result.segments[column].to_numpy(object) for column in SEGMENT_KEY)
    served = {name: name for name in sorted({*starts, *ends})}
    stops = labels_of(result._tables.get("stop_totals"), "stop") | served
    if stop is not None:
        if (stop := str(stop)) not in stops:
            raise InputError(_unknown("stop", stop, stops, served))
        here = stops[stop]
        return f"board or alight at {stop}", (starts[first] == here) | (ends[last] == here)
    if segment is not None and (isinstance(segment, str) or len(segment) != 3):
        raise InputError(f"segment is {segment!r}; it must be (line, from_stop, to_stop).")
    line, *between = map(str, segment or [str(line)])
    totals, groups = result._tables.get("line_totals", ()), lines
    if "group" in totals:
        groups = totals.set_index("line")["group"][lines].to_numpy(object)
    if not (chosen := lines == line).any() and not (chosen := groups == line).any():
        raise InputError(_unknown("line", line, [*lines, *groups], dict.fromkeys(lines)))
    start, end = (stops.get(name, name) for name in between or ("", ""))
    if between and not (chosen := chosen & (starts == start) & (ends == end)).any():
        raise InputError(
            "line '{}' has no segment from '{}' to '{}'. ".format(line, *between)
            + "A segment joins two consecutive stops, in the order of travel."
        )
    so_far = pointers(chosen)
    return f"ride {line}" + (" from {} to {}".format(*between) if between else ""), so_far[
        last + 1
    ] > so_far[first]


def _unknown(kind: str, word: str, labels: Iterable[str], ids: Collection[str]) -> str:
    """A city has too many ids to list."""
    hint = suggest(word, labels, otherwise=f"The {kind}s are {listing(list(ids), 20)}.")
    return f"unknown {kind} '{word}'. {hint}"


def _sections_of(
    routes: pd.DataFrame, rides: pd.DataFrame, sections: pd.MultiIndex
) -> sparse.csr_array:
    """Routes by sections, from the routes' text."""

    index, legs, counts = {key: s for s, key in enumerate(sections)}, [], []
    classes = (
        [(name,) for name in routes["user_class"]] if "user_class" in rides else [()] * len(routes)
    )
    for text, own in zip(routes["route"].tolist(), classes, strict=True):
        parts = split_written(text)
        ridden = [
            index[parts[i - 1], parts[i + 1], *own]
            for i in range(1, len(parts), 2)
            if parts[i] == RIDE
        ]
        legs += ridden
        counts.append(len(ridden))
    shape = len(routes), len(sections)
    return sparse.csr_array(
        (np.ones(len(legs)), np.array(legs, int), pointers(np.array(counts))), shape
    )
