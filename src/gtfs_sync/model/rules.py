"""Limits that a planner sets on single routes and connections."""

import math
from dataclasses import dataclass

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.wording import require_choice

LONGEST_WAIT = 24 * 60
"""Minutes."""


@dataclass(frozen=True)
class RouteRule:
    """Limits on one route, named by id or short name. Times are minutes.

    Attributes
    ----------
    locked
        Counted, never moved.
    ignored
        Left out of the model: it carries no riders, needs no buses and never moves.
    min_headway, max_headway
        The range of headways it may have.
    max_shift
        How far a departure may move. Under a new headway, each keeps a trip this near.
    fix_first, fix_last
        Its first or last trip in the window leaves as published.
    """

    route: str
    locked: bool = False
    ignored: bool = False
    min_headway: float | None = None
    max_headway: float | None = None
    max_shift: int | None = None
    fix_first: bool = False
    fix_last: bool = False

    def __post_init__(self) -> None:
        _require_names(self, "route")
        least, most = self.min_headway, self.max_headway
        for name, minutes in ("min_headway", least), ("max_headway", most):
            if minutes is not None and not 0 < minutes < math.inf:
                raise self._error(f"{name} must be above 0 minutes, not {minutes}")
        if least is not None and most is not None and least > most:
            raise self._error(f"min_headway ({least:g}) is above max_headway ({most:g})")
        if self.max_shift is not None and (self.max_shift < 0 or self.max_shift % 1):
            raise self._error(f"max_shift must be 0 or more whole minutes, not {self.max_shift}")
        if self.ignored and self.has_range:
            raise self._error("an ignored route cannot be held to a headway range")

    @property
    def has_range(self) -> bool:
        """Whether the rule limits the headway."""
        return self.min_headway is not None or self.max_headway is not None

    def _error(self, cause: str) -> GtfsSyncError:
        return GtfsSyncError(f"route {self.route}: {cause}")


@dataclass(frozen=True)
class Connection:
    """A connection that must hold, from ``from_route`` at ``from_stop`` to ``to_route``.

    Attributes
    ----------
    to_stop
        Where riders board; by default, any stop within a walk of ``from_stop``.
    trips
        Which arrivals in the window need it: ``"all"``, ``"first"`` or ``"last"``.
    max_wait
        Minutes that may pass between the end of the walk and buffer, and the departure.
    """

    from_route: str
    from_stop: str
    to_route: str
    to_stop: str | None = None
    trips: str = "all"
    max_wait: float = 10.0

    def __post_init__(self) -> None:
        _require_names(self, "from_route", "from_stop", "to_route")
        require_choice("trips", self.trips, ("all", "first", "last"))
        if not 0 <= self.max_wait <= LONGEST_WAIT:
            raise GtfsSyncError(
                f"max_wait must be from 0 to {LONGEST_WAIT:,} minutes, not {self.max_wait}"
            )

    def __str__(self) -> str:
        return f"the connection from {self.from_route} at {self.from_stop} to {self.to_route}"


def _require_names(rule: RouteRule | Connection, *fields: str) -> None:
    for field in fields:
        value = getattr(rule, field)
        if not isinstance(value, str) or not value.strip():
            raise GtfsSyncError(f"{field} must be an id or a name as text, not {value!r}")
