"""What a strict-capacity result says about how well its multipliers are known."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._display import count, listing
from ..._types import Floats
from ...network.transit._network import Network
from ...solvers.strict._interior import Shut, shut_routes
from ...solvers.strict._uniqueness import multiplier_ranges

_NAMED = 20  # the most segments or routes in a summary


def how_well_known(
    model: str, network: Network, delays: Floats, load: Floats, tol: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Columns of the segments' table and facts for the summary, of a result that certifies."""
    low, high, identified, full = multiplier_ranges(model, network, delays, load, tol)
    facts = {}
    unbounded = np.isinf(high).any() and not network.all_may_give_up
    if unbounded and (shut := shut_routes(model, network, full)):
        facts["no_finite_multiplier"] = _why_none_is_finite(network, shut)
    return {"identified": identified, "multiplier_low": low, "multiplier_high": high}, facts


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
