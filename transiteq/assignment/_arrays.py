"""A scenario as the arrays that a solver of one's own needs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._models import model_of
from .._progress import warn
from .._types import Floats, Ints
from ..network.transit._network import Network
from ..scenario.transit._folder import ScenarioLike, as_scenario
from ._growth import sets_for
from ._methods import find_method
from .check._check import checkable


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Arrays:
    """The data of a logit model, from `arrays`. They are copies, so a solver may change them.

    With multipliers ``m`` on the segments, a route costs ``cost + delay_weight * (rides @ m)``
    under ``store-and-forward``; under ``boarding``, put ``boards`` for ``rides``. Route flows ``h``
    give the loads ``h @ rides``. Costs are in in-vehicle minutes, and flows in trips an hour.

    Attributes
    ----------
    model : str
        The model whose choice sets these are.
    pairs, routes, sections, segments : pandas.DataFrame
        The labels of each, in the order of the arrays.
    pair : numpy.ndarray
        The index of each route's pair. A pair's routes come together.
    trips : numpy.ndarray
        Of each pair.
    capacity : numpy.ndarray
        Places an hour on each segment; ``inf`` if it has no limit.
    route_cost : numpy.ndarray
        The cost of each route outside its sections: walks, penalties and the like.
    section_cost : numpy.ndarray
        Riding and waiting on each section, with no delay.
    route_sections : scipy.sparse.csr_array
        Routes by sections: 1 where the route uses the section.
    segment_sections, boarding_sections : scipy.sparse.csr_array
        Segments by sections: the share of the section's riders who ride the segment, or board it.
    theta : float or numpy.ndarray
        The logit's dispersion. With user classes, there is one for each route.
    delay_weight : float or numpy.ndarray
        1; with user classes, each route's ``wait_weight`` over the scenario's.
    wait_weight : float
        A multiplier is this times the delay in clock minutes.

    Examples
    --------
    The loads of plain logit, which overloads two segments:

    >>> import numpy as np
    >>> import transiteq as te
    >>> data = te.arrays("fictitious-2")
    >>> weight = np.exp(-data.theta * data.cost)
    >>> flows = weight * (data.trips / np.bincount(data.pair, weight))[data.pair]
    >>> int((flows @ data.rides > data.capacity).sum())
    2
    """

    model: str
    pairs: pd.DataFrame
    routes: pd.DataFrame
    sections: pd.DataFrame
    segments: pd.DataFrame
    pair: Ints
    trips: Floats
    capacity: Floats
    route_cost: Floats
    section_cost: Floats
    route_sections: sparse.csr_array
    segment_sections: sparse.csr_array
    boarding_sections: sparse.csr_array
    theta: float | Floats
    delay_weight: float | Floats
    wait_weight: float
    _listener: Callable[[Any, Any, int | None], None] | None = None

    @property
    def cost(self) -> Floats:
        """The whole cost of each route, with no delay."""
        return self.route_cost + self.route_sections @ self.section_cost

    @property
    def rides(self) -> sparse.csr_array:
        """Routes by segments: the share of the route's riders who ride the segment."""
        return sparse.csr_array(self.route_sections @ self.segment_sections.T)

    @property
    def boards(self) -> sparse.csr_array:
        """Routes by segments: the share of the route's riders who board the segment."""
        return sparse.csr_array(self.route_sections @ self.boarding_sections.T)

    def report(self, flows: Any, multipliers: Any, iteration: int | None = None) -> None:
        """Hand over an iterate, so that it gets a row in the result's ``history``.

        The time that this takes is not counted in your solver's seconds. Outside `compare` and
        `study` it does nothing.

        Parameters
        ----------
        flows : array_like
            Trips an hour on each route.
        multipliers : array_like
            Of each segment, in in-vehicle minutes.
        iteration : int, optional
            Its number. By default, reports are counted from 0.

        Examples
        --------
        >>> import numpy as np
        >>> import transiteq as te
        >>> def even_split(data):
        ...     flows = (data.trips / np.bincount(data.pair))[data.pair]
        ...     data.report(2 * flows, np.zeros(len(data.capacity)))
        ...     return flows, np.zeros(len(data.capacity))
        >>> comparison = te.compare("fictitious-2", [even_split])
        >>> comparison["store-and-forward:even_split"].history["iteration"].tolist()
        [0, 1]
        """
        if self._listener is not None:
            self._listener(flows, multipliers, iteration)

    def __repr__(self) -> str:
        sizes = (
            f"{len(getattr(self, n)):,} {n}" for n in ("pairs", "routes", "sections", "segments")
        )
        return f"<Arrays for {self.model}: {', '.join(sizes)}>"


def arrays(scenario: ScenarioLike, model: str = "store-and-forward") -> Arrays:
    """A scenario as the NumPy and SciPy arrays that a solver of your own needs.

    Parameters
    ----------
    scenario : Scenario, str or path
        A scenario, its folder, or the name of an example.
    model : str
        A model with choice sets. The routes are those on which it is solved, since congestion
        can add routes.

    Returns
    -------
    Arrays
        Costs, trips, capacities, and which routes use which segments.

    Examples
    --------
    >>> import transiteq as te
    >>> data = te.arrays("fictitious-2")
    >>> data
    <Arrays for store-and-forward: 2 pairs, 5 routes, 8 sections, 7 segments>
    >>> data.trips.tolist()
    [500.0, 600.0]
    """
    model = find_method(checkable(model)).model
    network = sets_for(as_scenario(scenario), [model]).network
    if model_of(model).is_strict and network.segments.responds:
        warn(
            "The arrays are those of the empty network, without crowding or time at the doors. "
            "Give your function to compare or study, which call it again until both settle."
        )
    return arrays_of(network, model)


def arrays_of(network: Network, model: str) -> Arrays:
    routes, sections, settings = network.routes, network.sections, network.settings
    used, ids, classes = np.flatnonzero(routes.uses), network.stops.ids, network.classes
    labels = pd.DataFrame(
        {"from_stop": ids[sections.start[used]], "to_stop": ids[sections.end[used]]}
    )
    if classes.named:
        labels["user_class"] = classes.names[sections.user_class[used]]
    share = sections.share * routes.uses[sections.section]
    rides, boards = (
        sparse.csr_array(sections.usage(share, boarding=b)[used].T) for b in (False, True)
    )
    weight = network.pair_wait_weight[routes.pair] / settings.wait_weight
    return Arrays(
        model=model,
        pairs=routes.pairs.labels(),
        routes=routes.labels(),
        sections=labels,
        segments=network.segments.labels(),
        pair=routes.pair.copy(),
        trips=routes.pairs.trips.copy(),
        capacity=network.segments.capacity.copy(),
        route_cost=routes.fixed_cost.copy(),
        section_cost=sections.cost[used],
        route_sections=routes.incidence[:, used],
        segment_sections=rides,
        boarding_sections=boards,
        theta=network.pair_theta[routes.pair] if classes.named else settings.theta,
        delay_weight=weight if classes.named else 1.0,
        wait_weight=settings.wait_weight,
    )
