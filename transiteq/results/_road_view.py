"""A road result as a few sentences and short tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from .._display import Block, Grid, count, number, small
from ..network.road._links import link_name
from ._record import Record, Summary
from ._view import ALL_ROWS, shortened


def link_blocks(result: Record) -> list[Block]:
    blocks: list[Block] = [_totals(result.summary)]
    if result.converged and "price_of_anarchy" in result.summary:
        blocks.append(anarchy_sentence(result.summary))
    routes, links = result.routes, result.links
    if routes is not None and len(routes) <= ALL_ROWS:
        labels = ["route", "user_class"] if routes["user_class"].nunique() > 1 else ["route"]
        columns = ["flow", "time", *links.columns.intersection(["delay"]), "cost"]
        blocks.append(number_grid({name: routes[name] for name in labels}, routes[columns]))
    if links is None:
        return blocks
    links = links.assign(
        link=link_names(links), capacity=links["capacity"].replace(float("inf"), None)
    )
    size = (links["delay"] * 1e12 if "delay" in links else 0) + links["flow"]
    shown, note = shortened(
        links, size, "longest queues or largest flows" if "delay" in links else "largest flows"
    )
    columns = [c for c in ("flow", "capacity", "time", "marginal_toll", "delay") if c in links]
    return [*blocks, number_grid({"link": shown["link"]}, shown[columns].astype(float), note)]


def link_names(links: pd.DataFrame) -> list[str]:
    turns = links.groupby(["from_node", "to_node"], sort=False).cumcount() + 1
    return list(map(link_name, links["from_node"], links["to_node"], turns))


def number_grid(labels: Mapping[str, Iterable[str]], numbers: pd.DataFrame, note: str = "") -> Grid:
    cells = [[number(value) for value in column] for _, column in numbers.items()]
    rows = list(zip(*labels.values(), *cells, strict=True))
    return Grid((*labels, *numbers.columns), rows, len(labels), note)


def anarchy_sentence(summary: Summary) -> str:
    return (
        f"The price of anarchy is {number(summary['price_of_anarchy'], 4)}: the user equilibrium "
        f"costs {number(summary['user_equilibrium_cost'])} in all, and the system optimum "
        f"{number(summary['total_cost'])}. Charging the marginal tolls would remove the difference."
    )


def _totals(summary: Summary) -> str:
    left = {"unreachable": summary["unreachable"], "within one node": summary["same_node"]}
    lost = "".join(f", {number(trips)} {what}" for what, trips in left.items() if trips)
    over, gap = summary["overloaded_links"], summary["relative_gap"]
    objective, time = (np.array(summary[key], float).item() for key in ("objective", "total_time"))
    return (
        f"{number(summary['trips'])} trips{lost}. Objective {number(objective, 6)}, "
        + ("" if gap is None else f"relative gap {small(gap)}, ")
        + f"total time {number(time)}."
        + (f" Over capacity: {count(over, 'link')}." if over else "")
    )
