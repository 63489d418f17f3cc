"""Random feeds whose buses are shared between routes, and with the day's service."""

import datetime
import random

from tests.support.revisions import CALENDAR, small_feed

DATES = tuple(datetime.date(2026, 6, day) for day in (2, 5, 6, 7))
"""A Tuesday, a Friday, a Saturday and a Sunday."""

_CALENDAR = f"""{CALENDAR}
week,1,1,1,1,1,0,0,20260601,20260614
end,0,0,0,0,0,1,1,20260601,20260614
next_week,0,1,1,1,1,1,0,20260602,20260615
next_end,1,0,0,0,0,0,1,20260602,20260615"""


def random_feed(seed, blocks=True):
    """Return three routes that meet at D, from evening to morning.

    Buses change route and deadhead, some layovers are short, and trips from 03:00 on are in the
    next service day. At weekends the same trips are chained in another way.
    """
    rng, trips = random.Random(seed), []
    for route in range(3):
        path = sorted(["D", *rng.sample("BCEF", 2)])
        headway, legs = rng.choice([30, 40, 60]), [0, rng.randint(6, 12), rng.randint(14, 24)]
        for stops in path, path[::-1]:
            starts = range(22 * 60 + rng.randrange(headway), 31 * 60, headway)
            trips += [(start, f"N{route}", list(zip(stops, legs, strict=True))) for start in starts]
    lines = []
    for day, (evening, morning) in enumerate([("week", "next_week"), ("end", "next_end")]):
        buses = []
        for number, (start, route, calls) in enumerate(sorted(trips)):
            ready = [
                bus
                for bus, (stop, end) in enumerate(buses)
                if end + 11 * abs(ord(stop) - ord(calls[0][0])) + rng.choice([1, 4, 9]) <= start
            ]
            bus = rng.choice(ready) if ready else len(buses)
            buses[bus : bus + 1] = [(calls[-1][0], start + calls[-1][1])]
            service, first = (evening, start) if start < 27 * 60 else (morning, start - 24 * 60)
            times = ", ".join(f"{stop} {_time(first + minutes)}" for stop, minutes in calls)
            lines.append(f"t{day}-{number} {route} {service} {f'X{day}-{bus}' * blocks}: {times}")
    return small_feed("\n".join(lines), calendar=_CALENDAR)


def shuttles(block, headway=15, route="N1", ends="BD"):
    """Return a route of 25 minutes each way, which takes a bus for each headway in an hour."""
    rows = []
    for number, start in enumerate(range(35, 230, headway)):
        own = f"{block}{number % (60 // headway)}" if block else ""
        for (a, b), first in (ends, start), (ends[::-1], start + 30):
            calls = f"{a} {_time(first)}, {b} {_time(first + 25)}"
            rows.append(f"{a}{b}{number} {route} daily {own}: {calls}")
    return "\n".join(rows)


def _time(minutes):
    return f"{minutes // 60:02d}:{minutes % 60:02d}"
