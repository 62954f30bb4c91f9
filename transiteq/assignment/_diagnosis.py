"""Say why a strict-capacity model has no solution, or where the search for one ran away."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._display import count, listing, number
from .._models import model_of
from .._types import Floats, Ints
from ..network.transit._network import Network
from ..network.transit._responsive import at_best
from ..network.transit._service import unit_delay
from ..results._record import NO_SOLUTION
from ..solvers.strict._existence import Impossibility
from .judges._doors import slowed_lines, whole_fleet

_REMEDY = "Set give_up (for example --set give_up=60) so that riders can go unserved."


def diagnose(
    model: str, network: Network, proof: Impossibility
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Facts for the summary of a run that has no solution, and tables of what is to blame."""
    pairs = network.routes.pairs
    short = _largest_first(proof.left, 1e-9 * pairs.trips)
    tight = _largest_first(proof.price, 1e-9)
    segments = network.segments.labels()
    segments = segments.assign(capacity=at_best(network).segments.capacity, price=proof.price)
    tables = {
        "bottlenecks": segments.iloc[tight],
        "uncarried": pairs.labels(short).assign(
            trips=pairs.trips[short], uncarried=proof.left[short]
        ),
    }
    facts = {
        "status": NO_SOLUTION,
        "uncarried": float(proof.left.sum()),
        "message": _explain(model, network, proof, tight, short),
    }
    return facts, {name: table.reset_index(drop=True) for name, table in tables.items()}


def _largest_first(values: Floats, above: Floats | float) -> Ints:
    chosen = np.flatnonzero(values > above)
    return chosen[np.argsort(-values[chosen].round(9), kind="stable")]


def _explain(model: str, network: Network, proof: Impossibility, tight: Ints, short: Ints) -> str:
    pairs, left = network.routes.pairs, f"{number(proof.left.sum())} trips/h"
    behind = [f"{pairs.name(w)} ({number(proof.left[w])})" for w in short[:5]]
    behind += [""] * (len(short) - len(behind))
    sentences = [f"{model} has no solution."]
    if stopped := whole_fleet(network):
        return f"{sentences[0]} {stopped}"
    if proof.crowded_out:
        taken = tight[proof.aboard[tight] > 1e-6 * network.segments.capacity[tight]]
        sentences.append(
            f"Riders can never board at {_stops(network, taken)}: vehicles arrive full, or too "
            f"nearly so, with riders whom no delay reaches. {left} are left behind."
            if len(taken)
            else f"Riders whom no delay reaches take the room at {_stops(network, tight)}, and "
            f"{left} are left behind."
        )
    else:
        sentences.append(f"At least {left} cannot be carried, however riders choose their routes.")
        if not model_of(model).queues_on_board:
            sentences.append(
                f"Some riders can never board at or before {_stops(network, tight)}, where "
                "vehicles are full."
            )
    names = [network.segments.name(a) for a in tight]
    sentences.append(f"{count(len(tight), 'bottleneck segment')}: {listing(names)}.")
    sentences.append(f"Pairs behind them, with trips/h left: {listing(behind)}.")
    sentences += [slowed_lines(network, tight), _scope(network, proof), _REMEDY]
    return " ".join(filter(None, sentences))


def _scope(network: Network, proof: Impossibility) -> str:
    """Which routes the proof covers."""
    if not network.generated.all():
        return "This holds only for the given routes; without routes.csv a solution may exist."
    if not network.may_grow:
        return (
            "This holds only for these choice sets, which do not grow; with route_search = "
            '"reasonable" and grow_routes = true a solution may exist.'
        )
    if proof.crowded_out:
        return "This holds for the choice sets as they grew, not for every set that could be given."
    return "This holds for every route within max_transfers and max_walk that does not double back."


def runaway_hint(model: str, network: Network, segments: pd.DataFrame) -> dict[str, Any]:
    """Where there is no proof: the stops at which a failed run's delays made no room."""
    delays, occupancy = segments["delay"].to_numpy(), segments["occupancy"].to_numpy()
    if model_of(model).queues_on_board:
        return {}
    z = unit_delay(model, network, delays)
    stuck = _largest_first(np.where(z > 20, occupancy - 1, 0), 1e-6)
    if not len(stuck):
        return {}
    aboard = ((segments["load"] - segments["boardings"]) / segments["capacity"]).to_numpy()
    taken = stuck[aboard[stuck] > 1e-6]
    why = ", where vehicles arrive with too little room" if len(taken) else ""
    hint = (
        f"No delay makes room for the riders at {_stops(network, taken if len(taken) else stuck)}"
        f"{why}. That suggests that no solution exists, but does not prove it. {_REMEDY}"
    )
    return {"hint": hint}


def overload_hint(network: Network, segments: pd.DataFrame) -> dict[str, Any]:
    """For a failed run of queue-wait: the stops at which more riders board than find room."""
    short = (segments["load"] - segments["capacity"]).clip(upper=segments["boardings"]).to_numpy()
    if not len(stuck := _largest_first(short, 1e-6 * network.segments.capacity)):
        return {}
    remedy = "Lower demand_factor, or add capacity there." if network.all_may_give_up else _REMEDY
    hint = (
        f"More riders board than find room at {_stops(network, stuck)}. Waits there grow as a "
        f"high power of the overload, too steeply to be solved for. {remedy}"
    )
    return {"hint": hint}


def _stops(network: Network, segments: Ints) -> str:
    table = network.segments.labels().iloc[segments]
    groups = table.groupby("from_stop", sort=False)["line"]
    return listing([f"stop {stop} ({listing(list(lines.unique()), 3)})" for stop, lines in groups])
