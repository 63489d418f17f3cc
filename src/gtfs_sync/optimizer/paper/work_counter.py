"""How much of its effort or time the heuristic has used."""

import time

from gtfs_sync.parallel.control import RunControl

_LEGS = 8e9
"""The usual count of work, in legs priced. Most nights settle on much less."""

SUBPROBLEM, CELL, ROUTED_ROW = 1e6, 200, 500
"""About how many legs could be priced in the time of a MILP, a cell of it, and a row routed."""


class WorkCounter:
    """Counts work, or seconds under a time limit."""

    def __init__(self, control: RunControl) -> None:
        self._control, self._began, self._work = control, time.monotonic(), 0.0

    def spend(self, work: float) -> None:
        """Count work, and report progress."""
        self._work += work
        self._control.progress(min(1.0, self.used()))

    def used(self) -> float:
        """Return the share of the effort or time that is gone."""
        if self._control.seconds is None:
            return self._work / (_LEGS * self._control.effort)
        return (time.monotonic() - self._began) / max(self._control.seconds, 1e-9)

    def after(self, share: float) -> float:
        """Return what `used` will be once this share of what is left has gone too."""
        used = self.used()
        return used + share * (1 - used)

    def gone(self) -> bool:
        """Return whether it is time to stop."""
        return self._control.stop.is_set() or self.used() >= 1

    def seconds_left(self) -> float | None:
        """Return the time limit for a solver, or None where only work is counted."""
        seconds = self._control.seconds
        return None if seconds is None else max(0.01, (1 - self.used()) * seconds)
