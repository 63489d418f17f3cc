"""Every key of the settings file. Keys are named as the fields that they set."""

from typing import NamedTuple

from gtfs_sync.importers.config import values as v

VERSION = 1
"""The newest format. Every release reads all earlier ones."""


class Key(NamedTuple):
    """How a key is read, what it means, and a value to show where it has no default."""

    read: v.Reader
    meaning: str
    example: object = None


TOP = {
    "version": Key(v.whole, "the format of this file"),
    "window": Key(v.window, '"night" (00:30-04:30), or hours such as "21:30-23:00"'),
    "date": Key(v.date, "only this date's kind of night"),
    "preset": Key(v.text, "start from the paper's costs, objective and bounds", "paper"),
    "frequencies": Key(v.frequencies, '"auto", "keep", or trips an hour such as [2, 4, 6]'),
    "holding": Key(v.flag, "whether buses may wait at stops for a connection"),
    "hold_at": Key(v.texts, "hold only at these stops or stations"),
    "never_hold_at": Key(v.texts, "never hold at these"),
    "uneven": Key(v.flag, "whether single trips may leave the even headway"),
    "lock": Key(v.texts, "routes that never move"),
    "modes": Key(v.modes, 'what may move, or "all"'),
    "bounds": Key(v.text, '"planner" or "paper": the limits on offsets and holding'),
    "budget": Key(v.text, '"today" caps buses and driving; "priced" charges for buses'),
    "extra_buses": Key(v.whole, "buses to add to today's; negative to take away"),
    "layover_seconds": Key(v.whole, "the least time between two trips of one bus"),
    "fleet": Key(v.text, '"whole" or "fractional": the buses that "priced" charges for'),
    "timed_transfers": Key(v.flag, "write the planned connections to transfers.txt"),
    "robust": Key(v.flag, "plan for buses as late as [lateness] says"),
    "capacity": Key(v.whole, "warn of trips with more riders on board", 80),
    "instants": Key(v.whole, "riders arrive only every so many minutes", 10),
    "method": Key(v.text, '"search" or "paper"'),
    "seed": Key(v.whole, "seeds the search, the estimated demand and the delays"),
    "effort": Key(v.number, "a multiple of the usual amount of search"),
    "time_limit": Key(v.number, "seconds of search over all nights, in place of effort", 60),
    "restarts": Key(v.whole, "independent searches, of which the best is kept"),
    "scheduler": Key(v.text, "a Dask cluster to search on", "tcp://127.0.0.1:8786"),
}
TABLES = {
    "demand": {
        "path": Key(v.path, "pairs, a matrix or boardings; relative to this file", "od.csv"),
        "sheet": Key(v.text, "the sheet of a workbook", "Weekday"),
        "codes": Key(v.path, "a table of code,stop_id", "codes.csv"),
        "zones": Key(v.path, "a table of zone,stop_id, or GeoJSON polygons", "zones.geojson"),
        "columns": Key(v.text_table, "the file's own column names", {"riders": "Trips"}),
        "matrix_rows": Key(v.text, '"origins" or "destinations"', "origins"),
        "scale": Key(v.number, "multiplies every count", 1.0),
    },
    "costs": {
        "ride": Key(v.number, "a minute of riding"),
        "stand": Key(v.number, "a minute on a vehicle that stands still"),
        "wait": Key(v.number, "a minute of waiting at a stop"),
        "walk": Key(v.number, "a minute of walking"),
        "transfer": Key(v.number, "each change of vehicle"),
        "stranded": Key(v.number, "a journey that costs this much or more, or does not exist"),
        "bus": Key(v.number, 'a minute of one bus, for budget = "priced"'),
        "buffer_seconds": Key(v.whole, "the margin that a connection needs after the walk"),
        "first_wait_share": Key(v.number, "how much of the wait for the first vehicle counts"),
        "legs": Key(v.whole, "the most vehicles in one journey"),
    },
    "walking": {
        "radius_metres": Key(v.number, "the furthest walk between stops, in a straight line"),
        "detour": Key(v.number, "the length of a walk over that of the straight line"),
        "speed_kmh": Key(v.number, "walking speed"),
    },
    "lateness": {
        "variability": Key(v.number, "the standard deviation of running times, as a share"),
        "runs": Key(v.whole, "nights to simulate"),
        "punctual_modes": Key(v.modes, "modes that are never late"),
    },
}
LISTS = {
    "routes": {
        "route": Key(v.text, "a route_id or short name"),
        "locked": Key(v.flag, "counted, never moved", False),
        "ignored": Key(v.flag, "left out: no riders, no buses, never moved", False),
        "min_headway": Key(v.number, "minutes between trips, at least", 10),
        "max_headway": Key(v.number, "and at most", 60),
        "max_shift": Key(v.whole, "minutes that its trips may be shifted", 10),
        "fix_first": Key(v.flag, "the first trip in the window leaves as published", False),
        "fix_last": Key(v.flag, "so does the last", False),
    },
    "connections": {
        "from_route": Key(v.text, "riders come on this route"),
        "from_stop": Key(v.text, "to this stop or station"),
        "to_route": Key(v.text, "and must be able to catch this route"),
        "to_stop": Key(v.text, "here; by default, at any stop within a walk"),
        "trips": Key(
            v.text, 'from "all" arrivals in the window, the "first" or the "last"', "last"
        ),
        "max_wait": Key(v.number, "minutes of waiting at most, after walk and buffer", 10),
    },
}
