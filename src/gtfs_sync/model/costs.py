"""How riders weigh the parts of a journey, and how they walk."""

import math
from dataclasses import dataclass, fields

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.window import DAY

PESOS_PER_RIDE_MINUTE = 17.6
"""The paper's value of a minute on a moving bus. The default weights are its costs over this."""

MOST_LEGS = 8


def _require_numbers(group: "Costs | Walking", positive: tuple[str, ...]) -> None:
    for field in fields(group):
        value = getattr(group, field.name)
        if not math.isfinite(value) or value < 0 or (value == 0 and field.name in positive):
            least = "above 0" if field.name in positive else "0 or more"
            raise GtfsSyncError(f"{field.name} must be {least}, not {value}")


@dataclass(frozen=True)
class Costs:
    """Weights in ride-minutes.

    Attributes
    ----------
    ride, stand, wait, walk
        A minute of riding, of standing still on board, of waiting at a stop and of walking.
    transfer
        Each change of vehicle.
    stranded
        A journey that costs this much or more, or does not exist.
    bus
        A minute of one bus, for the priced budget.
    buffer_seconds
        The margin that a connection needs after the walk. It costs as waiting, or as
        standing where the vehicle is already there.
    first_wait_share
        How much of the time before the first departure counts. Lower it for riders who know
        the timetable and wait at home.
    legs
        The most vehicles that one journey may use.
    """

    ride: float = 1.0
    stand: float = 1.5
    wait: float = 2.0
    walk: float = 1.5
    transfer: float = 5.0
    stranded: float = 240.0
    bus: float = 222 / PESOS_PER_RIDE_MINUTE
    buffer_seconds: int = 120
    first_wait_share: float = 1.0
    legs: int = 3

    def __post_init__(self) -> None:
        _require_numbers(self, positive=("wait", "stranded", "legs"))
        if self.legs > MOST_LEGS:
            raise GtfsSyncError(f"legs must be {MOST_LEGS} at most, not {self.legs}")
        if self.buffer_seconds > DAY:
            raise GtfsSyncError(f"buffer_seconds must be a day at most, not {self.buffer_seconds}")


@dataclass(frozen=True)
class Walking:
    """Stops within ``radius_metres`` great-circle are joined by a walk ``detour`` times as long."""

    radius_metres: float = 300.0
    detour: float = 1.3
    speed_kmh: float = 5.0

    def __post_init__(self) -> None:
        _require_numbers(self, positive=("detour", "speed_kmh"))
