"""The dates on which a route keeps published times that give way to new ones on other dates."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gtfs_sync.api.night_result import NightResult
from gtfs_sync.model.route_timetables import route_timetables
from gtfs_sync.parallel.control import StopReason


@dataclass(frozen=True)
class DayException:
    """On these ``dates`` the ``routes`` run as published, as on a holiday, for this ``reason``."""

    dates: tuple[datetime.date, ...]
    routes: tuple[str, ...]
    reason: str

    def to_dict(self) -> dict[str, object]:
        """Return its part of the JSON."""
        dates = [date.isoformat() for date in self.dates]
        return {"dates": dates, "routes": list(self.routes), "reason": self.reason}


def find_exceptions(nights: Sequence[NightResult]) -> Iterator[DayException]:
    """Yield one for each day type that shares a retimed route and does not take its new times."""
    if not (nights[1:] and any(own.plan.lines for own in nights)):
        return
    published = [route_timetables(own.night) for own in nights]
    changed = [
        {timetables[own.night.network.route_of(line.line).key] for line in own.plan.lines}
        for own, timetables in zip(nights, published, strict=True)
    ]
    retimed = set().union(*changed)
    for own, timetables, taken in zip(nights, published, changed, strict=True):
        if kept := {timetable.route for timetable in (retimed - taken) & set(timetables.values())}:
            names = {route.name: None for route in own.night.network.routes if route.key in kept}
            refused = own.planned.refused and f"the new times would break {own.planned.refused}"
            reason = own.withdrawn or refused or "the new times do not fit the trips around them"
            if own.stopped == StopReason.APPLIED:
                reason = "the plan has no new times for those dates"
            yield DayException(own.dates, tuple(names), reason)
