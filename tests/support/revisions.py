"""Tiny feeds and plans for the exporter's tests, and a naive reading of any feed."""

import csv
import datetime
import io
import zoneinfo
from collections import Counter, defaultdict

import gtfs_guru
import numpy as np

from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.exporters.verify.revision import check_revision
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.plan import Hold, LinePlan, Plan, PlannedTrip
from gtfs_sync.model.window import NIGHT, parse_clock
from tests.support.feeds import make_feed
from tests.support.plans import with_blocks

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
CALENDAR = f"service_id,{','.join(WEEKDAYS)},start_date,end_date"
WEEKS = f"""{CALENDAR}
daily,1,1,1,1,1,1,1,20260601,20260628
week,1,1,1,1,1,0,0,20260601,20260628
end,0,0,0,0,0,1,1,20260601,20260628"""
MONDAY, SATURDAY = datetime.date(2026, 6, 1), datetime.date(2026, 6, 6)
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"
TRANSFERS = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\n"


def timetable_files(timetable, **files):
    """Return the files of a feed with a trip on each line: ``id route service [block]: calls``.

    Calls read ``A 25:00, B 25:10/25:12, C, D 25:30``. Stops A to H lie on a line, 3.3 km apart.
    """
    trips = ["trip_id,route_id,service_id,block_id,direction_id"]
    calls = ["trip_id,stop_id,arrival_time,departure_time,stop_sequence"]
    routes = {}
    for line in timetable.strip().splitlines():
        head, stops = line.split(": ")
        trip, route, service, *block = head.split()
        routes[route] = f"{route},A,{route},3"
        stops = [call.split() for call in stops.split(", ")]
        back = int(stops[0][0] > stops[-1][0])
        trips.append(f"{trip},{route},{service},{''.join(block)},{back}")
        for position, (stop, *time) in enumerate(stops, 1):
            times = [f"{t}:00" for t in time[0].split("/")] if time else [""]
            calls.append(f"{trip},{stop},{times[0]},{times[-1]},{10 * position}")
    places = [f"{stop},{stop},{52 + 0.03 * i:.2f},13.400{i}" for i, stop in enumerate("ABCDEFGH")]
    return {
        "stops": "\n".join(["stop_id,stop_name,stop_lat,stop_lon", *places]),
        "routes": "\n".join(["route_id,agency_id,route_short_name,route_type", *routes.values()]),
        "trips": "\n".join(trips),
        "stop_times": "\n".join(calls),
        "calendar": WEEKS,
    } | files


def small_feed(timetable, **files):
    """Return the feed of `timetable_files`."""
    return make_feed(**timetable_files(timetable, **files))


def line_plan(night, route="N1", shift=0, hold=None, remove=(), add=(), direction=0):
    """Return a line's plan in minutes. Trips are named by their start on the window's clock.

    ``shift`` is one number or one by trip, ``hold`` is by stop, and ``add`` has (trip, shift).
    """
    timetable, network = night.timetable, night.network
    line = next(
        i
        for i, line in enumerate(network.lines)
        if network.route_of(i).id == route and line.direction == direction
    )
    sources = np.flatnonzero((timetable.line == line) & timetable.starts_in(night.window)).tolist()
    source_at = {int(timetable.start[source]): source for source in sources}
    shifts = dict.fromkeys(sources, 0 if isinstance(shift, dict) else shift)
    if isinstance(shift, dict):
        shifts |= {source_at[parse_clock(start)]: minutes for start, minutes in shift.items()}
    for start in remove:
        del shifts[source_at[parse_clock(start)]]
    trips = [PlannedTrip(source, 60 * minutes) for source, minutes in shifts.items()]
    trips += [PlannedTrip(source_at[parse_clock(start)], 60 * by, True) for start, by in add]
    holds = [Hold(network.stops.index[stop], 60 * by) for stop, by in (hold or {}).items()]
    return LinePlan(line, tuple(trips), tuple(holds))


def plans_for(schedule, date=None, window=NIGHT, **change):
    """Return the same `line_plan` for every day type, or for that of one date, with its blocks."""
    nights = find_nights(schedule, window, date)
    return [(night, with_blocks(night, Plan((line_plan(night, **change),)))) for night in nights]


def checked_revision(schedule, plans, timed=()):
    """Return the revised feed, which has passed the self-check."""
    revised = revise_feed(schedule, plans, timed)
    check_revision(schedule, Schedule(revised), plans)
    return revised


def revise(feed, **change):
    """Return a feed with one line changed. See `plans_for` and `line_plan`."""
    schedule = Schedule(feed)
    return checked_revision(schedule, plans_for(schedule, **change))


def records(feed, name):
    """Return a file's rows as dicts, read with the standard library alone."""
    if f"{name}.txt" not in feed.file_names:
        return []
    return list(csv.DictReader(io.StringIO(feed.raw(f"{name}.txt").decode("utf-8-sig"))))


def lines(feed, name):
    """Return a file's lines after the header."""
    return feed.raw(f"{name}.txt").decode().splitlines()[1:]


def by_trip(feed, column):
    """Return a column of trips.txt by trip_id."""
    return {row["trip_id"]: row[column] for row in records(feed, "trips")}


def validator_errors(path):
    """Return how often gtfs-guru reports each error."""
    notices = gtfs_guru.validate(str(path), date="2026-06-01").notices
    return Counter(notice.code for notice in notices if str(notice.severity).upper() == "ERROR")


def naive_dates(feed):
    """Return the dates of each service, one day at a time."""
    dates = defaultdict(set)
    for row in records(feed, "calendar"):
        day, last = (datetime.date.fromisoformat(row[end]) for end in ("start_date", "end_date"))
        while day <= last:
            if row[WEEKDAYS[day.weekday()]] == "1":
                dates[row["service_id"]].add(day)
            day += datetime.timedelta(1)
    for row in records(feed, "calendar_dates"):
        change = set.add if row["exception_type"] == "1" else set.discard
        change(dates[row["service_id"]], datetime.date.fromisoformat(row["date"]))
    return dates


def service_day_zero(feed, date):
    """Return the Unix time from which a service day counts: noon less twelve hours."""
    zone = zoneinfo.ZoneInfo(feed.table("agency.txt").strings("agency_timezone")[0])
    return int(datetime.datetime.combine(date, datetime.time(12), zone).timestamp()) - 12 * 3600


def naive_instances(feed):
    """Return every trip instance as (its row of trips.txt, its calls as (stop, in, out)).

    Times are Unix times, so 25:00 equals the next day's 01:00, and clock changes are allowed for.
    """
    calls, starts, dates = defaultdict(list), defaultdict(list), naive_dates(feed)
    for row in sorted(records(feed, "stop_times"), key=lambda row: int(row["stop_sequence"])):
        times = parse_clock(row["arrival_time"]), parse_clock(row["departure_time"])
        calls[row["trip_id"]].append((row["stop_id"], *times))
    for row in records(feed, "frequencies"):
        span = parse_clock(row["start_time"]), parse_clock(row["end_time"])
        starts[row["trip_id"]] += range(*span, int(row["headway_secs"]))
    zero = {date: service_day_zero(feed, date) for date in set().union(*dates.values())}
    instances = []
    for trip in records(feed, "trips"):
        own = calls[trip["trip_id"]]
        for start in starts.get(trip["trip_id"], [own[0][2]]):
            for by in (zero[date] + start - own[0][2] for date in dates[trip["service_id"]]):
                instances.append((trip, tuple((stop, a + by, d + by) for stop, a, d in own)))
    return instances
