"""Which services run on which day, in a form that stays quick over decades."""

import datetime
from collections.abc import Collection, Sequence

import numpy as np

from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.model.arrays import Flags, Ints, Longs


class ServiceDays:
    """Days, as ordinals, sorted into types: days of one type have the same services.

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
        types, self._type = np.unique(services, return_inverse=True)
        self._active = np.zeros((len(types), len(dates)), dtype=bool)
        self._active[self._type[day], service] = True

    def type_of(self, days: Longs) -> Longs:
        """Return the type of each day."""
        slot = np.searchsorted(self.days, days)
        known = np.append(self.days, 0)[slot] == days
        return self._type[np.where(known, slot, len(self.days))]

    def runs_on(self, days: Longs, service: Ints) -> Flags:
        """Return whether each service runs on the day beside it."""
        return self._active[self.type_of(days), service]

    @property
    def running(self) -> Flags:
        """Which services run on any day."""
        return np.asarray(self._active.any(axis=0))
