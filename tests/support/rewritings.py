"""Seeded random towns, and other legal ways of writing the same service.

Each rewriting changes a `Town` in place.
"""

from itertools import pairwise

from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.model.window import parse_clock
from tests.support.hub_town import Town
from tests.support.schedules import calendar_of

TIMES = ("arrival_time", "departure_time")
SERVICES = {
    "daily": "1111111 20260706 20260726",
    "next": "1111111 20260707 20260727",
    "sunday": "0000001 20260706 20260726",
}
_PLACES = {"w": (-2500, 0), "e": (2500, 0), "s": (0, -2500), "n": (0, 2500), "P": (4000, 4000)}


def random_town(rng, blocks=True):
    """Return two shuttles that stand at H for a while, and a ring that one bus laps nonstop.

    They run from before the window to after it. A trip on Sundays makes a second day type.
    """
    town = Town(**_PLACES).add("calendar", calendar_of(**SERVICES))
    for route, stops in ("A", "WwHeE"), ("B", "SsHnN"):
        first, leg, layover = rng.randrange(5, 20), rng.randint(3, 5), rng.randint(1, 3)
        for direction, path in enumerate((stops, stops[::-1])):
            calls = " ".join(f"{s}={leg * i + layover * (i > 2)}" for i, s in enumerate(path))
            name, cells = f"{route}{direction}-", {"direction_id": str(direction)}
            town.hourly(route, first + 30 * direction, calls, name, 5, block_id=route, **cells)
            for call in town.calls(name)[2::5]:
                call["departure_time"] = _later(call["arrival_time"], 60 * layover)
    lap = {"block_id": "O", "direction_id": "0"}
    town.hourly("O", rng.randrange(5, 25), "e=0 P=20 n=40 e=60", "O-", 6, **lap)
    town.trip("X", "X", 100, "W=0 S=9", service_id="sunday", block_id="X", direction_id="0")
    for trip in () if blocks else town["trips"]:
        trip["block_id"] = ""
    return town


def _later(time, seconds):
    return format_time(parse_clock(time) + seconds)


def _calls(town, trip):
    return [row for row in town["stop_times"] if row["trip_id"] == trip["trip_id"]]


def _shift(rows, seconds, columns=TIMES):
    for row in rows:
        row.update({column: _later(row[column], seconds) for column in columns})


def _renumber(town):
    for number, call in enumerate(town["stop_times"]):
        call["stop_sequence"] = number


def in_pieces(town, rng):
    """Cut a shuttle's trips in two or three. Type 4 rows join them, or a block, or both."""
    route, cuts = rng.choice("AB"), rng.choice([[1], [2], [3], [1, 2], [2, 3]])
    by_row = rng.random() < 0.5
    for trip in [row for row in town["trips"] if row["route_id"] == route]:
        calls, names = _calls(town, trip), [trip["trip_id"]]
        if not (by_row or trip["block_id"]):
            trip["block_id"] = trip["trip_id"]
        for cut in cuts:
            names.append(f"{names[0]}+{cut}")
            town["trips"].append(trip | {"trip_id": names[-1]})
            end = calls[cut] | {"departure_time": calls[cut]["arrival_time"], "pickup_type": "1"}
            town["stop_times"].insert(town["stop_times"].index(calls[cut]), end)
            calls[cut].update(arrival_time=calls[cut]["departure_time"], drop_off_type="1")
            for call in calls[cut:]:
                call["trip_id"] = names[-1]
        for (a, b), cut in zip(pairwise(names), cuts, strict=True) if by_row else ():
            stops = dict.fromkeys(("from_stop_id", "to_stop_id"), calls[cut]["stop_id"])
            town["transfers"].append(
                stops | {"from_trip_id": a, "to_trip_id": b, "transfer_type": 4}
            )
    _renumber(town)


def layovers_in_two_rows(town, rng):
    """Give most layovers a row for the arrival and one for the departure."""
    for call in list(town["stop_times"]):
        if call["arrival_time"] != call["departure_time"] and rng.random() < 0.8:
            arrival = call | {"departure_time": call["arrival_time"]}
            town["stop_times"].insert(town["stop_times"].index(call), arrival)
            call["arrival_time"] = call["departure_time"]
    _renumber(town)


def ring_in_frequencies(town, rng):
    """Write the ring's laps as one template, whose own times are anywhere in the day."""
    template, *laps = (row for row in town["trips"] if row["route_id"] == "O")
    for lap in laps:
        town["trips"].remove(lap)
        town.tables["stop_times"] = [
            c for c in town["stop_times"] if c["trip_id"] != lap["trip_id"]
        ]
    start = _calls(town, template)[0]["departure_time"]
    span = {"start_time": start, "end_time": _later(start, 3600 * len(laps) + 60)}
    town["frequencies"].append(
        span | {"trip_id": template["trip_id"], "headway_secs": 3600, "exact_times": 1}
    )
    _shift(_calls(town, template), 3600 * rng.randint(-15, 3))


def blocks_that_say_nothing(town, rng):
    """Give each trip without a block an id of its own, or all of them the same."""
    same = rng.random() < 0.3 and not any(trip["block_id"] for trip in town["trips"])
    for number, trip in enumerate(town["trips"]):
        trip["block_id"] = trip["block_id"] or ("0" if same else str(7000 + number))


def block_id_reused_next_day(town, rng):
    """Write one shuttle's trips on the next service day, with the other's block_id."""
    moved, other = rng.sample("AB", 2)
    for trip in (row for row in town["trips"] if row["route_id"] == moved):
        _shift(_calls(town, trip), -86_400)
        trip.update(service_id="next", block_id=trip["block_id"].replace(moved, other))


def in_another_zone(town, rng):
    """Give the times in another zone than the stops', whose clocks are two hours ahead of UTC."""
    zone, hours = rng.choice([("UTC", 0), ("Asia/Tokyo", 9), ("Europe/Athens", 3)])
    if any(trip["service_id"] == "next" for trip in town["trips"]):
        zone, hours = "Asia/Tokyo", 9  # no time may be negative
    _shift(town["stop_times"], 3600 * (hours - 2))
    _shift(town["frequencies"], 3600 * (hours - 2), ("start_time", "end_time"))
    town.add(
        "agency", f"agency_id,agency_name,agency_url,agency_timezone\nA,A,https://a.org,{zone}"
    )
    for stop in town["stops"]:
        stop["stop_timezone"] = "Europe/Berlin"


def shuffled(town, rng):
    """Put the rows in any order."""
    for name in "trips", "stop_times", "transfers":
        rng.shuffle(town[name])
