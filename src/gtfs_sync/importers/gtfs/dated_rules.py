"""The transfer rules that a service_id in transfers.txt limits to some dates."""

import datetime
from dataclasses import replace
from statistics import multimode

from gtfs_sync.importers.gtfs.day_types import NearbyTrips
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.network import ANY, TransferRule
from gtfs_sync.model.timetable import OTHER_FEEDS


class DatedRules:
    """Says which rules apply to the night of a date, and of any other with its services.

    A rule goes by the service day of the first trip that it names, or else by that of most trips.
    """

    def __init__(self, schedule: Schedule, nearby: NearbyTrips, date: datetime.date) -> None:
        self._rules = rules = schedule.network.transfer_rules
        self._dated: list[tuple[int, frozenset[datetime.date], datetime.timedelta]] = []
        if all(rule.dates is None for rule in rules):
            return
        usable = nearby.instances[nearby.inside | nearby.around]
        running = usable[schedule.running(usable, date)]
        days = dict(zip(running.trip_row.tolist(), running.day.tolist(), strict=True))
        usual = min(multimode(days.values()), default=0)
        for index, rule in enumerate(rules):
            named = [t for t in (rule.from_trip, rule.to_trip) if ANY < t < OTHER_FEEDS]
            if rule.dates is not None and all(trip in days for trip in named):
                day = days[named[0]] if named else usual
                self._dated.append((index, rule.dates, datetime.timedelta(day)))

    def active(self, date: datetime.date) -> tuple[int, ...]:
        """Return the indices of the dated rules that apply."""
        return tuple(index for index, dates, day in self._dated if date + day in dates)

    def on(self, date: datetime.date) -> list[TransferRule]:
        """Return the rules that apply, those of all dates among them."""
        active = set(self.active(date))
        return [
            replace(rule, dates=None) if index in active else rule
            for index, rule in enumerate(self._rules)
            if rule.dates is None or index in active
        ]
