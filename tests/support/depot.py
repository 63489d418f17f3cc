"""A scheduler's check of a written feed.

It works on the rows of the feed in plain Python, and shares no code with ``gtfs_sync.vehicles``.
"""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

from tests.support.revisions import naive_instances, records, service_day_zero

HOME = 90 * 60
AROUND = 6 * 3600


class Run(NamedTuple):
    """A trip instance. Times are seconds from the window's start."""

    start: int
    end: int
    origin: str
    destination: str
    route: str
    block: str
    driving: int = 0


class Depot:
    """The trips of a feed around one night's window, which is ``length`` seconds from ``since``."""

    def __init__(self, feed, date, since=24 * 3600 + 1800, length=4 * 3600):
        zero, self.length = service_day_zero(feed, date) + since, length
        self.places = {
            row["stop_id"]: (float(row["stop_lat"]), float(row["stop_lon"]))
            for row in records(feed, "stops")
        }
        self.runs = sorted(
            Run(
                calls[0][2] - zero,
                calls[-1][1] - zero,
                calls[0][0],
                calls[-1][0],
                trip["route_id"],
                trip.get("block_id", ""),
                sum(b[1] - a[2] for a, b in itertools.pairwise(calls)),
            )
            for trip, calls in naive_instances(feed)
            if -AROUND <= calls[0][2] - zero < length + AROUND
        )

    def near(self, margin=0):
        return [run for run in self.runs if -margin <= run.start < self.length + margin]

    def deadhead(self, a, b):
        (lat_a, lon_a), (lat_b, lon_b) = self.places[a.destination], self.places[b.origin]
        east = (lon_a - lon_b) * math.cos(math.radians(lat_a))
        metres = 111_195 * math.hypot(lat_a - lat_b, east)
        return 0 if metres < 400 else metres * 1.3 / 7

    def pieces(self):
        """Return the trips between each pull-out and the next pull-in."""
        blocks, pieces = defaultdict(list), []
        for number, run in enumerate(self.runs):
            own = blocks[run.block or number]
            if not own or run.start - own[-1][-1].end > HOME:
                own.append([])
                pieces.append(own[-1])
            own[-1].append(run)
        return pieces

    def links(self):
        return [pair for piece in self.pieces() for pair in itertools.pairwise(piece)]

    def buses_out(self):
        spans = [(piece[0].start, piece[-1].end) for piece in self.pieces()]
        middle = range(self.length // 4, 3 * self.length // 4, 60)
        return max(sum(since <= now < until for since, until in spans) for now in middle)

    def bus_seconds(self, since=-math.inf, until=math.inf):
        spans = ((max(since, p[0].start), min(until, p[-1].end)) for p in self.pieces())
        return sum(max(0, end - start) for start, end in spans)

    def driving(self):
        return sum(run.driving for run in self.near())

    def may_follow(self, a, b, layover):
        """Return whether, in a feed without blocks, one bus may run both."""
        deadhead = self.deadhead(a, b)
        return (a.route == b.route or not deadhead) and a.end + deadhead + layover <= b.start

    def fewest(self, layover, margin):
        """Return the fewest buses, by augmenting paths."""
        runs, before = self.near(margin), {}

        def link(a, tried):
            for b, run in enumerate(runs):
                if b not in tried and self.may_follow(runs[a], run, layover):
                    tried.add(b)
                    if b not in before or link(before[b], tried):
                        before[b] = a
                        return True
            return False

        return len(runs) - sum(link(a, set()) for a in range(len(runs)))

    def too_tight(self, published):
        """Return the links with less than the deadhead and the layover, and less than published."""
        shortest = defaultdict(lambda: math.inf)
        for a, b in published.links():
            if -HOME <= b.start <= self.length + HOME:
                stops = a.destination, b.origin
                shortest[stops] = min(shortest[stops], b.start - a.end)

        def least(a, b):
            rule = self.deadhead(a, b) + max(180, (a.end - a.start) / 10)
            return min(rule, shortest[a.destination, b.origin])

        known = {(a[:4], b[:4]) for a, b in published.links()}
        new = [(a, b) for a, b in self.links() if (a[:4], b[:4]) not in known]
        return [(a, b) for a, b in new if b.start - a.end < least(a, b) - 1]


def faults(old, new):
    """Return the ways in which one night of a revised feed asks more of the depot."""
    more = {"driving": new.driving() - old.driving()}
    if any(run.block for run in old.runs):
        allowance = 0.01 * old.bus_seconds(0, old.length)
        more |= {
            "buses out": new.buses_out() - old.buses_out(),
            "pull-outs": len(new.pieces()) - len(old.pieces()),
            "bus-hours": new.bus_seconds() - old.bus_seconds() - allowance,
            "tight links": len(new.too_tight(old)),
            "trips without a bus": sum(not run.block for run in new.runs),
        }
    else:
        for count in itertools.product((180, 0), (0, HOME)):
            more[f"fewest buses {count}"] = new.fewest(*count) - old.fewest(*count)
    return [name for name, amount in more.items() if amount > 0]
