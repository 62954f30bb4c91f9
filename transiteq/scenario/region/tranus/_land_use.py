"""The files of land use: Z1E, L0E, L1E, L2E and L3E."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from .._tables import ATTRACTING, CHANGEABLE
from ._blocks import NO_LIMIT, BlockFile, Row, last_of_each
from ._builder import Builder

_CELL = ("sector", "zone")
_CODES = ("XPRO", "XDEM", "RMIN", "RMAX", "TPRO", "PRIC", "CAPA", "ACCE")
_VARIABLES = dict(zip(_CODES, ATTRACTING, strict=True))
_ZONAL_BLOCKS = (  # of L2E: the heading lines of each, its variables, and what it changes
    (2, "..a", ("exogenous",)),
    (2, "..a", ("exogenous_demand",)),
    (3, "..a", ("exogenous_demand",)),
    (2, "..ghi", ("min", "max", "attractor")),
    (3, "..a", ("attractor",)),
    (2, "..ab", ("min", "max")),
    (3, "..a", ("value_added",)),
)
_FORMS = {"L": "linear", "P": "power", "E": "exponential"}
Waiting = dict[tuple[str, str], float]
"""By sector and external zone: a change of the attractor that TRANUS has read and not yet used."""


def read_zones(file: BlockFile, into: Builder) -> None:
    inside, divided, outside = file.rows(2, 2), file.rows(2), file.rows(2, 2)
    for row in divided:
        if len(row) > 1 and row.number(1):
            raise row.error("subzones are not supported. List each as a first-level zone.")
    into.define("zones", [(row, row.named("zone")) for row in inside])
    into.define("zones", [(row, {**row.named("zone"), "external": 1}) for row in outside])


def read_observations(file: BlockFile, into: Builder) -> None:
    zones = into.tables["zones"]
    external = set(zones["zone"][zones["external"] > 0])

    def cells(headings: int, outside: bool, letters: str, *names: str) -> list[tuple[Row, dict]]:
        rows = last_of_each(file.rows(headings, 2 + len(names), letters), 2)
        for row in rows:
            if row.id(1) in zones["zone"] and (row.id(1) in external) != outside:
                kind = "external" if outside else "internal"
                raise row.error(
                    f"zone {row.id(1)} is not {kind}, as this block needs. Move the row."
                )
        return [(row, row.ids(*_CELL) | row.numbers(2, *names, default=0.0)) for row in rows]

    observed = ("exogenous", "induced", "exogenous_demand", "price", "value_added", "attractor")
    into.define("activities", cells(3, False, "..abcdef", *observed))
    into.put("activities", cells(3, True, "..a", "exogenous_demand"))
    into.put("activities", cells(2, True, "..ghbc", "min", "max", "value_added", "attractor"))
    limits = cells(2, False, "..ab", "min", "max")
    for _, limit in limits:
        limit["max"] = math.nan if limit["max"] > NO_LIMIT else limit["max"]
    into.put("activities", limits)
    rows = into.tables["activities"]
    into.tables["activities"] = rows.assign(attractor=np.nan_to_num(rows["attractor"]))


def read_parameters(file: BlockFile, into: Builder) -> dict[str, float]:
    """Returns the settings that the file holds."""
    control = file.rows(2, 3)
    into.define("sectors", [(row, _sector(row)) for row in file.rows(4)])
    into.put("inputs", [(row, _input(row)) for row in file.rows(2)])
    into.define(
        "substitutes",
        [
            (
                row,
                {"consumer": row.id(0), "input": row.id(i), "group": row.id(3)}
                | {"penalty": row.number(i + 1, 1.0), **row.numbers(1, "dispersion", "scale")},
            )
            for row in file.optional("2.3", 2)
            for i in range(3, len(row), 2)
            if row.number(i)
        ],
    )
    for table, headings, factors in (
        ("growth_attractors", 3, ("production", "price", "spare")),
        ("attractors", 2, ()),
    ):
        rows = file.rows(headings, 4 + len(factors))
        cells = (
            row.ids("sector", "attracting")
            | {"weight": row.number(2), **row.numbers(4, *factors, default=0.0)}
            for row in rows
        )
        into.put(table, zip(rows, cells, strict=True))
    return {"land_use_smoothing": control[0].number(2, 2.0)} if control else {}


def _sector(row: Row) -> dict[str, object]:
    if row.number(8, 0.0):
        raise row.error("price floors are not supported. Set the price-cost ratio to 0.")
    if row.number(9, 0.0):
        raise row.error("stock and transforming sectors are not supported. Set the type to 0.")
    places = {
        "dispersion": (2, 0),
        "price_weight": (4, 0),
        "scale": (6, 0),
        "attractor_power": (7, 1),
    }
    return {**row.named("sector"), **{name: row.number(*at) for name, at in places.items()}}


def _input(row: Row) -> dict[str, object]:
    if any(row.number(i, 0.0) for i in range(6, len(row))):
        raise row.error("substitutes in block 2.2 are not supported. Move them to block 2.3.")
    return {
        **row.ids("consumer", "input"),
        **row.numbers(2, "min", "max", "elasticity", default=0.0),
    }


def read_increments(file: BlockFile, into: Builder, waiting: Waiting) -> None:
    zones, pulls = into.tables["zones"], into.tables["growth_attractors"]
    external, shared = set(zones["zone"][zones["external"] > 0]), set(pulls["sector"])
    for row in last_of_each(file.rows(3, 5, ".abcd"), 1):
        amounts = row.numbers(1, *CHANGEABLE, default=0.0)
        if row.id(0) in shared or row.id(0) not in into.tables["sectors"]["sector"]:
            into.define("increments", [(row, row.ids("sector") | amounts)])
        elif any(amounts.values()):
            row.warn(
                f"sector {row.id(0)} has no attractors in block 3.1 of the L1E file. As in TRANUS, "
                "this increment is dropped."
            )
    for headings, letters, names in _ZONAL_BLOCKS:
        records = []
        for row in file.rows(headings, 2 + len(names), letters):
            ids, amounts = row.ids(*_CELL), row.numbers(2, *names, default=0.0)
            cell = ids["sector"], ids["zone"]
            if names == ("attractor",) and ids["zone"] in external:
                waiting[cell] = waiting.get(cell, 0.0) + amounts.pop("attractor")
                row.warn(
                    "as in TRANUS, this changes an external zone's attraction only once a later "
                    "scenario lists it in block 2.2. Give the change there."
                )
            elif "attractor" in names:
                amounts["attractor"] += waiting.pop(cell, 0.0)
            elif "value_added" in names and ids["zone"] == "0":
                ids["zone"] = ""
            records.append((row, {**ids, **amounts}))
        into.define("increments", records)


def read_allocations(file: BlockFile, into: Builder) -> None:
    changeable = {code: name for code, name in _VARIABLES.items() if name in CHANGEABLE}
    for number, row in enumerate(file.rows(2), 1):
        own = {"allocation": str(number)}
        words = {"variable": _word(row, 1, changeable), "form": _word(row, 2, _FORMS)}
        cells = own | row.ids("sector") | words | row.numbers(3, "amount", "constant", default=0.0)
        into.define("allocations", [(row, cells)])
        terms = [
            {
                "sector": row.id(i),
                "variable": _word(row, i + 1, _VARIABLES),
                "parameter": row.number(i + 2),
            }
            for i in range(5, len(row), 3)
            if row.number(i)
        ]
        into.define("allocation_terms", [(row, own | term) for term in terms])


def _word(row: Row, i: int, known: Mapping[str, str]) -> str:
    if (word := row.text(i).upper()) not in known:
        raise row.error(f"value {i + 1} is '{row.text(i)}'. Choose from: {', '.join(known)}.")
    return known[word]
