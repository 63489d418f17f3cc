"""Which sections of a plan apply on a date, and the dates of a section that come to nothing."""

import datetime
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from gtfs_sync.importers.plans.trips import RouteMatch
from gtfs_sync.model.stored_plan import StoredPlan, StoredRoute
from gtfs_sync.model.wording import counted, listed

_FEWEST_FOUND = 0.5  # the share of a section's trips that a night beyond the old calendar must have
_WEEK = datetime.timedelta(7)
_NAMED = 3


class SectionChooser:
    """Chooses the sections of each date, given how each section ``matches`` each served date.

    A date takes the sections that list it. One beyond the calendar that the plan was made for
    takes, for each route, the section that fits best, unless the route's sections except it.
    """

    def __init__(
        self,
        stored: StoredPlan,
        matches: Mapping[datetime.date, Sequence[RouteMatch]],
        same_feed: bool,
    ) -> None:
        self._stored, self._matches, self._same_feed = stored, matches, same_feed
        self._served = Counter(date.weekday() for date in matches)
        self._exact = Counter(
            (index, date.weekday())
            for date, own in matches.items()
            for index, match in enumerate(own)
            if match.exact
        )

    def sections(self, date: datetime.date) -> tuple[int, ...]:
        """Return the indices of a date's sections."""
        routes = self._stored.routes
        listing = [index for index, section in enumerate(routes) if date in section.dates]
        if not self._is_new(date):
            return tuple(listing)
        barred = {(own.name, own.agency) for own in routes if date in own.dates.without}
        fits = []
        for index, (section, match) in enumerate(zip(routes, self._matches[date], strict=True)):
            weekday = date.weekday() in section.dates.weekdays
            share = match.found / max(1, match.named)
            usual = 2 * self._exact[index, date.weekday()] > self._served[date.weekday()]
            holiday = match.exact and not usual and not self._stored.settings.date
            fitting = ((weekday and share >= _FEWEST_FOUND) or holiday) and self._reaches(
                section, date
            )
            if index in listing or (fitting and (section.name, section.agency) not in barred):
                fits.append(
                    (index in listing, match.exact, weekday, share, section.dates.last, index)
                )
        best = {(routes[i].name, routes[i].agency): i for *_, i in sorted(fits)}
        return tuple(sorted(best.values()))

    def _is_new(self, date: datetime.date) -> bool:
        calendar = self._stored.calendar
        return not (self._same_feed or calendar is None or calendar[0] <= date <= calendar[1])

    def _reaches(self, section: StoredRoute, date: datetime.date) -> bool:
        """Return whether a new date is within those ends of a section that are new dates too."""
        dates = section.dates
        too_late = date > dates.last and self._is_new(dates.last)
        return not (too_late or (date < dates.first and self._is_new(dates.first)))

    def remarks(self, section: StoredRoute, taken: Collection[datetime.date]) -> Iterator[str]:
        """Say where the dates on which a section is ``taken`` are not those that it gives."""
        dates, first, last = section.dates, min(self._matches), max(self._matches)
        span = (first + datetime.timedelta(day) for day in range((last - first).days + 1))
        idle = {date for date in span if date in dates and date not in self._matches}
        if self._same_feed:
            idle |= {date for date in dates.extra if date in dates and date not in self._matches}
        if idle:
            yield (
                f"nothing changes on {_named(idle)}, though the section lists that: no trip starts "
                "in the window then, the clocks change, or [settings] has other days"
            )
        if self._same_feed and (dates.first < first or dates.last > last):
            yield f"nothing changes before {first} or after {last}, as the feed has no such night"
        usual = replace(dates, without=())
        if needless := [
            d for d in dates.without if not (d in usual or self._is_carried(section, d))
        ]:
            yield (
                f"except_dates has {_named(needless)}, which the section does not list anyway. "
                "Dates count as --date does: with --night, a date is the evening before"
            )
        calendar = self._stored.calendar
        later = [date for date in taken if date > dates.last and date not in dates]
        if later and calendar and calendar[1] - dates.last >= _WEEK:
            yield (
                f"its last_date is {dates.last}, but it also applies on "
                f"{counted(len(later), 'date')} from {min(later)}, which the plan's own feed "
                "lacked. To keep to the dates as written, delete last_date under [made_for]"
            )

    def _is_carried(self, section: StoredRoute, date: datetime.date) -> bool:
        """Return whether a section could be carried to a date beyond the old calendar."""
        calendar = self._stored.calendar
        beyond = calendar is not None and not calendar[0] <= date <= calendar[1]
        return beyond and date.weekday() in section.dates.weekdays


def _named(dates: Collection[datetime.date]) -> str:
    return listed([f"{date:%a} {date}" for date in sorted(dates)], _NAMED)
