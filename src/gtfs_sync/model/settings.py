"""Everything that a planner can choose."""

import datetime
import math
from dataclasses import dataclass, field, replace

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.costs import Costs, Walking
from gtfs_sync.model.lateness import Lateness
from gtfs_sync.model.network import MODES
from gtfs_sync.model.rules import Connection, RouteRule
from gtfs_sync.model.window import DAY, NIGHT, Window
from gtfs_sync.model.wording import require_choice


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of a job.

    Attributes
    ----------
    window
        The hours in which riders are counted and trips may move.
    date
        Only the kind of night that this date has; by default, every kind.
    seed
        Seeds the search and the estimated demand.
    effort
        Multiplies the count of work on which the search stops.
    time_limit
        Seconds of search over all nights, in place of the count of work.
    method
        ``"search"`` or ``"paper"``.
    frequencies
        ``"auto"``, ``"keep"``, or the trips an hour that a line may take.
    holding, uneven
        Whether buses may hold at stops, and whether single trips may leave the even headway.
    hold_at, never_hold_at
        Stop or station ids: the only ones where holding is allowed, and those where it is banned.
    budget
        ``"today"`` caps buses and driving; ``"priced"`` charges for buses instead.
    fleet
        What the priced budget charges for: ``"whole"`` buses, or the paper's ``"fractional"``
        turnaround time over headway.
    extra_buses
        Buses to add to today's cap, or to take from it.
    layover_seconds
        The least time between two trips of one bus.
    lock, modes
        Routes (by id or short name) that never move, and the modes that may.
    bounds
        ``"planner"`` limits offsets and holding as the manual says; ``"paper"`` lets each be as
        long as the headway.
    instants
        Minutes between the instants at which riders arrive, as in the paper. By default they
        arrive in continuous time.
    timed_transfers
        Write the planned connections into transfers.txt.
    restarts
        Independent searches of each night, of which the best is kept.
    robust
        Choose the plan that costs least when vehicles run as late as ``lateness`` says.
    capacity
        Riders that a vehicle holds. Trips with more are warned of.
    """

    window: Window = NIGHT
    date: datetime.date | None = None
    seed: int = 0
    effort: float = 1.0
    time_limit: float | None = None
    method: str = "search"
    frequencies: str | tuple[float, ...] = "auto"
    holding: bool = True
    uneven: bool = False
    hold_at: tuple[str, ...] | None = None
    never_hold_at: tuple[str, ...] = ()
    budget: str = "today"
    fleet: str = "whole"
    extra_buses: int = 0
    layover_seconds: int = 180
    lock: tuple[str, ...] = ()
    modes: tuple[str, ...] = ("bus", "coach", "trolleybus", "tram")
    bounds: str = "planner"
    instants: int | None = None
    timed_transfers: bool = False
    restarts: int = 1
    robust: bool = False
    capacity: int | None = None
    costs: Costs = field(default_factory=Costs)
    walking: Walking = field(default_factory=Walking)
    lateness: Lateness = field(default_factory=Lateness)
    routes: tuple[RouteRule, ...] = ()
    connections: tuple[Connection, ...] = ()

    def __post_init__(self) -> None:
        require_choice("method", self.method, ("search", "paper"))
        require_choice("budget", self.budget, ("today", "priced"))
        require_choice("fleet", self.fleet, ("whole", "fractional"))
        require_choice("bounds", self.bounds, ("planner", "paper"))
        for mode in self.modes:
            require_choice("a mode", mode, MODES)
        if isinstance(self.frequencies, str):
            require_choice("frequencies", self.frequencies, ("auto", "keep"))
        elif not self.frequencies or not all(0 < f <= 60 for f in self.frequencies):
            raise GtfsSyncError("frequencies must be above 0 and at most 60 trips an hour")
        for name in ("effort", "time_limit", "instants", "restarts", "capacity"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise GtfsSyncError(f"{name} must be above 0, not {value}")
        for name in ("seed", "layover_seconds"):
            if getattr(self, name) < 0:
                raise GtfsSyncError(f"{name} must be 0 or more, not {getattr(self, name)}")
        for name, most in ("layover_seconds", DAY), ("restarts", 1000), ("extra_buses", 100_000):
            if abs(value := getattr(self, name)) > most:
                raise GtfsSyncError(f"{name} must be {most:,} at most, not {value}")


def paper_preset(settings: Settings) -> Settings:
    """Return the settings with the costs, objective and bounds of Ibarra-Rojas et al. (2019)."""
    costs = replace(settings.costs, transfer=0.0, buffer_seconds=0)
    return replace(settings, costs=costs, budget="priced", fleet="fractional", bounds="paper")
