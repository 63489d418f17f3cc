"""The transfer rules that a service_id in transfers.txt limits to some dates."""

import datetime
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from gtfs_sync.importers.gtfs.trip_instances import TripInstances
from gtfs_sync.model.network import ANY, TransferRule
from gtfs_sync.model.timetable import OTHER_FEEDS


class DatedRules:
    """Says which rules apply to a night with these trip instances, on any date that has them.

    A rule goes by the service day of the first trip that it names, or else by that of most trips.
    """

    def __init__(self, rules: Sequence[TransferRule], instances: TripInstances) -> None:
        days = dict(zip(instances.trip_row.tolist(), instances.day.tolist(), strict=True))
        usual = max(counts := Counter(sorted(days.values())), key=counts.__getitem__, default=0)
        self._rules, self._dated = rules, []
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
