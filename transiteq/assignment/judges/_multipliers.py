"""What a strict-capacity result says about how well its multipliers are known."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._display import count, listing
from ..._models import model_of
from ..._types import Floats
from ...network.transit._network import Network
from ...solvers import strict
from ...solvers._solution import Solution
from ...solvers.strict._interior import Shut, shut_routes
from ...solvers.strict._uniqueness import multiplier_ranges, nearly_the_same

_MOST_ROUTES, _MOST_STEPS = 50_000, 600  # for a second solve, which looks for another equilibrium
_NAMED = 20  # the most segments or routes in a summary


def how_well_known(
    model: str, network: Network, running: Network, solution: Solution, load: Floats, tol: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Columns of the segments' table and facts for the summary, of a result that certifies.

    ``running`` is the network held at the supply that the flows cause.
    """
    low, high, identified, full = multiplier_ranges(model, running, solution.delays, load, tol)
    facts: dict[str, Any] = {}
    unbounded = np.isinf(high).any() and not network.all_may_give_up
    if unbounded and (shut := shut_routes(model, running, full)):
        facts["no_finite_multiplier"] = _why_none_is_finite(network, shut)
    if (other := _usual_equilibrium(model, network, solution)) is not None:
        theirs = network.settings.wait_weight * other.delays
        apart = ~nearly_the_same(theirs.clip(low, high), theirs)
        low, high = np.where(
            apart, [np.minimum(low, theirs), np.maximum(high, theirs)], [low, high]
        )
        identified = identified & ~apart
        if apart.any():
            facts["other_equilibrium"] = float(np.abs(other.flows - solution.flows).max())
    return {"identified": identified, "multiplier_low": low, "multiplier_high": high}, facts


def _usual_equilibrium(model: str, network: Network, solution: Solution) -> Solution | None:
    """The one that Newton finds from no delay, if ``solution`` could be a distant other one."""
    is_that = "accepted" in solution.history and not solution.details.get("warm_start")
    if is_that or model_of(model).unique or len(network.routes) > _MOST_ROUTES:
        return None
    found = strict._newton.solve(network, model, tol=1e-9, max_iterations=_MOST_STEPS)
    return None if found.stopped else found


def _why_none_is_finite(network: Network, shut: Shut) -> dict[str, Any]:
    segments = [network.segments.name(a) for a in shut.segments[:_NAMED]]
    routes = [network.routes.name(r) for r in shut.routes[:_NAMED]]
    message = (
        f"No finite multiplier exists: riders with no way round exactly fill {listing(segments, 3)}"
        f", so every assignment that fits leaves {count(len(shut.routes), 'route')} empty "
        f"({listing(routes, 3)}). Logit gives every route some flow, and only an infinite delay "
        "takes it all away. The flows shown are right, but those delays are merely large enough "
        "for the tolerance. Add capacity there, or set give_up."
    )
    return {"segments": segments, "routes": routes, "message": message}
