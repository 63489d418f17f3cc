"""The limits on what a plan may do to the service."""

from dataclasses import dataclass
from typing import Annotated

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.declaration import Meaning, documented
from gtfs_sync.model.shares import require_share

_MOST_MINUTES = 24 * 60
_HIGHEST_PRICE = 10_000


@documented
@dataclass(frozen=True, kw_only=True)
class ServiceStandards:
    """The limits that keep a plan acceptable to riders and to a scheduler, whatever it saves."""

    gap_minutes: Annotated[
        float, Meaning("the minutes by which a gap between two buses of a route may grow")
    ] = 10.0
    gap_share: Annotated[
        float, Meaning("or this share of the published gap, if that is more", default="a third")
    ] = 1 / 3
    holding_minutes: Annotated[float, Meaning("the holding that one trip may gain in all")] = 5.0
    holding_share: Annotated[
        float, Meaning("or this share of the trip's duration, if that is more")
    ] = 0.1
    holds_at_timepoints: Annotated[
        bool, Meaning("whether a stop with a new hold is written as a timepoint")
    ] = True
    last_bus_minutes: Annotated[
        float, Meaning("how much sooner the last bus before a break in service may leave a stop")
    ] = 5.0
    first_bus_minutes: Annotated[
        float, Meaning("how much later the first bus after a break in service may leave a stop")
    ] = 15.0
    lost_connection_share: Annotated[
        float, Meaning("the share of riders who may lose a last connection")
    ] = 0.002
    coverage: Annotated[
        bool, Meaning("whether each stop-to-stop link that is served in the window stays served")
    ] = True
    loser_share: Annotated[
        float, Meaning("the share of riders who may lose more than `loss_share`")
    ] = 0.02
    loss_share: Annotated[
        float, Meaning("the share by which a journey's cost must rise for its riders to lose")
    ] = 0.1
    bunching_share: Annotated[
        float,
        Meaning(
            "the shortest gap, as a share of the shortest published one within half an hour",
            default="a third",
        ),
    ] = 1 / 3
    late_hold_minutes: Annotated[
        float, Meaning("the running time that a trip must have left after a new hold")
    ] = 3.0
    deadhead_share: Annotated[
        float, Meaning("the empty running that may be added, as a share of the window's bus-hours")
    ] = 0.01
    short_pull_out_minutes: Annotated[
        float, Meaning("no more buses than today may leave the depot for less than this")
    ] = 60.0
    bus_change_price: Annotated[
        float, Meaning("what moving a trip to another bus must save riders; 1 is as much as a hold")
    ] = 1.0
    one_timetable: Annotated[
        bool, Meaning("whether day types that share a route's timetable share its new one")
    ] = True

    def __post_init__(self) -> None:
        if not 0 <= (price := self.bus_change_price) <= _HIGHEST_PRICE:
            raise GtfsSyncError(
                f"bus_change_price must be from 0 to {_HIGHEST_PRICE:,}, not {price}"
            )
        for name, value in vars(self).items():
            if name.endswith("_share"):
                require_share(name, value)
            if name.endswith("_minutes") and not 0 <= value <= _MOST_MINUTES:
                raise GtfsSyncError(f"{name} must be from 0 to {_MOST_MINUTES:,}, not {value}")
