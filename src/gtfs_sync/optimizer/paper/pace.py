"""How much of its allowance the heuristic has used."""

import time

from gtfs_sync.optimizer.problem import Allowance

_SWEEPS = 60
"""The usual count of work: how often step 4 may go through all routes."""


class Pace:
    """Counts sweeps, or seconds under a time limit. ``until`` is the share that may be used."""

    def __init__(self, allowance: Allowance) -> None:
        self._allowance, self._began, self._sweeps = allowance, time.monotonic(), 0.0
        self.until = 1.0

    def spend(self, sweeps: float) -> None:
        """Count work, and report progress."""
        self._sweeps += sweeps
        self._allowance.progress(min(1.0, self.used()))

    def used(self) -> float:
        """Return the share of the allowance that is gone."""
        if self._allowance.seconds is None:
            return self._sweeps / (_SWEEPS * self._allowance.effort)
        return (time.monotonic() - self._began) / max(self._allowance.seconds, 1e-9)

    def over(self) -> bool:
        """Return whether it is time to stop."""
        return self._allowance.stop.is_set() or self.used() >= self.until

    def seconds_left(self) -> float | None:
        """Return the time limit for a solver, or None where only work is counted."""
        seconds = self._allowance.seconds
        return None if seconds is None else max(0.01, (1 - self.used()) * seconds)
