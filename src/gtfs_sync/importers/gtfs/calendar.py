"""An index of which services run on which day, fast even for calendars of decades."""

import datetime
from collections.abc import Collection, Sequence

import numpy as np

from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.model.arrays import Flags, Ints, Longs


class ServiceDays:
    """Days, as ordinals, grouped into service sets: the days of a set have the same services.

    Attributes
    ----------
    days
        The days on which any service runs, in order.
    """

    def __init__(self, dates: Sequence[Collection[datetime.date]]) -> None:
        """Take the dates of each service, by index."""
        service = np.repeat(np.arange(len(dates)), [len(own) for own in dates]).astype(np.int64)
        ordinals = np.fromiter((date.toordinal() for own in dates for date in own), np.int64)
        self.days, day = np.unique(ordinals, return_inverse=True)
        # One slot more than there are days stands for all the days with no service.
        services = np.zeros(len(self.days) + 1, dtype=np.uint64)
        np.add.at(services, day, fingerprints.of_rows(service))
        sets, self._set_of_day = np.unique(services, return_inverse=True)
        self._active = np.zeros((len(sets), len(dates)), dtype=bool)
        self._active[self._set_of_day[day], service] = True

    def service_set(self, days: Longs) -> Longs:
        """Return the index of each day's service set."""
        slot = np.searchsorted(self.days, days)
        known = np.append(self.days, 0)[slot] == days
        return self._set_of_day[np.where(known, slot, len(self.days))]

    def runs_on(self, days: Longs, service: Ints) -> Flags:
        """Return, for each pair of a day and a service, whether the service runs on that day."""
        return self._active[self.service_set(days), service]

    @property
    def running(self) -> Flags:
        """Which services run on any day."""
        return np.asarray(self._active.any(axis=0))
