"""From options to settings."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import typer

from gtfs_sync.cli.options import InputOptions, OptimizeOptions, ReliabilityOptions
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.config.reading import Config, read_config
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.model.network import MODES
from gtfs_sync.model.settings import Settings, paper_preset
from gtfs_sync.model.window import NIGHT, Window


@dataclass(frozen=True)
class Request:
    """What the options and the settings file ask for.

    Attributes
    ----------
    has_window
        False where the default stands in.
    scheduler
        For ``jobs.executors.open_executor``.
    late
        Whether to simulate late buses.
    """

    settings: Settings
    demand: DemandSource | None
    has_window: bool
    scheduler: str | None = None
    late: bool = False


def resolve(
    scope: InputOptions,
    changes: OptimizeOptions | None = None,
    *,
    late: ReliabilityOptions | None = None,
    need_window: bool = True,
) -> Request:
    """Lay the flags over the file, the file over the preset, and that over the defaults.

    A bad flag is a usage error; a bad file raises ``GtfsSyncError``.
    """
    changes, late = changes or OptimizeOptions(), late or ReliabilityOptions()
    if scope.night and scope.window:
        raise typer.BadParameter("give --night or --window, not both")
    if scope.config:
        config = read_config(scope.config, scope.preset)
    else:
        config = Config(paper_preset(Settings()) if scope.preset else Settings())
    has_window = bool(scope.night or scope.window or config.has_window)
    if need_window and not has_window:
        raise typer.BadParameter("say when: --night, or a --window such as 21:30-23:00")
    try:
        settings = _with_flags(config.settings, scope, changes, late)
        demand = _demand_source(config, scope)
    except GtfsSyncError as error:
        raise typer.BadParameter(str(error)) from None
    if changes.variability is not None and not settings.robust:
        raise typer.BadParameter("--variability is what --robust plans for; give both")
    simulate = late.simulate or late.variability is not None
    return Request(settings, demand, has_window, changes.scheduler or config.scheduler, simulate)


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _with_flags(
    settings: Settings, scope: InputOptions, changes: OptimizeOptions, late: ReliabilityOptions
) -> Settings:
    values = _scope_values(scope) | _change_values(changes)
    # Both groups declare --capacity and --variability, and a command takes only one of them.
    values["capacity"] = changes.capacity or late.capacity
    for variability in changes.variability, late.variability:
        if variability is not None:
            values["lateness"] = replace(settings.lateness, variability=variability)
    # One more lock on the command line must not free the routes that the file locks.
    values["lock"] = tuple(dict.fromkeys([*settings.lock, *(changes.lock or ())]))
    return replace(settings, **_given(values))


def _demand_source(config: Config, scope: InputOptions) -> DemandSource | None:
    flags = {
        "path": scope.demand,
        "sheet": scope.demand_sheet,
        "codes": scope.demand_codes,
        "zones": scope.demand_zones,
        "scale": scope.demand_scale,
    }
    keys = dict(config.demand_keys) | _given(flags)
    for pair in scope.demand_column or ():
        role, _, name = pair.partition("=")
        if not name:
            raise GtfsSyncError(f"a demand column is given as boardings=Subidas, not {pair!r}")
        keys["columns"] = {**keys.get("columns", {}), role.strip().lower(): name}
    return replace(config, demand_keys=keys).demand


def _scope_values(scope: InputOptions) -> dict[str, Any]:
    window = Window.parse(scope.window) if scope.window else NIGHT if scope.night else None
    try:
        date = None if scope.date is None else datetime.date.fromisoformat(scope.date)
    except ValueError:
        raise GtfsSyncError(f"{scope.date!r} is not a date such as 2026-07-14") from None
    return {"window": window, "date": date, "seed": scope.seed, "instants": scope.instants}


def _change_values(changes: OptimizeOptions) -> dict[str, Any]:
    modes = changes.modes and tuple(mode.strip().lower() for mode in changes.modes.split(","))
    return {
        "frequencies": None if changes.frequencies is None else _frequencies(changes.frequencies),
        "holding": None if changes.no_holding is None else not changes.no_holding,
        "uneven": changes.uneven,
        "budget": changes.budget,
        "extra_buses": changes.extra_buses,
        "modes": MODES if modes == ("all",) else modes or None,
        "method": changes.method,
        "effort": changes.effort,
        "time_limit": changes.time_limit,
        "restarts": changes.restarts,
        "robust": changes.robust,
    }


def _frequencies(text: str) -> str | tuple[float, ...]:
    if text in ("auto", "keep"):
        return text
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise GtfsSyncError(
            f"frequencies are auto, keep, or trips an hour such as 2,4,6, not {text!r}"
        ) from None
