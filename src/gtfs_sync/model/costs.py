"""The weights of riders' generalized cost, and their walking links."""

import math
from dataclasses import dataclass, fields
from typing import Annotated

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.declaration import Meaning, documented
from gtfs_sync.model.window import DAY

PESOS_PER_RIDE_MINUTE = 17.6
"""The paper's value of an in-vehicle minute. The default weights are its costs over this."""

MOST_LEGS = 8


def _require_numbers(group: "Costs | Walking", positive: tuple[str, ...]) -> None:
    for field in fields(group):
        value = getattr(group, field.name)
        if not math.isfinite(value) or value < 0 or (value == 0 and field.name in positive):
            least = "above 0" if field.name in positive else "0 or more"
            raise GtfsSyncError(f"{field.name} must be {least}, not {value}")


@documented
@dataclass(frozen=True)
class Costs:
    """The weights of a journey's generalized cost, in equivalent in-vehicle minutes."""

    ride: Annotated[float, Meaning("a minute on a moving vehicle")] = 1.0
    stand: Annotated[float, Meaning("a minute on a vehicle that stands at a stop")] = 1.5
    wait: Annotated[float, Meaning("a minute of waiting at a stop")] = 2.0
    walk: Annotated[float, Meaning("a minute of walking")] = 1.5
    transfer: Annotated[float, Meaning("each change of vehicle, on top of its time")] = 5.0
    stranded: Annotated[
        float,
        Meaning("an unserved rider, whose journey costs this much or more, or does not exist"),
    ] = 240.0
    bus: Annotated[float, Meaning('a minute of one bus, for the budget `"priced"`')] = (
        222 / PESOS_PER_RIDE_MINUTE
    )
    buffer_seconds: Annotated[
        int,
        Meaning(
            "the transfer slack: the time to spare that a connection needs after the walk",
            "It counts as waiting, or as standing on board once the vehicle is there",
        ),
    ] = 120
    first_wait_share: Annotated[
        float,
        Meaning(
            "the share of the wait for the first vehicle that counts",
            "Lower it for riders who know the timetable and wait at home",
        ),
    ] = 1.0
    legs: Annotated[int, Meaning(f"the most vehicles in one journey, up to {MOST_LEGS}")] = 3
    stay_seated: Annotated[
        bool,
        Meaning(
            "riders stay on board where their bus goes on as another trip",
            "They then [pay for time on board alone](model.md#staying-seated)",
        ),
    ] = True

    def __post_init__(self) -> None:
        _require_numbers(self, positive=("wait", "stranded", "legs"))
        if self.legs > MOST_LEGS:
            raise GtfsSyncError(f"legs must be {MOST_LEGS} at most, not {self.legs}")
        if self.buffer_seconds > DAY:
            raise GtfsSyncError(f"buffer_seconds must be a day at most, not {self.buffer_seconds}")


@documented
@dataclass(frozen=True)
class Walking:
    """The walking links that join nearby stops."""

    radius_metres: Annotated[
        float, Meaning("the furthest walk between stops, in a straight line (great-circle)")
    ] = 300.0
    detour: Annotated[float, Meaning("how many times longer a walk is than a straight line")] = 1.3
    speed_kmh: Annotated[float, Meaning("walking speed")] = 5.0

    def __post_init__(self) -> None:
        _require_numbers(self, positive=("detour", "speed_kmh"))
