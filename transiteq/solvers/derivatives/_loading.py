"""How one loading of the network changes with its inputs, and with the unknowns y = (z, ρ, g).

With x a line's share of a section, φ the frequency that riders see, t the cost of the ride, s its
saving C − t, σ its attractiveness and F = Σ φσ:

    dC = dW/F + Σ x dt − Σ (φs/F) d ln φ
    d ln x = q − Σ x q,      q = d ln φ + (1 − σ)(dC − dt)/ε

The last term is there only where the rule is smoothed. Elsewhere attractive lines stay so.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Floats
from ...network._ragged import pointers, ranges, total
from ...network.transit._network import Network
from ..logit._loading import Loader
from ..strict._response import State
from ._graph import Graph, Term, pick, rows
from ._path_size import path_size_slopes


class Point(NamedTuple):
    """An equilibrium. Sections and rides are the loader's."""

    timetable: Network
    network: Network  # held at the supply that its riders cause
    loader: Loader
    state: State
    smoothing: float
    on_board: bool  # whether riders pay the delays of all the segments that they ride
    responds: bool  # whether the model has crowding and doors, and the network either


class Loading:
    """The ``graph`` of the changes, and the values of its outputs."""

    def __init__(self, point: Point, *, give_up_follows: bool, path_sizes_follow: bool) -> None:
        self._point, network, loader = point, point.network, point.loader
        segments, sections, routes = network.segments, network.sections, network.routes
        lines, size, classes = len(segments.line_ids), len(segments), len(network.classes)
        self.graph = Graph(
            **dict.fromkeys(("frequency", "felt", "door_loss", "g"), lines),
            **dict.fromkeys(("places", "seats", "minutes", "z", "rho"), size),
            **dict.fromkeys(("theta", "wait_weight", "walk_weight"), classes),
            **dict.fromkeys(("transfer_penalty", "give_up"), classes),
            ride_cost=len(sections.first),
            section_cost=len(sections),
            route_cost=len(routes),
            trips=len(routes.pairs),
            crowding_weight=1,
        )
        first, count = loader.first.astype(int), (loader.past - loader.first).astype(int)
        self._along = rows(pointers(count), ranges(first, count), size)
        self._boarded, self._section = (
            pick(first, size),
            pick(loader.ride_section, loader.n_sections),
        )
        self._line, self._ride_line = pick(segments.line, lines), pick(segments.line[first], lines)
        self._class = pick(sections.user_class[loader.sections], classes)
        self._legs = rows(loader.choices.route_ptr, loader.choices.leg_section, loader.n_sections)
        self._pair = pick(routes.pair, len(routes.pairs))
        self._user = pick(routes.pairs.user_class, classes)
        self._minutes = sections.minutes[loader.rides]
        self.values: dict[str, Floats] = {}

        self._supply()
        cost = self._sections()
        self._fixed_costs(give_up_follows=give_up_follows, path_sizes_follow=path_sizes_follow)
        self._routes(cost)
        self._loads()

    def _supply(self) -> None:
        """Relative changes of each line's frequency and each segment's places, and rides' costs."""
        point, define = self._point, self.graph.define
        planned, segments, loader = point.timetable.segments, point.network.segments, point.loader
        starts, size = segments.line_ptr[:-1], len(segments)
        define("planned", len(starts), (1 / planned.departures[starts], "frequency"))
        define("runs", len(starts), ("planned",), (-np.ones(len(starts)), "g"))
        define("room", size, (self._line, "runs"), (1 / planned.capacity, "places"))
        weight = segments.time_weight[segments.line]
        used = pick(loader.rides, self.graph.sizes["ride_cost"])
        define("ride", len(loader.rides), (used, "ride_cost"), (self._along, weight, "minutes"))

    def _felt(self, name: str, network: Network, departures: str) -> None:
        """d ln(the frequency that riders feel), by ride.

        A line that runs at exactly the long headway has a kink. Its ``felt`` is then the relative
        fall of its departures, if they fall.
        """
        segments, starts = network.segments, network.segments.line_ptr[:-1]
        headway = 60 / segments.departures[starts]
        at_kink = np.isclose(headway, segments.long_headway, rtol=1e-9)
        slope = segments.long_headway_factor * segments.frequency[starts] * headway / 60
        own = np.where((headway > segments.long_headway) & ~at_kink, slope, 1.0)
        terms = (self._ride_line, own, departures), (self._ride_line, at_kink * (1 - slope), "felt")
        self.graph.define(name, len(self._minutes), *terms)

    def _common_lines(self, name: str, seen: str, x: Floats, saving: Floats, wait: Floats) -> None:
        summed, size = self._section.T, self._point.loader.n_sections
        waiting = wait, self._class, "wait_weight"
        self.graph.define(name, size, waiting, (summed, x, "ride"), (summed, -saving, seen))

    def _fixed_lines(self, network: Network) -> tuple[Floats, Floats, Floats]:
        """Each ride's share and φs/F, and each section's clock wait, by the unsmoothed rule."""
        loader, sections = self._point.loader, network.sections
        cost, x = sections.uncrowded[0][loader.sections], sections.share[loader.rides]
        combined = self._section.T @ (sections.frequency[loader.rides] * (x > 0))
        saving = x * (cost[loader.ride_section] - self._minutes)
        return x, saving, 60 * network.settings.alpha / combined

    def _sections(self) -> Floats:
        """Define the changes of line shares and section costs. Returns the costs themselves."""
        point, graph, summed = self._point, self.graph, self._section.T
        network, loader, state = point.network, point.loader, point.state
        sections, segments, settings = network.sections, network.segments, network.settings
        x, rides, weight = state.share, len(state.share), sections.wait_weight[loader.sections]
        charge, charging = np.zeros(rides), list[Term]()

        self._felt("seen", network, "runs")
        if state.hesitation is None:
            self._common_lines("lines", "seen", *self._fixed_lines(network))
            graph.define("appeal", rides, ("seen",))
            paid, unit = self._along if point.on_board else self._boarded, 1 / settings.theta
            delay, ride_weight = (
                paid @ state.z * unit / settings.wait_weight,
                self._section @ weight,
            )
            charge += ride_weight * delay
            charging += [
                (ride_weight * unit / settings.wait_weight, paid, "z"),
                (delay, self._section, self._class, "wait_weight"),
            ]
            cost = sections.uncrowded[0][loader.sections]
        else:
            graph.add("seen", (-np.ones(rides), self._boarded, "z"))
            seen = (segments.frequency * np.exp(-state.z))[loader.first]
            combined = summed @ (seen * (1 - state.hesitation * point.smoothing))
            self._common_lines("lines", "seen", x, state.cost_slope, 60 * settings.alpha / combined)
            doubt = state.hesitation
            graph.define(
                "appeal", rides, ("seen",), (doubt, self._section, "lines"), (-doubt, "ride")
            )
            # The quickest line saves ε·softplus((C − t)/ε), and this is its inverse.
            quickest, eps = loader.ride_ptr[:-1], point.smoothing
            saving = state.cost_slope[quickest] * combined / seen[quickest]
            cost = self._minutes[quickest] + saving + eps * np.log(-np.expm1(-saving / eps))
        if point.responds and segments.held_crowding is not None:
            charge += self._along @ segments.held_crowding
            charging.append(self._crowding())
        graph.define("share", rides, (x, "appeal"), (-x, self._section, summed, x, "appeal"))
        graph.define("charge", rides, *charging)
        graph.define(
            "section",
            loader.n_sections,
            ("lines",),
            (summed, x, "charge"),
            (summed, charge, "share"),
            (pick(loader.sections, len(sections)), "section_cost"),
        )
        return cost + summed @ (x * charge)

    def _crowding(self) -> Term:
        """e = crowding_weight · minutes · ρ²."""
        segments, weight = (
            self._point.network.segments,
            self._point.network.settings.crowding_weight,
        )
        e, full = segments.held_crowding, segments.full_crowding
        assert e is not None
        load = self._point.loader.loads(
            self._point.state.share, self._point.state.split.section_flow
        )
        self.graph.define(
            "crowding",
            len(segments),
            (2 * np.sqrt(e * full), "rho"),
            (weight * segments.standing_at(load) ** 2, "minutes"),
            (sparse.csr_array(e[:, None] / weight), "crowding_weight"),
        )
        return self._along, "crowding"

    def _fixed_costs(self, *, give_up_follows: bool, path_sizes_follow: bool) -> None:
        """Define the change of each route's cost, with the parts that the empty network sets."""
        network, graph, loader = self._point.timetable, self.graph, self._point.loader
        routes, pair, user, rides = network.routes, self._pair, self._user, len(loader.rides)
        terms: list[Term] = [
            ("route_cost",),
            (routes.walk_minutes, pair, user, "walk_weight"),
            (routes.transfers * 1.0, pair, user, "transfer_penalty"),
            (routes.unserved * 1.0, pair, user, "give_up"),
        ]
        self._felt("listed", network, "planned")
        if path_sizes_follow and (beta := network.settings.path_size):
            # A generated route's extra minutes are −β/θ · ln PS.
            weight = -(network.generated / network.pair_theta)[routes.pair]
            x, summed = network.sections.share[loader.rides], self._section.T
            graph.define("mix", rides, (x, "listed"), (-x, self._section, summed, x, "listed"))
            by_share, by_minutes = path_size_slopes(network, loader)
            terms += [
                (weight * routes.extra_minutes, pair, user, "theta"),
                (weight * beta, by_share, "mix"),
                (weight * beta, by_minutes, "minutes"),
            ]
        graph.define("fixed", len(routes), *terms)
        terms = [("fixed",), (self._legs, "section")]
        if give_up_follows:  # it is a margin above the pair's cheapest route on the empty network
            self._common_lines("empty", "listed", *self._fixed_lines(network))
            graph.add("empty", (pick(loader.sections, len(network.sections)), "section_cost"))
            graph.define("empty_route", len(routes), ("fixed",), (self._legs, "empty"))
            cost = routes.fixed_cost + routes.incidence @ network.sections.cost
            best = np.lexsort((cost, routes.unserved, routes.pair))[routes.pair_ptr[:-1]]
            terms.append((routes.unserved * 1.0, pair, pick(best, len(routes)), "empty_route"))
        graph.define("route", len(routes), *terms)

    def _routes(self, section_cost: Floats) -> None:
        network, graph, flow = self._point.network, self.graph, self._point.state.split.flow
        routes, theta, trips = network.routes, network.pair_theta, network.routes.pairs.trips
        pair, user, count = self._pair, self._user, len(routes)
        cost = routes.fixed_cost + self._legs @ section_cost
        least = routes.least(cost)
        above = cost - least[routes.pair]
        odds = np.exp(-theta[routes.pair] * above)
        p = odds / (whole := routes.total(odds))[routes.pair]
        logsum = least - np.log(whole) / theta

        by_theta = above - routes.total(p * above)[routes.pair]
        graph.define("mean", len(trips), (pair.T, p, "route"))
        steep = flow * theta[routes.pair]
        graph.define(
            "route_flow",
            count,
            (-steep, "route"),
            (steep, pair, "mean"),
            (-flow * by_theta, pair, user, "theta"),
            (p, pair, "trips"),
        )
        spread = (routes.total(p * above) + least - logsum) / theta
        graph.define("logsum", len(trips), ("mean",), (spread, user, "theta"))
        whole_sum = pick(np.zeros(len(trips), int), 1).T
        graph.define("riders_cost", 1, (whole_sum, trips, "logsum"), (whole_sum, logsum, "trips"))
        graph.define("unserved", 1, (whole_sum, pair.T, routes.unserved * 1.0, "route_flow"))
        self.values |= {
            "route_flow": flow,
            "logsum": logsum,
            "riders_cost": np.array([trips @ logsum]),
            "unserved": np.array([flow @ routes.unserved]),
        }

    def _loads(self) -> None:
        """Flows on the lines, and the excesses that ``Coupled`` states."""
        point, graph, state, loader = self._point, self.graph, self._point.state, self._point.loader
        planned, segments, size = point.timetable.segments, point.network.segments, len(state.z)
        riders = state.split.section_flow[loader.ride_section]
        flowing = state.share, self._section, self._legs.T, "route_flow"
        graph.define("riding", len(riders), flowing, (riders, "share"))
        outputs = {
            "ride_flow": pick(loader.rides, graph.sizes["ride_cost"]),
            "load": self._along,
            "boardings": self._boarded,
            "alightings": pick(loader.past - np.uint32(1), size),
        }
        for name, matrix in outputs.items():
            graph.define(name, matrix.shape[1], (matrix.T, "riding"))
            self.values[name] = matrix.T @ (state.share * riders)

        load, lines = self.values["load"], len(segments.line_ids)
        graph.define("z_excess", size, (1 / segments.capacity, "load"), (-1 - state.excess, "room"))
        graph.define("rho_excess", size)
        graph.define("g_excess", lines)
        if not point.responds:
            return
        per_place, left = 1 / segments.standing_room, segments.departures / planned.departures
        standing = (load - segments.seats) * per_place
        places = np.where(per_place > 0, segments.capacity, 0)
        graph.add(
            "rho_excess",
            (per_place, "load"),
            (-standing * per_place * places, "room"),
            ((standing - 1) * per_place * segments.seats, self._line, "runs"),
            ((standing - 1) * per_place * left, "seats"),
            (-np.ones(size), "rho"),
        )
        starts = segments.line_ptr[:-1]
        boarded = total(segments.line, self.values["boardings"], lines) / planned.departures[starts]
        graph.add(
            "g_excess",
            (planned.door_loss / planned.departures[starts], self._line.T, "boardings"),
            (boarded, "door_loss"),
            (-planned.door_loss * boarded, "planned"),
            (-left[starts], "g"),
        )
