"""Running-time variability, and its cost to riders."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.declaration import Meaning, documented
from gtfs_sync.model.network import MODES
from gtfs_sync.model.shares import require_share
from gtfs_sync.model.wording import require_choice

MOST_RUNS = 10_000
USUAL_START_DELAY, USUAL_START_SPREAD = 60.0, 130.0

SEGMENT_SECONDS = 10 * 60
"""A trip runs fast or slow by segments of about this much running time."""
VARIANCE_SHARES = {"night": 0.02, "route": 0.03, "trip": 0.05, "segment": 0.9}
"""What part of the variance of a running time is common to each of these."""
_LONGEST_START = 3600


def running_variance(seconds: Floats) -> Floats:
    """Return the variance of a delay after so much running time, at a variability of 1."""
    segments, rest = np.divmod(seconds, SEGMENT_SECONDS)
    own = VARIANCE_SHARES["segment"]
    return np.asarray(own * (segments * SEGMENT_SECONDS**2 + rest**2) + (1 - own) * seconds**2)


@documented
@dataclass(frozen=True)
class Lateness:
    """The parameters of the delay model: how late trips start, and how their running times vary."""

    variability: Annotated[
        float,
        Meaning(
            "the standard deviation of a running time, as a share of the scheduled one",
            flags="--variability",
        ),
    ] = 0.15
    runs: Annotated[int, Meaning("how many nights are simulated for `late`")] = 40
    punctual_modes: Annotated[
        tuple[str, ...], Meaning('modes that are never late, such as `["metro"]`', is_modes=True)
    ] = ()
    start_delay_seconds: Annotated[
        float | None,
        Meaning(
            "how late a trip leaves its first stop, on average",
            default=f"{USUAL_START_DELAY:g}, or 0 with a variability of 0",
            example=USUAL_START_DELAY,
        ),
    ] = None
    start_spread_seconds: Annotated[
        float | None,
        Meaning(
            "the standard deviation of that delay",
            default=f"{USUAL_START_SPREAD:g}, or 0 with a variability of 0",
            example=USUAL_START_SPREAD,
        ),
    ] = None

    def __post_init__(self) -> None:
        require_share("variability", self.variability)
        if not 2 <= self.runs <= MOST_RUNS:
            raise GtfsSyncError(f"runs must be from 2 to {MOST_RUNS:,}, not {self.runs}")
        for mode in self.punctual_modes:
            require_choice("a mode", mode, MODES)
        for name, least in ("start_delay_seconds", -_LONGEST_START), ("start_spread_seconds", 0):
            if (value := getattr(self, name)) is not None and not least <= value <= _LONGEST_START:
                raise GtfsSyncError(
                    f"{name} must be from {least:,} to {_LONGEST_START:,}, not {value}"
                )

    @property
    def start(self) -> tuple[float, float]:
        """The mean and the standard deviation of the delay at a trip's start, in seconds."""
        late = self.variability > 0
        mean, spread = self.start_delay_seconds, self.start_spread_seconds
        return (
            USUAL_START_DELAY * late if mean is None else mean,
            USUAL_START_SPREAD * late if spread is None else spread,
        )

    def variance(self, seconds: Floats) -> Floats:
        """Return the variance of a bus's delay after so much running time with no hold."""
        return self.start[1] ** 2 + self.variability**2 * running_variance(seconds)


@dataclass(frozen=True)
class LateScore:
    """A timetable's reliability, as means over simulated nights.

    Costs are generalized costs per rider, in equivalent in-vehicle minutes.

    Attributes
    ----------
    on_time_cost_per_rider
        The cost with no vehicle late.
    standard_error
        That of ``expected_cost_per_rider``.
    missed_connections, missed_share
        Riders a night who miss a connection that they planned, and their share of all who
        planned one.
    stranded_share
        The share of riders who are unserved.
    mean_delay_minutes
        At the last stop of the trips that start in the window.
    costs
        The cost on each simulated night.
    """

    on_time_cost_per_rider: float
    expected_cost_per_rider: float
    standard_error: float
    missed_connections: float
    missed_share: float
    stranded_share: float
    mean_delay_minutes: float
    costs: tuple[float, ...] = field(repr=False)

    def to_dict(self) -> dict[str, object]:
        """Return the figures, without the single nights."""
        return {name: value for name, value in vars(self).items() if name != "costs"}
