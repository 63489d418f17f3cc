"""The rules in a plan file's settings that name what a later feed no longer has."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.names import find_routes, find_stops
from gtfs_sync.model.network import Network
from gtfs_sync.model.settings import Settings

log = logging.getLogger(__name__)


def without_stale_rules(settings: Settings, network: Network) -> Settings:
    """Return the settings less each name or rule that a network lacks, and warn of it."""

    def known(routes: Sequence[str] = (), stops: Sequence[str | None] = ()) -> bool:
        try:
            find_stops(network.stops, filter(None, stops))
            return all(find_routes(network, name) for name in routes)
        except GtfsSyncError as error:
            log.warning("a rule in the plan's settings is left out: %s", error)
            return False

    def stops(ids: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return ids and tuple(stop for stop in ids if known(stops=[stop]))

    return replace(
        settings,
        lock=tuple(name for name in settings.lock if known([name])),
        routes=tuple(rule for rule in settings.routes if known([rule.route])),
        connections=tuple(
            own
            for own in settings.connections
            if known([own.from_route, own.to_route], [own.from_stop, own.to_stop])
        ),
        hold_at=stops(settings.hold_at),
        never_hold_at=stops(settings.never_hold_at) or (),
        timed_transfer_stops=stops(settings.timed_transfer_stops),
    )
