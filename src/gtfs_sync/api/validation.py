"""Checking the planner's rules against the feed and its nights, before any search."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.names import find_routes, find_stops
from gtfs_sync.model.network import Network
from gtfs_sync.model.night import Night
from gtfs_sync.model.rules import Connection, RouteRule
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.wording import listed
from gtfs_sync.optimizer.limits.connections import impossible_connections
from gtfs_sync.optimizer.limits.headway_ranges import unreachable_ranges
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.movable import (
    fixed_reasons,
    has_service,
    holding_stops,
    route_rules,
)
from gtfs_sync.optimizer.problem.required_connections import both_run, rule_connections
from gtfs_sync.vehicles.usage import Fleets

log = logging.getLogger(__name__)

_NAMED = 5


def check_names(network: Network, settings: Settings) -> None:
    """Raise if a rule names what the feed lacks, or contradicts another on any timetable."""
    rules = route_rules(network, settings)
    for name in (*settings.lock, *(rule.route for rule in settings.routes)):
        named = [network.routes[route] for route in find_routes(network, name)]
        if len(names := {route.short_name or route.id for route in named}) > 1 and name in names:
            other = min(names - {name})
            log.warning("%r means both route %s and route %s, whose id it is", name, name, other)
    holding_stops(network.stops, settings)
    try:
        find_stops(network.stops, settings.timed_transfer_stops or ())
    except GtfsSyncError as error:
        raise GtfsSyncError(f"timed_transfer_stops: {error}") from None
    for connection in settings.connections:
        try:
            find_stops(network.stops, filter(None, [connection.from_stop, connection.to_stop]))
            routes = find_routes(network, connection.from_route) + find_routes(
                network, connection.to_route
            )
        except GtfsSyncError as error:
            raise GtfsSyncError(f"{connection}: {error}") from None
        for rule in (rules[route] for route in routes if route in rules):
            if rule.ignored:
                raise GtfsSyncError(
                    f"{connection} cannot hold, because route {rule.route} is ignored"
                )


def settings_by_night(nights: Sequence[Night], settings: Settings) -> list[Settings]:
    """Return the settings of each night, and warn of rules that have nothing to apply to.

    Raises
    ------
    GtfsSyncError
        If a rule can hold on no timetable.
    """
    if settings.extra_buses and settings.budget == "priced":
        raise GtfsSyncError('extra buses change the cap of the budget "today"; "priced" has none')
    for connection in settings.connections:
        _check_connection(nights, settings, connection)
    rules = [_rule_by_night(nights, rule) for rule in settings.routes]
    return [replace(settings, routes=tuple(own[i] for own in rules)) for i in range(len(nights))]


def main_night(nights: Sequence[Night], settings: Settings) -> Night:
    """Return the day type with most lines to retime over all its dates, or else the commonest."""

    def lines(night: Night) -> int:
        return list(fixed_reasons(night, settings).values()).count(None) * len(night.dates)

    return max(nights, key=lines)


def require_no_conflict(night: Night, settings: Settings) -> None:
    """Raise if it is plain without a search that a night's rules cannot all hold."""
    if settings.hours is not None and settings.method == "paper":
        raise GtfsSyncError("the paper's method knows no budget in hours; use --method search")
    if (
        settings.keep_blocks
        and not Fleets.of(night, settings).by_blocks
        and (None in fixed_reasons(night, settings).values())
    ):
        raise GtfsSyncError(
            f"--keep-blocks needs the feed's blocks, but on {night.date} most trips in the window "
            "have no block_id in trips.txt. To keep every trip without, give --frequencies keep"
        )
    if not (settings.connections or any(rule.has_range for rule in settings.routes)):
        return
    decisions = DecisionSpace(night, settings)
    if conflicts := [*unreachable_ranges(decisions), *impossible_connections(decisions)]:
        named = listed(list(dict.fromkeys(conflicts)), _NAMED, "; ")
        raise GtfsSyncError(f"the rules conflict on {night.date}: {named}")


def _check_connection(nights: Sequence[Night], settings: Settings, connection: Connection) -> None:
    without = [night for night in nights if not list(rule_connections(night, settings, connection))]
    if len(without) == len(nights) and any(both_run(night, connection) for night in nights):
        raise GtfsSyncError(
            f"{connection} cannot hold: no trip of {connection.from_route} sets riders down there "
            f"in {nights[0].window}"
        )
    _warn(str(connection), without, "one of the routes does not run there in the window")


def _rule_by_night(nights: Sequence[Night], rule: RouteRule) -> list[RouteRule]:
    """Return a rule for each night, less its headway range where the route has no service."""
    if not rule.has_range:
        return [rule] * len(nights)
    without = [night for night in nights if not has_service(night, rule.route)]
    _warn(f"the headway range of route {rule.route}", without, "it has no service in the window")
    free = replace(rule, min_headway=None, max_headway=None)
    return [free if night in without else rule for night in nights]


def _warn(rule: str, nights: Sequence[Night], cause: str) -> None:
    if nights:
        dates = listed([str(night.date) for night in nights], _NAMED)
        log.warning("%s does not apply on dates like %s: %s", rule, dates, cause)
