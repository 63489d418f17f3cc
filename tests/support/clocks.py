"""From the model's seconds to the moments that outside routers are asked about."""

import datetime
import zoneinfo


def midnight_of(feed, date):
    """Return the start of a date in the feed's time zone. Model times are seconds after it."""
    zone = zoneinfo.ZoneInfo(feed.table("agency.txt").strings("agency_timezone")[0])
    return datetime.datetime.combine(date, datetime.time(), zone)


def after(midnight, seconds):
    """Return a model time as a moment. The clocks must not change that night."""
    return midnight + datetime.timedelta(seconds=float(seconds))
