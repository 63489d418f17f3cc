"""Schedules written as one line a trip, and timetables read back in the same words."""

from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.importers.gtfs.schedule import Schedule
from tests.support.feeds import make_feed

CALENDAR = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"
METRES_A_DEGREE = 111_194.9266


def stops_at(**places):
    """Return stops.txt for ``A=(east, north)`` in metres from a point on the equator."""
    rows = [
        f"{stop},{stop},{north / METRES_A_DEGREE:.9f},{10 + east / METRES_A_DEGREE:.9f}"
        for stop, (east, north) in places.items()
    ]
    return "\n".join(["stop_id,stop_name,stop_lat,stop_lon", *rows])


def calendar_of(**services):
    """Return calendar.txt for ``weekday="1111100 20260601 20260831"``."""
    rows = [
        ",".join([service, *text.split()[0], *text.split()[1:]])
        for service, text in services.items()
    ]
    return "\n".join([CALENDAR, *rows])


def trip_files(*trips):
    """Return trips.txt and stop_times.txt for lines such as ``t1 N1/0 daily A=25:00 B C=25:10``.

    A line has a trip id, a route with an optional direction, a service and the calls. A call has
    no time, one time, or ``arrival-departure``.
    """
    rows = ["trip_id,route_id,direction_id,service_id,shape_id"]
    calls = ["trip_id,stop_id,stop_sequence,arrival_time,departure_time"]
    for trip in trips:
        trip_id, line, service, *visits = trip.split()
        route, _, direction = line.partition("/")
        rows.append(f"{trip_id},{route},{direction},{service},{route}")
        for sequence, visit in enumerate(visits, start=1):
            stop, _, text = visit.partition("=")
            times = [time and f"{time}:00" for time in text.split("-")]
            calls.append(f"{trip_id},{stop},{sequence},{times[0]},{times[-1]}")
    return {"trips": "\n".join(rows), "stop_times": "\n".join(calls)}


def feed_of(*trips, **files):
    """Return a feed with bus routes N1 to N3 and, by default, stops A to E a kilometre apart."""
    stops = stops_at(**{stop: (1000 * i, 0) for i, stop in enumerate("ABCDE")})
    routes = "route_id,route_short_name,route_type\nN1,one,3\nN2,two,3\nN3,three,3"
    return make_feed(**{"stops": stops, "routes": routes} | trip_files(*trips) | files)


def schedule_of(*trips, **files):
    """Return the schedule of `feed_of`."""
    return Schedule(feed_of(*trips, **files))


def format_trips(schedule, timetable):
    """Return each trip as its stops and departure times, such as ``A=25:00 B=25:10``."""
    calls = [
        f"{schedule.stops.ids[stop]}={format_time(int(time)).removesuffix(':00')}"
        for stop, time in zip(timetable.stop, timetable.departure, strict=True)
    ]
    return [" ".join(calls[timetable.calls(trip)]) for trip in range(len(timetable))]
