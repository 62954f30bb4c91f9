"""The fares of a feed that are flat: the same for every ride on a route."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._display import count, listing
from ._feed import Account, Feed

_BY_ZONE = ("origin_id", "destination_id", "contains_id")


def flat_fares(feed: Feed, routes: pd.DataFrame, account: Account) -> pd.DataFrame:
    """``fare, currency, transfers`` for those of a feed's ``routes`` that have a flat fare.

    A fare whose rules name a route comes before one without rules, and of several the cheapest.
    """
    table = feed.table("fare_attributes.txt", ("fare_id",), required=False)
    fares = pd.DataFrame(
        {
            "fare_id": table.text("fare_id"),
            "fare": table.numbers("price", []),
            "currency": [code.upper() for code in table.text("currency_type")],
            "transfers": table.text("transfers") != "0",  # blank is any number
            "seller": table.text("agency_id"),
        },
        dtype=object,
    ).astype({"fare": float, "transfers": bool})
    unpriced = fares["fare_id"][fares["fare"].isna()]
    account.leave(unpriced.tolist(), "fare", "its price is not a number of 0 or more")
    table = feed.table("fare_rules.txt", ("fare_id",), required=False)
    rules = pd.DataFrame({name: table.text(name) for name in ("fare_id", "route_id")}, dtype=object)
    rules["zoned"] = np.any([table.text(column) != "" for column in _BY_ZONE], axis=0)
    account.leave(
        rules["fare_id"][rules["zoned"]].tolist(), "fare rule", "not read: it depends on zones"
    )
    strays = rules["fare_id"][~rules["zoned"] & ~rules["fare_id"].isin(fares["fare_id"])]
    account.leave(strays.tolist(), "fare rule", "fare_attributes.txt does not have its fare")
    products = feed.table("fare_products.txt", ("fare_product_id",), required=False)
    account.leave(products.text("fare_product_id"), "fare product", "not read: GTFS-Fares v2")

    fares = fares.dropna(subset="fare").merge(rules.drop_duplicates(), "left", "fare_id")
    fares["named"] = fares["route_id"].fillna("") != ""
    own = routes[["id", "agency"]].astype(object).rename_axis("route").reset_index()
    offers = pd.concat(
        [
            own.merge(
                fares[fares["named"]].astype({"route_id": object}),
                left_on="id",
                right_on="route_id",
            ),
            own.merge(fares[~fares["named"]], "cross"),
        ]
    )
    others = (
        (offers["seller"] != offers["agency"]) & (offers["seller"] != "") & (offers["agency"] != "")
    )
    offers = offers[offers["named"] | ~others]
    zoned = offers["zoned"].eq(True)
    offers = offers[~zoned & (offers["named"] | ~offers["route"].isin(offers["route"][zoned]))]
    best = offers.sort_values(["named", "fare"], ascending=[False, True]).drop_duplicates("route")
    return best.set_index("route")[["fare", "currency", "transfers"]]


def fares_of_lines(fares: pd.DataFrame, route: pd.Series, account: Account) -> pd.Series:
    """The fare of each line, in the one currency that most have. NaN if it has none."""
    own = fares.reindex(route).set_axis(route.index)
    if own["fare"].isna().all():
        return own["fare"]
    currency = own["currency"].mode()[0]
    foreign = own["fare"].notna() & (own["currency"] != currency)
    account.leave(own["currency"][foreign].tolist(), "fare", f"not in {currency}, as most are")
    fare = own["fare"].mask(foreign)
    prices = listing([f"{price:.10g}" for price in sorted(fare.dropna().unique())])
    account.notes.append(
        f"Flat fares of {prices} {currency} are paid at each boarding of "
        f"{count(int(fare.count()), 'line')}, out of {len(fare):,}."
    )
    if own["transfers"][fare > 0].any():
        account.notes.append("The feed's tickets allow changes: for that, set transfer_discount.")
    return fare
