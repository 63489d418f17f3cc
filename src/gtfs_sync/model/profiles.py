"""When riders set out: a time profile for each origin."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs


@dataclass(frozen=True, eq=False)
class TimeProfiles:
    """How the riders of each place spread over equal slots of ``step`` seconds from ``start``.

    ``density`` has a row for each place, and each row has a mean of 1.
    """

    start: int
    step: float
    density: Floats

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

    def between(self, place: Ints | Longs, since: Floats, until: Floats) -> tuple[Floats, Floats]:
        """Return the integral of each place's density between two times, and its mean time."""
        (mass_a, moment_a), (mass_b, moment_b) = (self._up_to(place, t) for t in (since, until))
        mass = np.maximum(0, mass_b - mass_a)
        mean = np.divide(moment_b - moment_a, mass, out=since - self.start, where=mass > 1e-6)
        return mass, np.clip(self.start + mean, since, until)

    def _up_to(self, place: Ints | Longs, time: Floats) -> tuple[Floats, Floats]:
        time = time - self.start
        slot = np.clip(time / self.step, 0, self.density.shape[1] - 1).astype(np.int64)
        cell = place * self.density.shape[1] + slot
        density, mass, moment = self.moments.reshape(-1, 3).take(cell, axis=0).T
        return mass + density * time, moment + density * time**2 / 2
