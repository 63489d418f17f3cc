"""Two small feeds compared, and a hub at which a connection is mended or broken."""

from gtfs_sync.api.diff import compare_nights
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import clock, parse_clock
from tests.support.schedules import feed_of

HOURLY = ("25:00", "26:00", "27:00")


def trips_at(line, starts, *calls, service="daily", prefix=""):
    """Return a trip for each start. A call is ``B+10``, or ``B+10-12`` where the vehicle dwells."""

    def format_call(start, call):
        stop, _, minutes = call.partition("+")
        times = (parse_clock(start) + 60 * int(minute) for minute in minutes.split("-"))
        return f"{stop}=" + "-".join(f"{time // 3600}:{clock(time)[3:]}" for time in times)

    return [
        f"{prefix}{line}-{start} {line} {service} " + " ".join(format_call(start, c) for c in calls)
        for start in starts
    ]


def hub_feed(onward_minute, **files):
    """N1 reaches C from A at :20 each hour; N2 leaves C for E at this minute past."""
    feeder = trips_at("N1/0", HOURLY, "A+0", "B+10", "C+20")
    onward = trips_at("N2/0", HOURLY, f"C+{onward_minute}", f"E+{onward_minute + 10}")
    return feed_of(*feeder, *onward, **files)


def scored(old, new, folder, rows="A,E,100,24:30,27:00", settings=None, **options):
    """Compare two feeds at night for riders given as ``origin,destination,riders,start,end``."""
    demand, settings = folder / "od.csv", settings or Settings()
    demand.write_text(f"origin,destination,riders,start,end\n{rows}\n")
    return compare_nights(Inputs.open(old, settings, demand), new, settings, **options)
