"""Reading a file of journeys in one call."""

from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.importers.demand.sources import open_demand
from gtfs_sync.importers.demand.supply import Listed
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.network import Stops
from gtfs_sync.model.window import Window


def read_demand(source: str | Path | DemandSource, stops: Stops, window: Window) -> Demand:
    """Return the demand in a list of pairs or a matrix, which is the same on every night."""
    if not isinstance(source, DemandSource):
        source = DemandSource(source)
    supply = open_demand(source, stops, window, seed=0)
    if not isinstance(supply, Listed):
        raise GtfsSyncError(f"{source.path} holds stop boardings, which need a night to fit to")
    return supply.demand
