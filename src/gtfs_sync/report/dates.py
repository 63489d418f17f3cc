"""Sentences on the dates that a plan leaves out: exceptions, and those beside a ``--date``."""

from collections.abc import Iterator

from gtfs_sync.api.exceptions import DayException
from gtfs_sync.api.result import Result
from gtfs_sync.importers.gtfs.nights import day_type_hashes
from gtfs_sync.model.wording import WEEKDAYS, counted, listed
from gtfs_sync.report.text import shortened

_FEW = 0.5  # the share of its weekday's dates under which a day type covers few
_NAMED = 4


def describe_exception(own: DayException) -> str:
    """Say on which dates which routes keep their published times, and why."""
    dates = listed([str(date) for date in own.dates], _NAMED)
    routes = listed([shortened(route, 20) for route in own.routes], _NAMED)
    keep = f"routes {routes} keep their" if own.routes[1:] else f"route {routes} keeps its"
    return f"Exception: on {dates}, {keep} published times, as {own.reason}."


def few_dates(result: Result) -> Iterator[str]:
    """Yield a sentence if ``--date`` covers few of its weekday's dates."""
    if (asked := result.settings.date) and result.changed:
        served = day_type_hashes(result.inputs.schedule, result.settings.window)
        alike = {date for date in served if date.weekday() == asked.weekday()}
        covered = alike.intersection(date for night in result.nights for date in night.dates)
        if len(covered) < _FEW * len(alike):
            flag = f"--days {WEEKDAYS[asked.weekday()].lower()}"
            yield (
                f"This plan covers only {len(covered)} of the feed's "
                f"{counted(len(alike), f'{asked:%A}')}. To plan them all, give {flag} in place of "
                "--date."
            )
