"""Better headways, offsets and holding for a GTFS feed.

The names below are the whole public API. They load on first use, so that importing the package,
and ``gtfs-sync --help``, cost next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gtfs_sync.api.apply import apply as apply
    from gtfs_sync.api.areas import compare_areas as compare_areas
    from gtfs_sync.api.demand import demand as demand
    from gtfs_sync.api.diff import diff as diff
    from gtfs_sync.api.evaluate import evaluate as evaluate
    from gtfs_sync.api.extract import extract as extract
    from gtfs_sync.api.inspect import inspect as inspect
    from gtfs_sync.api.loaded_night import load_night as load_night
    from gtfs_sync.api.loaded_night import suggest as suggest
    from gtfs_sync.api.optimize import optimize as optimize
    from gtfs_sync.api.otp import otp as otp
    from gtfs_sync.api.sample_city import sample_city as sample_city
    from gtfs_sync.api.scenarios import scenarios as scenarios
    from gtfs_sync.errors import GtfsSyncError as GtfsSyncError
    from gtfs_sync.feed.reading import read_feed as read_feed
    from gtfs_sync.importers.config.reading import read_config as read_config
    from gtfs_sync.importers.delays.fitting import fit_delays as fit_delays
    from gtfs_sync.importers.demand.source import DemandSource as DemandSource
    from gtfs_sync.model.costs import Costs as Costs
    from gtfs_sync.model.costs import Walking as Walking
    from gtfs_sync.model.lateness import Lateness as Lateness
    from gtfs_sync.model.rules import Connection as Connection
    from gtfs_sync.model.rules import RouteRule as RouteRule
    from gtfs_sync.model.settings import Settings as Settings
    from gtfs_sync.model.standards import ServiceStandards as ServiceStandards
    from gtfs_sync.model.window import Window as Window
    from gtfs_sync.parallel.executors import open_executor as open_executor
    from gtfs_sync.report.html.page import write_report as write_report
    from gtfs_sync.report.workbook.writing import write_workbook as write_workbook

_HOMES = {
    "Connection": "model.rules",
    "Costs": "model.costs",
    "DemandSource": "importers.demand.source",
    "GtfsSyncError": "errors",
    "Lateness": "model.lateness",
    "RouteRule": "model.rules",
    "ServiceStandards": "model.standards",
    "Settings": "model.settings",
    "Walking": "model.costs",
    "Window": "model.window",
    "apply": "api.apply",
    "compare_areas": "api.areas",
    "demand": "api.demand",
    "diff": "api.diff",
    "evaluate": "api.evaluate",
    "extract": "api.extract",
    "fit_delays": "importers.delays.fitting",
    "inspect": "api.inspect",
    "load_night": "api.loaded_night",
    "open_executor": "parallel.executors",
    "optimize": "api.optimize",
    "otp": "api.otp",
    "read_config": "importers.config.reading",
    "read_feed": "feed.reading",
    "sample_city": "api.sample_city",
    "scenarios": "api.scenarios",
    "suggest": "api.loaded_night",
    "write_report": "report.html.page",
    "write_workbook": "report.workbook.writing",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
