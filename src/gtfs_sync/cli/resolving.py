"""From options to settings."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import typer

from gtfs_sync.cli.options import Changes, Scope
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.model.network import MODES
from gtfs_sync.model.presets import paper_preset
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import NIGHT, Window


@dataclass(frozen=True)
class Request:
    """What the options ask for. ``has_window`` is false where the default stands in."""

    settings: Settings
    demand: DemandSource | None
    has_window: bool


def resolve(scope: Scope, changes: Changes | None = None, *, need_window: bool = True) -> Request:
    """Return the request, or raise a usage error."""
    if scope.night and scope.window:
        raise typer.BadParameter("give --night or --window, not both")
    has_window = bool(scope.night or scope.window)
    if need_window and not has_window:
        raise typer.BadParameter("say when: --night, or a --window such as 21:30-23:00")
    try:
        settings = paper_preset(Settings()) if scope.preset else Settings()
        given = _scope_values(scope) | _change_values(changes or Changes())
        settings = replace(settings, **{k: v for k, v in given.items() if v is not None})
    except GtfsSyncError as error:
        raise typer.BadParameter(str(error)) from None
    return Request(settings, DemandSource(scope.demand) if scope.demand else None, has_window)


def _scope_values(scope: Scope) -> dict[str, Any]:
    window = Window.parse(scope.window) if scope.window else NIGHT if scope.night else None
    try:
        date = None if scope.date is None else datetime.date.fromisoformat(scope.date)
    except ValueError:
        raise GtfsSyncError(f"{scope.date!r} is not a date such as 2026-07-14") from None
    return {"window": window, "date": date, "seed": scope.seed, "instants": scope.instants}


def _change_values(changes: Changes) -> dict[str, Any]:
    modes = changes.modes and tuple(mode.strip().lower() for mode in changes.modes.split(","))
    return {
        "frequencies": None if changes.frequencies is None else _frequencies(changes.frequencies),
        "holding": False if changes.no_holding else None,
        "uneven": changes.uneven or None,
        "budget": changes.budget,
        "extra_buses": changes.extra_buses,
        "lock": tuple(changes.lock) if changes.lock else None,
        "modes": MODES if modes == ("all",) else modes or None,
        "method": changes.method,
        "effort": changes.effort,
        "time_limit": changes.time_limit,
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
