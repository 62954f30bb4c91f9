"""A scheme's account: the riders' gain in money, beside the operator's revenue and cost."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._display import listing, number
from ..._models import FARES, model_of
from ...results._result import Result
from ._gains import taste

ACCOUNTS = ("revenue", "vehicles", "vehicle_km", "operating_cost")
"""The totals of a line that are set side by side, where results have them."""

GAIN, PAID, NET = "riders' gain", "fares paid", "net"


def in_money(gains: pd.DataFrame, before: Result) -> pd.Series:
    """At the first side's values of time. Blank for a class that has none."""
    return gains["gain"] * taste(before, gains, "value_of_time") / 60


def money_table(
    gains: pd.DataFrame, lines: pd.DataFrame, results: Sequence[Result], annual_factor: float | None
) -> pd.DataFrame:
    """What each ``item`` adds to the net: a rise in cost is negative. Blank where it is unknown."""
    classes = gains["user_class"] if "user_class" in gains else pd.Series("", gains.index)
    by_class = gains["money"].groupby(classes.to_numpy()).sum(min_count=1)
    rows = [(GAIN, name, amount) for name, amount in by_class.items()]
    revenue = lines["revenue_change"].sum() if "revenue_change" in lines else np.nan
    if revenue and not any(FARES in model_of(result.model).settings for result in results):
        rows.append((PAID, "", -revenue))  # which such a model's gain leaves out
    cost = np.nan if uncosted(lines) else lines["operating_cost_change"].sum()
    rows += [("revenue", "", revenue), ("operating cost", "", 0.0 - cost)]
    rows.append((NET, "", sum(amount for *_, amount in rows)))
    table = pd.DataFrame(rows, columns=["item", "user_class", "amount"])
    return table.assign(per_year=table["amount"] * (annual_factor or np.nan))


def uncosted(lines: pd.DataFrame) -> list[str]:
    """The lines whose service changes, but which have no operating cost."""
    if "operating_cost_change" not in lines:
        return list(lines["line"])
    changes = lines[["vehicles_change", "vehicle_km_change"]].abs().max(axis=1) > 1e-9
    return list(lines["line"][changes & lines["operating_cost_change"].isna()])


def money_findings(
    money: pd.DataFrame, lines: pd.DataFrame, period: str, *, whole: bool
) -> list[str]:
    """``whole`` says that the gain leaves out no trips."""
    amounts = money.groupby("item")["amount"].agg(lambda values: values.sum(skipna=False))
    gain, cost, net = amounts[GAIN], -amounts["operating cost"], money.iloc[-1]
    changes = {"revenue": amounts["revenue"], "operating cost": cost}
    said = [f"{name} by {_signed(value)}" for name, value in changes.items() if abs(value) >= 0.005]
    if "vehicles_change" in lines and abs(fleet := lines["vehicles_change"].sum()) >= 0.05:
        said.append(f"the fleet by {_signed(fleet, 1)} vehicles")
    found = []
    if gain == gain:
        worth = f"{'gain' if gain >= 0 else 'loss'} is worth {number(abs(gain))}"
        found.append(f"In money {period}, the riders' {worth}.")
    if said:
        opening = "The scheme" if found else f"In money {period}, the scheme"
        found.append(f"{opening} changes {listing(said)}.")
    if abs(paid := amounts.get(PAID, 0)) >= 0.005:
        found.append(
            f"Riders pay {number(abs(paid))} {'more' if paid < 0 else 'less'} in fares, which "
            "this model's gain leaves out and the net counts."
        )
    if net.amount == net.amount:
        year = f", or {_signed(net.per_year, 0)} a year" if net.per_year == net.per_year else ""
        lacks = "" if whole else ", without the gain or loss of the trips that are left out"
        found.append(
            f"The net is {_signed(net.amount)}{year}{lacks}. No cost of building is counted."
        )
    elif gain != gain and (said or money["amount"][money["item"] == GAIN].notna().any()):
        found.append("For the riders' gain in money, give every class a value_of_time.")
    elif gain == gain:
        found.append(
            f"There is no net, since the service of {listing(uncosted(lines), 3)} has no operating "
            "cost. Give lines.csv a cost_per_hour or a cost_per_km."
        )
    return [" ".join(found)] if found else []


def _signed(value: float, digits: int = 2) -> str:
    return ("+" if value > 0 else "") + number(value, digits)
