"""The transit models of the manual, in plain loops over the raw tables.

Solvers and certificates take common lines, fares, class weights and route costs from the same
code, so a slip there would certify. This file imports nothing from the package.
"""

import math
from collections import defaultdict
from functools import cache
from itertools import pairwise
from typing import NamedTuple

EPSILON = 0.01


class Ride(NamedTuple):
    """One line's way from one stop to another. A segment is (line, its place on the line)."""

    line: str
    segments: list
    minutes: float
    fare: float


class Trip(NamedTuple):
    """A route of a result, with what it costs apart from its rides."""

    pair: tuple
    flow: float
    sections: list  # (class, from, to)
    walk: float
    discount: float
    fixed: float


class Offer(NamedTuple):
    """What a section offers. Waits and delays are by the clock, costs in in-vehicle minutes."""

    cost: float
    shares: dict  # by line
    wait: float
    delay: float = 0.0
    crowding: float = 0.0


def given(row, column, otherwise=0.0):
    value = row.get(column)
    return otherwise if value is None or value != value else value


class Oracle:
    """``tables`` are lists of rows, and ``settings`` names every setting that is used."""

    def __init__(self, tables, settings):
        self.settings = settings
        self.lines = {row["line"]: row for row in tables["lines"]}
        self.calls = {n: [c for c in tables["line_stops"] if c["line"] == n] for n in self.lines}
        self.stops = {row["stop"]: row for row in tables.get("stops", [])}
        self.classes = {row["user_class"]: row for row in tables.get("classes", [])}
        self.segments = [(n, i) for n, calls in self.calls.items() for i in range(len(calls) - 1)]
        self.walks = {(w["from_stop"], w["to_stop"]): w["minutes"] for w in tables.get("walks", [])}
        for row in tables.get("connectors", []):
            self.walks[row["zone"], row["stop"]] = row["minutes"]
            self.walks[row["stop"], row["zone"]] = row["minutes"]
        self.trips = defaultdict(float)
        for row in tables["demand"]:
            pair = row.get("user_class"), row["origin"], row["destination"]
            self.trips[pair] += row["trips"] * settings["demand_factor"]
        self.timetable = {name: line["frequency"] for name, line in self.lines.items()}
        self.rides = cache(self.rides)

    def taste(self, user_class, name):
        return given(self.classes.get(user_class, {}), name, self.settings[name])

    def minutes_of_money(self, user_class, money):
        value = self.taste(user_class, "value_of_time")
        return 0.0 if value is None else 60 * money / value

    def segment_minutes(self, segment):
        line, i = segment
        return self.calls[line][i + 1]["minutes"]

    def capacity(self, line, frequency):
        return frequency[line] * given(self.lines[line], "vehicle_capacity", math.inf)

    def felt(self, frequency):
        """The frequency by which riders wait and share."""
        headway, long = 60 / frequency, self.settings.get("long_headway") or math.inf
        if headway > long:
            headway = long + self.settings["long_headway_factor"] * (headway - long)
        return 60 / headway

    def after_doors(self, boardings):
        """Each line's frequency: its fleet over its cycle, with the time at the doors."""
        frequency = {}
        for name, line in self.lines.items():
            cycle = given(line, "layover")
            cycle += sum(call["minutes"] + given(call, "dwell") for call in self.calls[name])
            fleet = line["frequency"] * cycle / 60
            seconds = given(line, "door_seconds", self.settings.get("door_seconds", 0))
            standing = seconds * sum(n for (own, _), n in boardings.items() if own == name) / 3600
            frequency[name] = (fleet - standing) * 60 / cycle
        return frequency

    def crowding(self, segment, load, frequency):
        seats = frequency[segment[0]] * given(self.lines[segment[0]], "seats")
        capacity = self.capacity(segment[0], frequency)
        if load[segment] <= seats or capacity in (seats, math.inf):
            return 0.0
        standing = (load[segment] - seats) / (capacity - seats)
        return self.segment_minutes(segment) * self.settings.get("crowding_weight", 0) * standing**2

    def with_crowding(self, section, offer, crowding):
        paid = sum(
            offer.shares.get(ride.line, 0) * sum(crowding[a] for a in ride.segments)
            for ride, _ in self.rides(section)
        )
        return offer._replace(cost=offer.cost + paid, crowding=paid)

    def rides(self, section):
        """Each line's quickest ride, with its cost to the class."""
        user_class, start, end = section
        found = []
        for name, calls in self.calls.items():
            line, ways = self.lines[name], []
            for i, on in enumerate(calls):
                for j, off in enumerate(calls):
                    joins = i < j and (on["stop"], off["stop"]) == (start, end)
                    if joins and on.get("can_board", True) and off.get("can_alight", True):
                        passed = calls[i + 1 : j + 1]
                        minutes = sum(call["minutes"] for call in passed)
                        minutes += sum(given(call, "dwell") for call in passed[:-1])
                        fare = given(line, "fare") + sum(given(call, "fare") for call in passed)
                        ways.append(Ride(name, [(name, k) for k in range(i, j)], minutes, fare))
            if ways:
                ride = min(ways, key=lambda way: (round(way.minutes, 9), len(way.segments)))
                cost = given(line, "time_weight", 1) * ride.minutes
                cost += given(line, "boarding_penalty")
                found.append((ride, cost + self.minutes_of_money(user_class, ride.fare)))
        return found

    def trip(self, row):
        """Read a row of a result's routes. ``fixed`` leaves out giving up and path size."""
        user_class, words = row.get("user_class"), row["route"].split()
        legs = list(zip(words[:-2:2], words[1::2], words[2::2], strict=True))
        sections = [(user_class, start, end) for start, how, end in legs if how == ">"]
        walk = sum(self.walks[start, end] for start, how, end in legs if how == "~")
        for (_, before, stop), (_, after, _) in pairwise(legs):
            if before == after == ">":
                walk += given(self.stops.get(stop, {}), "transfer_minutes")
        fares = [given(line, "fare") for line in self.lines.values()]
        penalty = discount = 0.0
        for section in sections[1:]:
            penalty += self.taste(user_class, "transfer_penalty")
            penalty += given(self.stops.get(section[1], {}), "transfer_penalty")
            if all(given(self.lines[ride.line], "fare") > 0 for ride, _ in self.rides(section)):
                discount += min([self.settings["transfer_discount"], *filter(None, fares)])
        fixed = self.taste(user_class, "walk_weight") * walk + penalty
        fixed -= self.minutes_of_money(user_class, discount)
        pair = user_class, row["origin"], row["destination"]
        return Trip(pair, row["flow"], sections, walk, discount, fixed)

    def on_lines(self, section, frequency):
        """The offer to riders who take the first vehicle of the given lines."""
        combined = sum(frequency.values())
        shares = {line: each / combined for line, each in frequency.items()}
        wait = 60 * self.settings["alpha"] / combined
        riding = sum(shares.get(ride.line, 0) * cost for ride, cost in self.rides(section))
        return Offer(self.taste(section[0], "wait_weight") * wait + riding, shares, wait)

    def empty(self, section):
        """The best of all sets of lines, found without the rule that takes the fastest first."""
        sets = [{}]
        for ride, _ in self.rides(section):
            sets += [lines | {ride.line: self.felt(self.timetable[ride.line])} for lines in sets]
        offers = [self.on_lines(section, lines) for lines in sets[1:]]
        return min(offers, key=lambda offer: (round(offer.cost, 8), len(offer.shares)))

    def effective(self, frequency, delay):
        return 1 / (1 / self.felt(frequency) + delay / (60 * self.settings["alpha"]))

    def strict(self, model, section, delay, frequency):
        """A section's offer under a strict model, at the segments' delays."""
        weight, rides = self.taste(section[0], "wait_weight"), self.rides(section)
        if model == "effective-frequency":
            return self._smoothed(section, delay, frequency)
        lines = {line: self.felt(frequency[line]) for line in self.empty(section).shares}
        offer, paid = self.on_lines(section, lines), 0.0
        for ride, _ in rides:
            charged = {"store-and-forward": ride.segments, "boarding": ride.segments[:1]}[model]
            paid += offer.shares.get(ride.line, 0) * sum(delay[a] for a in charged)
        return offer._replace(cost=offer.cost + weight * paid, delay=paid)

    def _smoothed(self, section, delay, frequency):
        weight, alpha = self.taste(section[0], "wait_weight"), self.settings["alpha"]
        rides = self.rides(section)
        seen = {r.line: self.effective(frequency[r.line], delay[r.segments[0]]) for r, _ in rides}

        def softplus(u):
            return max(u, 0) + math.log1p(math.exp(-abs(u)))

        def saving(cost):
            return sum(seen[r.line] * EPSILON * softplus((cost - t) / EPSILON) for r, t in rides)

        low, high = 0.0, 1.0
        while saving(high) < 60 * alpha * weight:
            low, high = high, 2 * high
        while low < (cost := (low + high) / 2) < high:
            low, high = (cost, high) if saving(cost) < 60 * alpha * weight else (low, cost)
        taken = {r.line: math.exp(-softplus((t - cost) / EPSILON)) for r, t in rides}
        combined = sum(seen[line] * taken[line] for line in seen)
        undelayed = sum(self.felt(frequency[line]) * taken[line] for line in seen)
        shares = {line: seen[line] * taken[line] / combined for line in seen}
        late = 60 * alpha * (1 / combined - 1 / undelayed)
        riding = sum(shares[r.line] * t for r, t in rides)
        return Offer(cost, shares, (cost - riding) / weight - late, late)

    def shared(self, section, delay):
        """Under a model with capacity as a cost: the offer before that cost is added."""
        empty = self.empty(section)
        if not self.settings["effective_frequencies"]:
            return empty
        seen = {
            ride.line: self.effective(self.timetable[ride.line], delay[ride.segments[0]])
            for ride, _ in self.rides(section)
            if ride.line in empty.shares
        }
        offer = self.on_lines(section, seen)
        saved = self.taste(section[0], "wait_weight") * (offer.wait - empty.wait)
        return Offer(offer.cost - saved, offer.shares, empty.wait)

    def line_delay(self, model, segment, load, boardings):
        """The wait that the loads add for one line, under a model with capacity as a cost."""
        settings, capacity = self.settings, self.capacity(segment[0], self.timetable)
        through = max(load[segment] - boardings[segment], 0) / capacity
        if model == "queue-wait":
            rho = boardings[segment] / capacity / max(1 - through, 0.01)
            series = sum(rho**n for n in range(1, settings["queue_terms"] + 1))
            return 60 / self.timetable[segment[0]] * series
        if settings["effective_frequencies"]:
            return settings["bpr_factor"] * through ** settings["bpr_power"]
        return 0.0

    def crowded(self, model, section, delay, load):
        """A section's offer under a model with capacity as a cost."""
        settings, offer = self.settings, self.shared(section, delay)
        weight = self.taste(section[0], "wait_weight")
        boarded = [r.segments[0] for r, _ in self.rides(section) if r.line in offer.shares]
        places = sum(self.capacity(line, self.timetable) for line, _ in boarded)
        occupancy = sum(load[a] for a in boarded) / places
        seen = sum(self.effective(self.timetable[a[0]], delay[a]) for a in boarded)
        added = {
            "logit": 0.0,
            "occupancy": settings["occupancy_weight"] * occupancy / weight,
            "bpr-wait": settings["bpr_factor"] * occupancy ** settings["bpr_power"],
            "queue-wait": 60 * settings["alpha"] / seen - offer.wait,
        }[model]
        return offer._replace(cost=offer.cost + weight * added, delay=added)

    def loads(self, trips, offers):
        """Each segment's load, and its boardings."""
        load, boardings = dict.fromkeys(self.segments, 0.0), dict.fromkeys(self.segments, 0.0)
        for trip in trips:
            for section in trip.sections:
                for ride, _ in self.rides(section):
                    riders = trip.flow * offers[section].shares.get(ride.line, 0)
                    boardings[ride.segments[0]] += riders
                    for segment in ride.segments:
                        load[segment] += riders
        return load, boardings

    def mean(self, trip, offers, of_ride):
        """The sum of a value of each ride over a route, at the lines' shares."""
        return sum(
            offers[section].shares.get(ride.line, 0) * of_ride(ride)
            for section in trip.sections
            for ride, _ in self.rides(section)
        )

    def costs(self, trips, offers):
        """Each route's cost, with path size and giving up as the empty network sets them."""
        empty = {section: self.empty(section) for section in offers}
        fixed = [trip.fixed + self._overlap(trip, trips, empty) for trip in trips]
        best = defaultdict(lambda: math.inf)
        for trip, own in zip(trips, fixed, strict=True):
            if trip.sections or trip.walk:
                cost = own + sum(empty[section].cost for section in trip.sections)
                best[trip.pair] = min(best[trip.pair], cost)
        return [
            own + sum(offers[section].cost for section in trip.sections)
            if trip.sections or trip.walk
            else best[trip.pair] + self.taste(trip.pair[0], "give_up")
            for trip, own in zip(trips, fixed, strict=True)
        ]

    def _overlap(self, trip, trips, empty):
        if not (trip.sections and self.settings["path_size"]):
            return 0.0
        own = self.loads([trip._replace(flow=1)], empty)[0]
        every = self.loads([t._replace(flow=1) for t in trips if t.pair == trip.pair], empty)[0]
        minutes = {a: self.segment_minutes(a) * x for a, x in own.items() if x}
        size = sum(t * own[a] / every[a] for a, t in minutes.items()) / sum(minutes.values())
        return -self.settings["path_size"] / self.taste(trip.pair[0], "theta") * math.log(size)

    def logit(self, trips, costs):
        """Each route's flow, and each pair's logsum."""
        by_pair = defaultdict(list)
        for trip, cost in zip(trips, costs, strict=True):
            by_pair[trip.pair].append(cost)
        logsum = {}
        for pair, own in by_pair.items():
            theta, least = self.taste(pair[0], "theta"), min(own)
            logsum[pair] = least - math.log(sum(math.exp(theta * (least - c)) for c in own)) / theta
        flows = [
            self.trips[t.pair] * math.exp(self.taste(t.pair[0], "theta") * (logsum[t.pair] - cost))
            for t, cost in zip(trips, costs, strict=True)
        ]
        return flows, logsum
