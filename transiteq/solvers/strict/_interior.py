"""A proof that no finite delays solve a strict-capacity model, though its demand just fits.

Put prices d ≥ 0 on the segments. If the trips, each on its cheapest route at those prices, already
pay for every place (Σ T·least = Σ k·d), then every split that fits leaves the dearer routes empty.
Logit gives each route some flow, so only infinite delays do that.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._models import model_of
from ..._types import Bools, Ints
from ...network.transit._network import Network
from ._shortfall import section_prices

_MOST_ROUTES = 50_000  # of the pairs that cannot avoid a full segment
_EXACTLY = 1e-11


class Shut(NamedTuple):
    segments: Ints  # that are filled by riders with no way round
    routes: Ints  # that have no flow in any split that fits


def shut_routes(model: str, network: Network, full: Bools) -> Shut | None:
    """None if no such prices are found on the ``full`` segments."""
    routes, sections, capacity = network.routes, network.sections, network.segments.capacity[full]
    rides = routes.incidence @ sections.usage(sections.share)[:, np.flatnonzero(full)]
    captive = routes.least(rides.sum(axis=1)) > 0
    theirs, trips = np.flatnonzero(captive[routes.pair]), routes.pairs.trips
    if not 0 < len(theirs) <= _MOST_ROUTES:
        return None
    from scipy.optimize import linprog

    # The unknowns are the prices, and each captive pair's least. Make the others as dear as can be.
    pair = (np.cumsum(captive) - 1)[routes.pair[theirs]]
    least = sparse.csr_array((np.ones(len(theirs)), (np.arange(len(theirs)), pair)))
    paid_for = sparse.csr_array(np.append(capacity, -trips[captive])[None])
    found = linprog(
        np.append(-rides.sum(axis=0), least.sum(axis=0)),
        sparse.vstack((sparse.hstack((-rides[theirs], least)), paid_for)),
        np.zeros(len(theirs) + 1),
        bounds=[(0, 1)] * len(capacity) + [(0, None)] * least.shape[1],
    )
    if not found.success or found.fun > -1e-6:
        return None
    price = np.zeros(len(full))
    price[full] = found.x[: len(capacity)]
    any_line = np.full(len(sections), model_of(model).queues_shift_shares)
    cost = routes.incidence @ section_prices(sections, any_line, price)[0]
    cheapest = routes.least(cost)
    dearer = np.flatnonzero(cost > cheapest[routes.pair] + 1e-6)
    if not len(dearer) or trips @ cheapest < (1 - _EXACTLY) * (capacity @ price[full]):
        return None
    return Shut(np.flatnonzero(price > 1e-6), dearer)
