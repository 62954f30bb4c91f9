"""The files of transport: P0E, P1E, T1E and F1E."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ...._types import Texts
from .._tables import KINDS
from ._blocks import BlockFile, Records, Row, last_of_each
from ._builder import Builder


def _block(rows: list[Row], ids: Sequence[str], *numbers: str) -> Records:
    """Rows that hold ids and then numbers."""
    return [
        (row, row.ids(*ids) | row.numbers(len(ids), *numbers, default=math.nan)) for row in rows
    ]


def _read(
    file: BlockFile, headings: int, ids: Sequence[str], *numbers: str, letters: str = "abcdef"
) -> Records:
    into = "." * len(ids) + letters[: len(numbers)]
    return _block(file.rows(headings, len(ids) + len(numbers), into), ids, *numbers)


def _for_all(rows: list[Row], ids: Texts) -> list[Row]:
    """Spell out the rows whose id is 0, which stands for all."""
    return [
        Row(row.source, row.line, [each, *row.values[1:]])
        for row in rows
        for each in (ids if row.id(0) == "0" else row.values[:1])
    ]


def read_supply(file: BlockFile, into: Builder) -> None:
    for row in file.rows(2, 1)[:1]:
        if not row.number(0):
            raise row.error(
                "listing operators link by link is not supported. Write 60 here: an operator "
                "without routes then runs on every link type where it has a speed."
            )
    modes = ("max_paths", "overlap", "constant")
    into.define(
        "modes",
        [
            (r, r.named("mode") | r.numbers(2, *modes, default=0.0))
            for r in file.rows(3, 5, "...vw")
        ],
    )
    into.define("operators", [(row, _operator(row)) for row in file.rows(2, 9, "....abcde")])
    into.define("routes", [(row, _route(row)) for row in file.rows(2, 8)])
    file.variables.clear()  # TRANUS clears them for each route
    into.define("administrators", [(row, row.named("administrator")) for row in file.rows(2, 2)])
    types, owners = file.rows(2, 4, "...b"), into.tables["administrators"]["administrator"]
    into.define("link_types", [(row, _link_type(row, owners)) for row in types])
    categories, values = file.rows(2, None, "..bc"), ("value_of_time", "value_of_waiting")
    into.define(
        "categories", [(r, r.named("category") | r.numbers(2, *values)) for r in categories]
    )
    for row in categories:
        if not (allowed := [row.id(i) for i in range(4, len(row)) if row.number(i)]):
            raise row.error(f"category {row.id(0)} may use no mode. List its modes.")
        into.put(
            "category_modes", [(row, {"category": row.id(0), "mode": mode}) for mode in allowed]
        )

    energy = ("min_energy", "max_energy", "energy_slope", "energy_price")
    into.amend("operators", _read(file, 3, ["operator"], *energy, "fixed_cost", "cost_per_hour"))
    pair, costs = ("link_type", "operator"), ("cost_per_length", "toll", "maintenance", "penalty")
    uses = _read(file, 2, pair, "speed", "equivalent_vehicles", *costs)
    into.put("link_operators", [(row, cells) for row, cells in uses if cells["speed"] != 0])
    allowed_pairs = into.tables["link_operators"].keys(*pair)
    overlaps = [r for r in file.optional("4.3", 2, 3, "..z") if (r.id(0), r.id(1)) in allowed_pairs]
    into.amend("link_operators", _block(overlaps, pair, "overlap"))
    fares = ("boarding_fare", "fare_per_hour", "fare_per_length", "cost_share")
    tariffs = _read(file, 2 if file.next_is("5.1") else 3, ["operator"], *fares)
    barred = {"boarding_fare": math.inf}  # unless a transfer has a fare of its own
    into.amend("operators", [(r, {**c, **barred} if c[fares[0]] < 0 else c) for r, c in tariffs])
    into.put(
        "transfers",
        [
            (row, row.ids("from_operator", "to_operator") | _or_barred(row, 2, "fare", "forbidden"))
            for row in file.rows(2, 3, "..a")
        ],
    )
    tastes = ("penalty", "fare_factor", "constant")
    into.put(
        "category_operators",
        _block(file.optional("5.3", 2, 4, "..pqr"), ("category", "operator"), *tastes),
    )


def _operator(row: Row) -> dict[str, Any]:
    if row.id(3) not in ("1", "2", "3", "4"):
        raise row.error(f"the operator's type is {row.text(3)}; it must be 1, 2, 3 or 4.")
    return {
        **row.named("operator"),
        "mode": row.id(2),
        "kind": KINDS[int(row.id(3)) - 1],
        **row.numbers(4, "occupancy", "penalty", "min_wait", default=math.nan),
        **({"occupancy": 1.0} if row.id(3) == "4" else {}),  # walkers have no vehicle
        "search_constant": row.number(8, 0.0),
    }


def _link_type(row: Row, administrators: Texts) -> dict[str, str | float]:
    owner = "" if row.id(2) == "0" and "0" not in administrators else row.id(2)
    return {**row.named("link_type"), "administrator": owner, "maintenance": row.number(3, 0.0)}


def _route(row: Row) -> dict[str, Any]:
    most = row.number(4, 0.0)
    return {
        **row.named("route"),
        "operator": row.id(2),
        "min_frequency": row.number(3),
        "max_frequency": math.inf if most < 0 else max(most, row.number(3)),
        "target_occupancy": row.number(5, math.nan),
        "fleet": max(row.number(6, 0.0), 0.0) or math.nan,
        "scheduled": row.number(7, 0.0) != 0,
    }


def _or_barred(row: Row, i: int, amount: str, barred: str) -> dict[str, float]:
    """A negative amount forbids."""
    return {amount: max(row.number(i), 0.0), barred: row.number(i) < 0}


def read_network(file: BlockFile, into: Builder) -> None:
    for what in ("deleted", "modified"):
        for row in file.rows(2, 1)[:1]:
            raise row.error(f"{what} links are not supported. List the whole network in block 3.")
    links, along, banned = [], [], []
    operators = into.tables["operators"]
    unrouted = {*operators["operator"][operators["kind"] != "routes"]}
    unrouted -= {*into.tables["routes"]["route"]}  # these run wherever they have a speed
    for row in file.rows(2, None, "......d"):
        ends, capacity = row.ids("from_node", "to_node"), row.number(5)
        capacity = math.nan if capacity < 0 else math.floor(capacity) or capacity  # as TRANUS does
        cells = {"link_type": row.id(3), "length": row.number(4), "delay": row.number(6, 0.0)}
        links.append((row, {**ends, **cells, "capacity": capacity}))
        listed = [*(row.id(i) for i in range(7, len(row))), "0"]
        for route in listed[: listed.index("0")]:
            if route.lstrip("-") not in unrouted:
                along.append((row, {**ends, "route": route.lstrip("-"), "stops": route[0] != "-"}))
            elif route[0] == "-":
                row.warn(f"operator {route[1:]} has no routes, so it stops on every link.")
        turn = {"from_node": ends["from_node"], "via_node": ends["to_node"], "banned": 1}
        banned += [(row, {**turn, "to_node": n}) for n in listed[listed.index("0") :] if n != "0"]
    into.define("links", links)
    into.put("route_links", along)
    turn_ids = ("from_node", "via_node", "to_node")
    present, delays = set(into.tables["links"].keys("from_node", "to_node")), []
    for row in file.optional("4", 2, 4, "...d"):
        if {(row.id(0), row.id(1)), (row.id(1), row.id(2))} <= present:
            delays.append((row, row.ids(*turn_ids) | _or_barred(row, 3, "delay", "banned")))
        else:
            row.warn("no links make this turn. As in TRANUS, the row is not used. Check its nodes.")
    bans = [(r, ban) for r, ban in banned if (ban["via_node"], ban["to_node"]) in present]
    into.put("turns", bans)
    into.put("turns", delays)  # which lift a ban


def read_assignment(file: BlockFile, into: Builder) -> dict[str, float]:
    """Returns the settings that the file holds."""
    control, rows = file.rows(2, 3), file.rows(3, 3, ".ab")
    operators = [
        {
            "operator": row.id(0),
            "service_hours": row.number(1),
            "empty_returns": row.number(2, -1.0) >= 0,
            "consolidation": max(row.number(2, -1.0), 0.0),
        }
        for row in rows
    ]
    into.amend("operators", zip(rows, operators, strict=True), "block 2.1 of the T1E file")
    curves = _for_all(file.rows(3, 5, ".abcd"), into.tables["link_types"]["link_type"])
    curve = ("speed_drop", "max_drop", "max_drop_at", "capacity_factor")
    into.amend("link_types", _block(curves, ["link_type"], *curve), "block 2.2 of the T1E file")
    trips = (
        "min_rate",
        "max_rate",
        "elasticity",
        "mode_dispersion",
        "mode_scale",
        "car_availability",
    )
    for block, names in (("2.3", trips), ("2.4", ("path_dispersion", "path_scale"))):
        into.amend(
            "categories",
            _read(file, 2, ["category"], *names, letters="abcdfe"),
            f"block {block} of the T1E file",
        )
    smoothing = control[0].number(2, 0.0) if control else 0.0
    return {"transport_smoothing": smoothing} if smoothing > 0 else {}


def read_interface(file: BlockFile, into: Builder, land_use: bool) -> None:
    factors = ("time_factor", "volume_factor", "to_producer", "to_consumer")
    links = [
        (r, r.ids("category", "sector") | r.numbers(3, *factors) | {"habitual": r.number(2) != 0})
        for r in last_of_each(file.rows(2, 7, "..kabcd"), 2)
    ]
    into.define("category_sectors", links if land_use else [])
    zones = into.tables["zones"]
    into.tables["zones"] = zones.assign(intrazonal=0.0 * zones.line)
    into.amend("zones", _block(_for_all(file.rows(2, 2), zones["zone"]), ["zone"], "intrazonal"))
    pair = ("category", "origin", "destination")
    for headings, ids in ((3, pair), (2, (*pair, "mode"))):
        rows, n = file.rows(headings, len(ids) + 2), len(ids)
        into.put(
            "given_trips",
            [(r, r.ids(*ids) | {"trips": r.number(n) * r.number(n + 1, 1.0)}) for r in rows],
        )
