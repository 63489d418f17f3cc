"""Constraints that a planner sets on single routes and connections."""

import math
from dataclasses import dataclass
from typing import Annotated

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.declaration import Meaning, documented
from gtfs_sync.model.wording import require_choice

LONGEST_WAIT = 24 * 60
"""Minutes."""


@documented
@dataclass(frozen=True)
class RouteRule:
    """The constraints on one route, in both directions."""

    route: Annotated[str, Meaning("its `route_id` or short name")]
    locked: Annotated[bool, Meaning("it carries riders, but is never retimed")] = False
    ignored: Annotated[
        bool,
        Meaning(
            "left out of the model",
            "It carries no riders, needs no buses, and is written as published",
        ),
    ] = False
    min_headway: Annotated[
        float | None,
        Meaning("the shortest headway, in minutes", "It applies as `max_headway` does", example=10),
    ] = None
    max_headway: Annotated[
        float | None,
        Meaning(
            "the longest headway, in minutes",
            "Every gap between its trips in the window lies in the range, so a route outside it "
            "must take a new, even headway. `uneven` does not apply to it",
            example=60,
        ),
    ] = None
    max_shift: Annotated[
        int | None,
        Meaning(
            "whole minutes by which a trip may be shifted, before any holding",
            "Under a new headway, every published trip keeps one within that many minutes, and "
            "`uneven` does not apply",
            example=10,
        ),
    ] = None
    fix_first: Annotated[
        bool, Meaning("its first trip in the window leaves its first stop as published")
    ] = False
    fix_last: Annotated[
        bool, Meaning("its last trip in the window leaves its first stop as published")
    ] = False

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


@documented
@dataclass(frozen=True)
class Connection:
    """A required connection from one route to another at a stop."""

    from_route: Annotated[str, Meaning("the route that riders arrive on")]
    from_stop: Annotated[str, Meaning("the stop or station where they alight")]
    to_route: Annotated[
        str, Meaning("the route that they must be able to catch, in either direction")
    ]
    to_stop: Annotated[
        str | None,
        Meaning(
            "where they board; name a platform to choose the direction",
            default="any stop within a walk of `from_stop`",
        ),
    ] = None
    trips: Annotated[
        str,
        Meaning(
            'which arrivals in the window need it: `"all"`, `"first"` or `"last"`', example="last"
        ),
    ] = "all"
    max_wait: Annotated[
        float,
        Meaning(
            "the most minutes until the departure, after the walk and the minimum transfer slack"
        ),
    ] = 10.0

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
