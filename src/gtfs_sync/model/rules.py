"""Limits that a planner sets on single routes and connections."""

from dataclasses import dataclass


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
        How far its offset may move.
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
