"""Fitting the delay model to stop visits, by the method of moments."""

import logging
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.delays.visits import read_visits
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.lateness import Lateness, running_variance

MIN_TRIPS = 20
"""Visits of one trip are alike, so trips are what counts. This many fix a spread to a sixth."""
EARLY_MINUTES, LATER_MINUTES = 5, 10
LONGEST_DELAY = 30 * 60
"""Seconds early or late from which a visit is taken for a fault in the records."""
NOTABLE_FAULTS, MOST_FAULTS = 0.1, 0.9
"""The shares of such visits above which a file gets a warning, and is refused."""


def fit_delays(path: str | os.PathLike[str], lateness: Lateness | None = None) -> Lateness:
    """Return the delay model that fits an agency's stop visits.

    Its mean is that of all visits. Its spread is theirs both early in a trip and later on.

    Parameters
    ----------
    path
        A list of delays, or the ``stop_visits`` table of TIDES.
    lateness
        Gives the parameters that are not fitted.

    Raises
    ------
    GtfsSyncError
        If the file cannot be read, or is too small. The message says how much is needed.
    """
    trip, elapsed, delay = read_visits(Path(path))
    usable = np.abs(delay) < LONGEST_DELAY
    if len(delay) and (faulty := 1 - usable.mean()) > NOTABLE_FAULTS:
        cause = f"{faulty:.0%} of the visits are half an hour or more off{_offset(delay[~usable])}"
        if faulty > MOST_FAULTS:
            raise GtfsSyncError(f"{path}: {cause}")
        logging.getLogger(__name__).warning("%s: %s. They are passed over", path, cause)
    parts = usable & (elapsed <= 60 * EARLY_MINUTES), usable & (elapsed >= 60 * LATER_MINUTES)
    early, later = (len(np.unique(trip[part])) for part in parts)
    if min(early, later) < MIN_TRIPS:
        raise GtfsSyncError(
            f"{path} is too small to fit delays to. That needs at least {MIN_TRIPS} trips with a "
            f"visit in their first {EARLY_MINUTES} minutes, and {MIN_TRIPS} with one after "
            f"{LATER_MINUTES} minutes or more; it has {early} and {later}"
        )
    variance = [delay[part].var(ddof=1) for part in parts]
    running = [running_variance(elapsed[part]).mean() for part in parts]
    growth = float(np.clip((variance[1] - variance[0]) / (running[1] - running[0]), 0, 1))
    return replace(
        lateness or Lateness(),
        variability=round(growth**0.5, 3),
        start_delay_seconds=float(round(delay[usable].mean())),
        start_spread_seconds=float(round(max(0, variance[0] - growth * running[0]) ** 0.5)),
    )


def _offset(faulty: Floats) -> str:
    """Name the difference of time zones that most of these delays are close to, if there is one."""
    hours = round(float(np.sort(faulty)[len(faulty) // 2]) / 1800) / 2
    if abs(hours) > 14 or np.mean(np.abs(faulty - 3600 * hours) < 900) < 0.4:
        return ""
    return (
        f": their actual times are about {abs(hours):g} {'hour' if abs(hours) == 1 else 'hours'} "
        f"{'after' if hours > 0 else 'before'} the scheduled ones, as when only one of the two is "
        "in UTC. Export both in one time zone"
    )
