"""Times as counters, vehicles and spreadsheets write them, with a date and a zone or without."""

import datetime
import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from gtfs_sync.model.window import DAY

_TIMESTAMP = re.compile(
    r"(?:(?P<date>.*[^\sT,])(?:T|,?\s+))?"
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9](?:[.,][0-9]+)?))?"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?"
    r"\s*(?P<zone>Z|UTC|(?P<sign>[+-])(?P<hours>[01][0-9])(?::?(?P<minutes>[0-5][0-9]))?)?",
    re.IGNORECASE,
)
_LONGEST = 60  # characters
_YEAR_FIRST = ("%Y %m %d", "%Y%m%d")
_DATE_FORMS = (
    *_YEAR_FIRST,
    *(f"{order} {year}" for year in ("%Y", "%y") for order in ("%m %d", "%d %m", "%d %b", "%b %d")),
)


class Timestamp(NamedTuple):
    """Seconds on the clock, the ``date`` before them as written, and seconds ahead of UTC."""

    seconds: float
    date: str = ""
    offset: int | None = None

    def on_clock_of(self, zone: datetime.tzinfo | None) -> int:
        """Return the seconds on a zone's clock. A time that names no zone is on it already."""
        if zone is None or self.offset is None or not (day := _date(self.date, *_YEAR_FIRST)):
            return int(self.seconds)
        utc = datetime.datetime.combine(day, datetime.time(), datetime.UTC)
        local = (utc + datetime.timedelta(seconds=self.seconds - self.offset)).astimezone(zone)
        return 3600 * local.hour + 60 * local.minute + local.second


def parse_timestamp(text: str) -> Timestamp | None:
    """Read ``25:10``, ``5/1/2017 1:10 AM`` or ``2017-05-01T05:10:00Z``. Other text gives None."""
    if len(text) > _LONGEST or not (match := _TIMESTAMP.fullmatch(text)):
        return None
    if ":" in (match["date"] or ""):  # two times
        return None
    hour, offset = int(match["hour"]), None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] in "pP")
    if match["zone"]:
        offset = 3600 * int(match["hours"] or 0) + 60 * int(match["minutes"] or 0)
        offset *= -1 if match["sign"] == "-" else 1
    second = float((match["second"] or "0").replace(",", "."))
    return Timestamp(3600 * hour + 60 * int(match["minute"]) + second, match["date"] or "", offset)


def midnights(dates: Collection[str]) -> dict[str, int]:
    """Return the seconds at which each of a file's dates begins, or nothing if one is no date.

    Where the day could be the month, they are read so that they lie closest together.
    """
    readings = []
    for form in _DATE_FORMS:
        days = {text: day.toordinal() * DAY for text in dates if (day := _date(text, form))}
        readings += [days] if days and len(days) == len(dates) else []
    return min(readings, key=lambda days: max(days.values()) - min(days.values()), default={})


@lru_cache(maxsize=4096)
def _date(text: str, *forms: str) -> datetime.date | None:
    for form in forms:
        try:
            day = datetime.datetime.strptime(re.sub(r"\W+", " ", text), form).date()
        except ValueError:
            continue
        if datetime.MINYEAR < day.year < datetime.MAXYEAR:  # those two stand for no date
            return day
    return None
