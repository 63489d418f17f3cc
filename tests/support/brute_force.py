"""A plain-Python router that follows the written rules and shares nothing with the real one."""

import functools
import itertools

from gtfs_sync.model.network import ANY
from gtfs_sync.model.timetable import NO_BLOCK


class BruteForce:
    def __init__(self, night, timetable, costs):
        self.network, self.costs = night.network, costs
        paths = night.network.footpaths
        self.walks = {
            (stop, int(paths.to[path])): int(paths.seconds[path])
            for stop in range(len(night.network.stops))
            for path in range(paths.first[stop], paths.first[stop + 1])
        }
        columns = ("stop", "arrival", "departure", "can_board", "can_alight")
        self.trips = [
            list(
                zip(
                    *(getattr(timetable, c)[timetable.calls(t)].tolist() for c in columns),
                    strict=True,
                )
            )
            for t in range(len(timetable))
        ]
        self.names = [
            (night.network.lines[line].route, identity)
            for line, identity in zip(
                timetable.line.tolist(), timetable.identity.tolist(), strict=True
            )
        ]
        self.boardings = [
            (trip, i)
            for trip, calls in enumerate(self.trips)
            for i, c in enumerate(calls[:-1])
            if c[3]
        ]
        links = {*self.walks, *((r.from_stop, r.to_stop) for r in night.network.transfer_rules)}
        self.near = [
            [(trip, i) for trip, i in self.boardings if (stop, self.trips[trip][i][0]) in links]
            for stop in range(len(night.network.stops))
        ]
        self.goes_on = self._seats(timetable) if costs.stay_seated else {}
        self.terms = functools.cache(self._terms)
        self.aboard = functools.cache(self._aboard)

    def _seats(self, timetable):
        """Return the trip that each goes on as. Stops of the test towns are a kilometre apart."""
        found, line = {}, timetable.line.tolist()
        for block in set(timetable.block.tolist()) - {NO_BLOCK}:
            own = [trip for trip in range(len(line)) if timetable.block[trip] == block]
            for a, b in itertools.pairwise(sorted(own, key=timetable.start.__getitem__)):
                last, first = self.trips[a][-1], self.trips[b][0]
                turns_back = self.names[a][0] == self.names[b][0] and line[a] != line[b]
                in_turn = last[2] <= first[1] and first[2] - last[1] <= 5400
                if last[0] == first[0] and in_turn and not turns_back:
                    found[a] = b
        return found

    def ready(self, arrival, stop, trip, boarded_stop, onward, buffer=None):
        """Return a transfer's walk, when the rider is there, and the first departure they catch."""
        walk, usual = self.terms(stop, trip, boarded_stop, onward)
        if walk is None:
            return None, None, float("inf")
        if {stop, boarded_stop} <= set(self.network.pulse_stops):
            return walk, arrival, arrival
        return walk, arrival + walk, arrival + walk + (usual if buffer is None else buffer)

    def _terms(self, from_stop, from_trip, to_stop, to_trip):
        """Return the walk (None if there is no transfer) and the buffer."""
        actual = (*self.names[from_trip], *self.names[to_trip])
        for rule in self.network.transfer_rules:
            named = (rule.from_route, rule.from_trip, rule.to_route, rule.to_trip)
            fits = all(n in (ANY, a) for n, a in zip(named, actual, strict=True))
            if fits and (rule.from_stop, rule.to_stop) == (from_stop, to_stop):
                return rule.walk, 0 if rule.guaranteed else self.costs.buffer_seconds
        return self.walks.get((from_stop, to_stop)), self.costs.buffer_seconds

    def until_departure(self, ready, call):
        _, comes, leaves, _, _ = call
        if leaves < ready:
            return float("inf")
        return self.costs.wait * max(0, comes - ready) + self.costs.stand * (
            leaves - max(comes, ready)
        )

    def _aboard(self, trip, position, legs, destination):
        """Return the least ride-seconds from a departure to the destination."""
        costs, best, spent = self.costs, float("inf"), 0.0
        for before, call in itertools.pairwise(self.trips[trip][position:]):
            stop, arrival, departure, _, can_alight = call
            spent += costs.ride * (arrival - before[2])
            if can_alight and (stop, destination) in self.walks:
                best = min(best, spent + costs.walk * self.walks[stop, destination])
            for onward, i in self.near[stop] if can_alight and legs > 1 else ():
                boarded = self.trips[onward][i]
                if boarded[2] < arrival:
                    continue
                walk, there, ready = self.ready(arrival, stop, trip, boarded[0], onward)
                if boarded[2] >= ready:
                    change = 60 * costs.transfer + costs.walk * walk
                    change += self.until_departure(there, boarded)
                    best = min(best, spent + change + self.aboard(onward, i, legs - 1, destination))
            spent += costs.stand * (departure - arrival)
        if (onward := self.goes_on.get(trip)) is not None:
            layover = self.trips[onward][0][2] - self.trips[trip][-1][2]
            best = min(
                best, spent + costs.stand * layover + self.aboard(onward, 0, legs, destination)
            )
        return best

    def cost(self, origin, destination, time):
        """Return the ride-minutes of a rider who reaches the origin at one moment."""
        costs, best = self.costs, 60.0 * self.costs.stranded
        for trip, i in self.near[origin]:
            call = self.trips[trip][i]
            walk = self.walks.get((origin, call[0]))
            if walk is not None and call[2] >= time + walk:
                first = costs.first_wait_share * self.until_departure(time + walk, call)
                onward = self.aboard(trip, i, costs.legs, destination)
                best = min(best, costs.walk * walk + first + onward)
        return best / 60
