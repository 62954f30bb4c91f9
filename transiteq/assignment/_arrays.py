"""A scenario as the arrays that a solver of one's own needs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._types import Floats, Ints
from ..network.transit._network import Network
from ..scenario.transit._folder import ScenarioLike, as_scenario
from ._check import checkable
from ._growth import sets_for
from ._methods import find_method


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Arrays:
    """The data of the logit models. They are copies, so a solver may change them.

    With multipliers ``m`` on the segments, a route costs ``cost + delay_weight * (rides @ m)``
    under ``store-and-forward``; under ``boarding``, put ``boards`` for ``rides``. Route flows ``h``
    give the loads ``h @ rides``.
    """

    model: str
    pairs: pd.DataFrame  # the labels of each pair, route, section and segment
    routes: pd.DataFrame
    sections: pd.DataFrame
    segments: pd.DataFrame
    pair: Ints  # of each route. A pair's routes come together
    trips: Floats  # of each pair
    capacity: Floats  # of each segment; inf if it has no limit
    route_cost: Floats  # c: a route's cost outside its sections
    section_cost: Floats  # C: riding and waiting, with no delay
    route_sections: sparse.csr_array  # routes by sections
    segment_sections: sparse.csr_array  # segments by sections: the share that rides the segment
    boarding_sections: sparse.csr_array  # the same, for the share that boards it
    theta: float | Floats  # with user classes, one for each route
    delay_weight: float | Floats  # 1; with classes, the route's wait_weight over the scenario's
    wait_weight: float  # a multiplier is this times the delay in clock minutes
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
    """The routes, costs, trips and capacities of a scenario, on the choice sets of ``model``."""
    model = find_method(checkable(model)).model
    return arrays_of(sets_for(as_scenario(scenario), [model]).network, model)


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
