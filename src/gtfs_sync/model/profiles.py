"""When riders set out: a time profile for each origin."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs
from gtfs_sync.model.window import Window

NO_RIDERS = 1e-6
"""The seconds of a profile's mean density below which an integral is only rounding."""


@dataclass(frozen=True, eq=False)
class TimeProfiles:
    """How the riders of each place spread over equal slots of ``step`` seconds from ``start``.

    ``density`` has a row for each place, and each row has a mean of 1.
    """

    start: int
    step: float
    density: Floats

    @classmethod
    def of(cls, window: Window, counts: Floats) -> "TimeProfiles":
        """Return profiles in step with counts by place and slot. A place with none is even."""
        mean = counts.mean(axis=1, keepdims=True)
        density = np.divide(counts, mean, out=np.ones_like(counts), where=mean > 0)
        return cls(window.start, window.seconds / counts.shape[1], density)

    @property
    def edges(self) -> Ints:
        """When each slot begins, and when the last ends, to the second."""
        slots = np.arange(self.density.shape[1] + 1)
        return np.rint(self.start + self.step * slots).astype(np.int32)

    @cached_property
    def moments(self) -> Floats:
        """For each place and slot, ``(d, a, b)``, which give two integrals up to a time in it.

        With ``t`` the seconds from ``start``, that of the density is ``a + d * t``, and that of
        the density times ``t`` is ``b + d * t**2 / 2``.
        """
        edges = self.step * np.arange(self.density.shape[1] + 1)
        columns = [self.density]
        for integral in edges, edges**2 / 2:
            in_slot = self.density * np.diff(integral)
            columns.append(np.cumsum(in_slot, axis=1) - self.density * integral[1:])
        return np.stack(columns, axis=2)

    def between(self, place: Ints | Longs, since: Floats, until: Floats) -> Floats:
        """Return the integral of each place's density between two times."""
        mass = self._up_to(place, until) - self._up_to(place, since)
        return np.where(mass > NO_RIDERS, mass, 0.0)

    def _up_to(self, place: Ints | Longs, time: Floats) -> Floats:
        time = time - self.start
        slot = np.clip(time / self.step, 0, self.density.shape[1] - 1).astype(np.int64)
        cell = place * self.density.shape[1] + slot
        density, mass, _ = self.moments.reshape(-1, 3).take(cell, axis=0).T
        return np.asarray(mass + density * time)
