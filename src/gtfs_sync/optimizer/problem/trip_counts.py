"""Which trips a line may drop or gain while its others keep their minutes.

Trips are numbered in the order in which they run. The first and the last always stay.
"""

import numpy as np

from gtfs_sync.optimizer.problem.line_bounds import LineBounds

_MOST_SKIPPED = 6  # a line may drop every second trip, and so on up to every sixth
_RUNS = 1, 2, 4  # how many trips it may drop or gain in a row
_MOST_PLACES = 16  # at which such a run may begin


def trips_to_drop(line: LineBounds, in_runs: bool) -> list[tuple[int, ...]]:
    """Return sets of every so-many-th trip, which are the trips of one bus in turn.

    Those under way in the window's core free that bus. ``in_runs``, shorter sets save its hours.
    """
    timetable, core = line.night.timetable, line.night.window.core
    start, end = timetable.start[line.trips], timetable.end[line.trips]
    is_inner = (start > start.min()) & (start < start.max())
    inner = np.flatnonzero(is_inner).tolist()
    busy = np.flatnonzero(is_inner & (start < core.end) & (end > core.start)).tolist()
    steps = range(2, _MOST_SKIPPED + 1)
    found = [busy[first::step] for step in steps for first in range(step)]
    for first in _places(len(inner) * in_runs):
        found += [inner[first::step][:count] for step in steps for count in _RUNS]
    return [own for own in dict.fromkeys(map(tuple, found)) if own]


def gaps_to_halve(line: LineBounds) -> list[tuple[int, ...]]:
    """Return runs of gaps, each of which may gain a trip in its middle. Gap 0 follows trip 0."""
    gaps = np.flatnonzero(np.diff(line.passing) >= 120).tolist()
    found = (gaps[first:][:count] for first in _places(len(gaps)) for count in _RUNS)
    return list(dict.fromkeys(map(tuple, found)))


def _places(count: int) -> range:
    return range(0, count, 1 + count // _MOST_PLACES)
