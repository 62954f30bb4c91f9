"""How the network answers its loads: frequencies, flows, speeds, queues and waits."""

from __future__ import annotations

import numpy as np

from ..._types import Floats
from ...network._ragged import total
from ...network.multimodal._network import PUBLIC, ROUTES, MultimodalNetwork
from ._loading import Loaded
from ._queues import poisson_wait, series_wait

LEAST_SPEED = 1e-5


class Supply:
    """Each step of the capacity restraint, for both solvers to put together in their own way."""

    def __init__(self, network: MultimodalNetwork) -> None:
        self.network = network
        links, legs, operators = network.links, network.legs, network.operators
        kind = operators.kind[legs.operator]
        self.hours = operators.service_hours[legs.operator]
        self.occupancy = operators.occupancy[legs.operator]
        self.per_passenger = (kind <= PUBLIC) / self.occupancy  # vehicles
        follows = (kind == PUBLIC) & network.settings.needed_frequency
        self.routed, self.unrouted = np.flatnonzero(kind == ROUTES), np.flatnonzero(follows)
        self.min_wait = network.empty().wait
        self.random = follows  # where passengers come without regard to a timetable
        self.random[self.routed] = ~network.routes.scheduled[legs.route[self.routed]]
        self.staying = np.flatnonzero(~network.moves.boards)

        self.roads = at = np.flatnonzero(np.isfinite(links.capacity) & (links.free_speed > 0))
        self.free_hours = links.length[at] / links.free_speed[at]
        self._rho = np.arccosh(1 / (1 - links.speed_drop[at]))
        self._power = np.log(np.arccosh(1 / (1 - links.max_drop[at])) / self._rho)
        self._power /= np.log(links.max_drop_at[at])

    def passengers(self, loaded: Loaded) -> tuple[Floats, Floats]:
        """The load of each leg, and its boardings."""
        moves, on_move, legs = self.network.moves, loaded.passengers, len(self.network.legs)
        return total(moves.target, on_move, legs), total(moves.target, on_move * moves.boards, legs)

    def least_frequency(self) -> Floats:
        """Of each leg. A service that follows demand runs at least once in the period."""
        frequency, routes = np.zeros(len(self.hours)), self.network.routes
        route = self.network.legs.route[self.routed]
        once = np.minimum(1 / self.hours[self.routed], routes.max_frequency[route])
        least = routes.min_frequency[route]
        frequency[self.routed] = np.where(least > 0, least, once)
        frequency[self.unrouted] = 1 / self.hours[self.unrouted]
        return frequency

    def frequency(self, loaded: Loaded, load: Floats) -> Floats:
        """Of each leg: what its operator offers for these loads."""
        network, routes, legs = self.network, self.network.routes, self.network.legs
        frequency, needed = self.least_frequency(), load / (self.occupancy * self.hours)
        most = np.zeros(len(network.operators))
        np.maximum.at(most, legs.operator[self.unrouted], needed[self.unrouted])
        at = self.unrouted
        frequency[at] = np.maximum(frequency[at], most[legs.operator[at]])

        at, route, count = self.routed, legs.route[self.routed], len(routes)
        income = total(network.moves.target, loaded.income, len(legs))[at]
        unpaid = 0.0 if network.settings.tranus_quirks else load[at]
        weight = np.where(total(route, income, count)[route] > 0, income, unpaid)
        wanted = total(route, weight * needed[at], count)
        wanted /= np.maximum(total(route, weight, count), 1e-300)
        peak = np.zeros(count)
        np.maximum.at(peak, route, needed[at])
        wanted = np.where(routes.min_frequency > 0, wanted, peak) / routes.target_occupancy
        wanted = np.clip(wanted[route], frequency[at], routes.max_frequency[route])
        fleet = np.where(routes.max_frequency > routes.min_frequency, routes.fleet, np.inf)
        round_trip = total(route, loaded.legs.hours[at], count)[route]
        frequency[at] = np.minimum(wanted, fleet[route] / round_trip)
        return frequency

    def vehicles(self, loaded: Loaded, frequency: Floats) -> tuple[Floats, Floats]:
        """Those on each leg, and those that make each of the moves in ``staying``."""
        moves, routed = self.network.moves, self.routed
        on_move = (loaded.passengers + loaded.empties) * self.per_passenger[moves.target]
        timetabled = np.zeros(len(frequency))
        timetabled[routed] = frequency[routed] * self.hours[routed]
        through = (on_move + timetabled[moves.target])[self.staying]
        return total(moves.target, on_move, len(frequency)) + timetabled, through

    def flow(self, vehicles: Floats) -> Floats:
        legs = self.network.legs
        return total(legs.link, vehicles * legs.equivalent_vehicles, len(self.network.links))

    def queue(self, flow: Floats) -> Floats:
        """The hours in each link's queue."""
        links, at, queue = self.network.links, self.roads, np.zeros(len(flow))
        rate = links.speed_drop[at] / self.free_hours
        arrivals = flow[at] / links.capacity_factor[at]
        queue[at] = poisson_wait(arrivals / rate, links.capacity[at] / rate, rate)
        return queue

    def spillback(self, through: Floats, flow: Floats, queued: Floats) -> Floats:
        """Each link's part of the ``queued`` vehicles of the links that follow it."""
        legs, moves = self.network.legs, self.network.moves
        left, entered = moves.source[self.staying], moves.target[self.staying]
        each = (queued / np.maximum(flow, 1e-300))[legs.link[entered]]
        return total(legs.link[left], through * legs.equivalent_vehicles[entered] * each, len(flow))

    def slowdown(self, vehicles: Floats) -> Floats:
        """Free speed over speed, for the equivalent ``vehicles`` that flow or queue on a link."""
        links, at, slowdown = self.network.links, self.roads, np.ones(len(vehicles))
        ratio = vehicles[at] / (links.capacity[at] * links.capacity_factor[at])
        curve = np.cosh(np.minimum(self._rho * ratio**self._power, 100.0))
        slowdown[at] = np.minimum(curve, links.free_speed[at] / LEAST_SPEED)
        return slowdown

    def free_places(self, load: Floats, boardings: Floats, frequency: Floats) -> Floats:
        """In each vehicle that reaches a leg in ``routed``, once passengers have left it."""
        at = self.routed
        return self.occupancy[at] - (load - boardings)[at] / (frequency * self.hours)[at]

    def base_wait(self, frequency: Floats) -> Floats:
        """Of each leg, if there is room for all."""
        wait = self.min_wait.copy()
        wait[self.random] += 0.5 / frequency[self.random]
        return wait

    def wait(self, boardings: Floats, free: Floats, frequency: Floats, ramp: float = 0.0) -> Floats:
        """Of each leg. A vehicle that arrives full counts as having one free place."""
        at, wait = self.routed, self.base_wait(frequency)
        stop = boardings[at] / (frequency * self.hours)[at], np.maximum(free, 1.0), frequency[at]
        series = self.network.settings.wait == "queue"
        wait[at] += series_wait(*stop) if series else poisson_wait(*stop, ramp)
        return wait
