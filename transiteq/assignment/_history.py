"""The table ``history``: a solver's own columns, its seconds, and the certificate's error."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._threads import run_tasks, thread_count, threads
from ..certificates._certificate import certify
from ..certificates._logit import route_costs
from ..network.transit._service import logit_shares, service_under, settled_delay
from ..solvers._solution import Iterate, Loading, Run
from ._methods import judge_of

_WORK, _FEWEST = 5_000_000, 6  # iterates × routes that are measured; and the fewest iterates
_SLOW_WORK = 200_000  # iterates × their numbers, where the certificate is slow
_MANY_ROUTES = 100_000  # past which two iterates are measured at once; more would need more memory
_FIRST = ("iteration", "seconds", "error", "residual")

R = TypeVar("R", bound=Run)


def history_of(network: Any, model: str, run: Run, last_error: float) -> Callable[[], pd.DataFrame]:
    """Makes the table. Measuring can take longer than solving, so it waits until it is asked."""
    history = run.history
    if run.details.get("changed"):  # the model's certificate does not apply to its iterates
        history = history | {"iterate": []}
    return partial(_table, network, model, history, run.solve_seconds, last_error)


def measured_by(run: R, error_of: Callable[[Any], float]) -> R:
    """For a model whose certificate needs more than the network, and is slow."""
    kept = run.history.get("iterate", [])
    rows = [row for row, iterate in enumerate(kept) if iterate is not None]
    if not rows:
        return run
    most = max(_SLOW_WORK // sum(np.size(part) for part in kept[rows[0]]), _FEWEST)
    due = set(rows[:: -(-len(rows) // most)])
    later = [partial(error_of, x) if row in due else None for row, x in enumerate(kept)]
    return replace(run, history=run.history | {"iterate": later})


def _table(
    network: Any, model: str, history: dict[str, Any], seconds: float, last_error: float
) -> pd.DataFrame:
    own = {name: column for name, column in history.items() if name != "iterate"}
    table = pd.DataFrame(own)
    table = table.reindex(columns=list(dict.fromkeys([*_FIRST, *table])))
    if table.empty:
        return table
    error = table["error"].to_numpy(float, copy=True)
    kept = [(i, x) for i, x in enumerate(history.get("iterate", [])[:-1]) if x is not None]
    side_by_side = False
    if kept and isinstance(kept[0][1], Iterate | Loading):
        most = max(_WORK // len(network.routes), _FEWEST)
        kept, side_by_side = kept[:: -(-len(kept) // most)], len(network.routes) > _MANY_ROUTES

    def measure(index: int) -> None:
        with np.errstate(all="ignore"):  # an iterate may hold any number
            error[kept[index][0]] = _error(network, model, kept[index][1])

    with threads(min(thread_count(), 2) if side_by_side else 1):
        run_tasks(measure, len(kept))
    error[-1] = last_error
    if np.isnan(table["seconds"].iloc[-1]):
        table.loc[len(table) - 1, "seconds"] = seconds
    return table.assign(error=error, residual=table["residual"] if "residual" in own else error)


def _error(network: Any, model: str, iterate: Any) -> float:
    judge = judge_of(model)
    iterate = iterate() if callable(iterate) else iterate
    if isinstance(iterate, float):
        return iterate
    if isinstance(iterate, Run):
        return judge.judge(network, model, iterate, np.inf).certificate.residual
    if isinstance(iterate, Loading):
        routes, delays = network.routes, settled_delay(model, network, iterate.z)
        costs = route_costs(routes, service_under(model, network, delays))
        flows = routes.pairs.trips[routes.pair] * logit_shares(network, costs)[0]
        iterate = Iterate(flows, delays)
    return certify(judge.conditions(model, network, *iterate), np.inf).residual
