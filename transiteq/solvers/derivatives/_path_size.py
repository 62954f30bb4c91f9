"""How routes' path sizes change with the shares of common lines, and with running times."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._types import Floats
from ...network._ragged import owners, ranges, take, total
from ...network.transit._network import Network
from ..logit._loading import Loader

_PAIRS_AT_ONCE = 2_000


def path_size_slopes(network: Network, loader: Loader) -> list[sparse.csr_array]:
    """∂ln PS of each route by the share of each of the loader's rides, and by segments' minutes.

    PS = Σ_a t·x²/R over Σ_a t·x, where x is the route's use of segment a, and R that of its pair.
    """
    routes, minutes, size = network.routes, network.segments.minutes, len(network.segments)
    share, choices = network.sections.share[loader.rides], loader.choices
    first, length = loader.first.astype(int), (loader.past - loader.first).astype(int) * (share > 0)
    by_share, by_minutes = [], []
    for low in range(0, len(routes.pairs), _PAIRS_AT_ONCE):
        start, stop = routes.pair_ptr[low : low + _PAIRS_AT_ONCE + 1][[0, -1]]
        legs, count = slice(*choices.route_ptr[[start, stop]]), stop - start
        ptr, ride = take(loader.ride_ptr.astype(int), choices.leg_section[legs].astype(int))
        route = np.repeat((choices.leg_route[legs] - start)[owners(ptr)], length[ride]).astype(int)
        segment, ride = ranges(first[ride], length[ride]), np.repeat(ride, length[ride])

        # A cell is a route on a segment, and a place is a pair on a segment.
        cells, cell = np.unique(route * size + segment, return_inverse=True)
        route, segment = np.divmod(cells, size)
        places, place = np.unique(routes.pair[route + start] * size + segment, return_inverse=True)
        x, t = total(cell, share[ride], len(cells)), minutes[segment]
        own = x / total(place, x, len(places))[place]
        per_alone, per_whole = (_inverse(total(route, t * x * v, count))[route] for v in (own, 1))

        shape, every = (count, len(cells)), np.arange(len(cells))
        use = sparse.csr_array((np.ones(len(ride)), (cell, ride)), (len(cells), len(share)))
        rivals = sparse.csr_array(
            (np.ones(len(ride)), (place[cell], ride)), (len(places), len(share))
        )
        direct = sparse.csr_array((t * (2 * own * per_alone - per_whole), (route, every)), shape)
        shared = sparse.csr_array((t * own**2 * per_alone, (route, place)), (count, len(places)))
        by_share.append(direct @ use - shared @ rivals)
        longer = x * (own * per_alone - per_whole)
        by_minutes.append(sparse.csr_array((longer, (route, segment)), (count, size)))
    return [sparse.vstack(parts, format="csr") for parts in (by_share, by_minutes)]


def _inverse(values: Floats) -> Floats:
    return np.divide(1, values, np.zeros(len(values)), where=values > 0)
