"""How the trips of a line are spaced."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Flags, Ints
from gtfs_sync.model.timetable import Timetable

TAPERED_TRIPS = 2  # one at each end of an even line
_ROUNDING = 60  # seconds by which the gaps of an even line may differ
_FEWEST_GAPS = 3  # in a flat core that is not the whole line


class Passing(NamedTuple):
    """When each trip of a line passes its *reference* stop, the first that most of them share.

    ``calls`` says which trips call there. The others have their start.
    """

    time: Ints
    calls: Flags

    @classmethod
    def of(cls, trips: Timetable) -> "Passing":
        """Return the passing times of a line's trips."""
        places = trips.stop.astype(np.int64) << 12 | trips.visit
        _, place, sharing = np.unique(places, return_inverse=True, return_counts=True)
        here = place == place[np.argmax(sharing[place])]
        time, calls = trips.start.copy(), np.zeros(len(trips), dtype=bool)
        time[trips.trip[here]], calls[trips.trip[here]] = trips.departure[here], True
        return cls(time, calls)


def longest_even_run(times: Ints) -> range:
    """Return the longest run of these sorted times that is evenly spaced."""
    gaps, longest = np.diff(times).tolist(), range(min(1, len(times)))
    for first, least in enumerate(gaps):
        end, most = first, least
        while end < len(gaps) and max(most, gaps[end]) - min(least, gaps[end]) <= _ROUNDING:
            least, most, end = min(least, gaps[end]), max(most, gaps[end]), end + 1
        longest = max(longest, range(first, end + 1), key=len)
    return longest


def keeps_minutes(old: Ints, new: Ints) -> bool:
    """Return whether more trips run, with the old ones among them, shifted alike or tapered."""
    shifts = np.unique(new[:, None] - old, return_counts=True)[1]
    return len(new) > len(old) and int(shifts.max()) >= max(3, len(old) - TAPERED_TRIPS)


def flat_core(passing: Ints, starts: Ints) -> range:
    """Return the trips that make a line even, or none if it is irregular. The others are ramps.

    They are all its trips, or a run with at least three gaps and half of all. The trips come in
    the order of ``passing``, and may be even there or at their ``starts``.
    """
    run = max(longest_even_run(passing), longest_even_run(starts), key=len)
    gaps, every = len(run) - 1, len(passing) - 1
    return run if gaps == every or gaps >= max(_FEWEST_GAPS, every / 2) else range(0)
