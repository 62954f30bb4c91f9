"""The conditions of the models in which capacity is a cost, and loads may exceed it."""

from __future__ import annotations

import numpy as np

from .._types import Floats
from ..network._ragged import total
from ..network.routes._routes import Routes
from ..network.transit._crowding import crowded_service, line_delay, line_pressure, line_shares
from ..network.transit._network import Network
from ..network.transit._service import Service, effective_frequency, logit_shares
from ._certificate import Condition
from ._least_costs import least_costs
from ._logit import demand_met, loads_as_stated, logit_split, route_costs


def crowded_conditions(
    model: str, network: Network, flows: Floats, delays: Floats, stated_loads: Floats | None = None
) -> list[Condition]:
    """The flows must be the logit split at the costs that they themselves cause.

    ``delays``, the lines' added waits, matter only where effective frequencies set the shares.
    """
    routes, segments = network.routes, network.segments
    service, load = service_found(model, network, flows, delays)
    shares = logit_shares(network, route_costs(routes, service))[0]
    found = [demand_met(routes, flows), logit_split(network, flows, shares)]
    if network.settings.effective_frequencies:
        used, caused = effective_frequency(network, delays), service.frequency
        found.append(
            Condition(
                "effective frequencies",
                np.abs(used - caused) / segments.frequency,
                lambda a: (segments.name(a), f"{used[a]:.8g}, loads give {caused[a]:.8g}"),
            )
        )
    return found + loads_as_stated(segments, load, stated_loads)


def service_found(
    model: str, network: Network, flows: Floats, delays: Floats
) -> tuple[Service, Floats]:
    sections = network.sections
    riders = line_shares(network, delays) * (flows @ network.routes.incidence)[sections.section]
    load, boardings = sections.loads(riders).clip(0), total(sections.first, riders, len(delays))
    caused = line_delay(model, network, line_pressure(model, network, load, boardings))
    return crowded_service(model, network, sections, load, caused), load


def wardrop_conditions(
    network: Network, routes: Routes, flows: Floats, section_cost: Floats, penalty: float
) -> list[Condition]:
    """Every trip takes a cheapest route, where each transfer costs ``penalty`` more."""
    cost = routes.fixed_cost + routes.incidence @ section_cost
    charged = cost + penalty * routes.transfers
    least = least_costs(network, routes, section_cost, routes.least(charged), penalty)
    excess = flows * np.abs(charged - least[routes.pair])
    gap, worst = excess.sum() / max(flows @ cost, 1e-300), int(excess.argmax())
    found = f"costs {charged[worst]:.8g}, its pair's cheapest {least[routes.pair[worst]]:.8g}"
    return [
        demand_met(routes, flows),
        Condition("relative gap", np.array([gap]), lambda _: (routes.name(worst), found)),
    ]
