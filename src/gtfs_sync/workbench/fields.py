"""The fields of a request, and the settings that the page's forms ask for."""

import datetime
from dataclasses import dataclass, replace
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.demand.formats import MAX_BYTES as MAX_DEMAND_BYTES
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.importers.gtfs.night_hours import night_hours
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import NIGHT, Window
from gtfs_sync.model.wording import WEEKDAYS
from gtfs_sync.workbench.open_night import Json
from gtfs_sync.workbench.setups import Setup

_LONGEST_TEXT = 500
_MOST = 1e9
MOST_BYTES = {"feed": 2**30, "demand": MAX_DEMAND_BYTES, "request": 2**20}


class TooLarge(GtfsSyncError):
    """A request has more bytes than its kind may."""


def require_size(kind: str, name: str, size: int) -> None:
    """Raise if a feed, a demand file or any other request has too many bytes."""
    if size > (most := MOST_BYTES[kind]):
        advice = ". Give a larger feed to the command: gtfs-sync serve FEED" * (kind == "feed")
        raise TooLarge(f"{name} is larger than the limit of {most / 2**20:,g} MB{advice}")


@dataclass(frozen=True)
class Fields:
    """A request's JSON object. A field that is left out is empty."""

    values: Json

    def text(self, name: str) -> str:
        """Return a field that is text."""
        value = self.values.get(name) or ""
        if not isinstance(value, str) or len(value) > _LONGEST_TEXT:
            raise GtfsSyncError(f"{name} must be text of up to {_LONGEST_TEXT} characters")
        return value

    def texts(self, name: str) -> tuple[str, ...]:
        """Return a field that is a list of texts."""
        if not isinstance(values := self.values.get(name) or [], list):
            raise GtfsSyncError(f"{name} must be a list")
        return tuple(Fields({name: value}).text(name) for value in values)

    def number(self, name: str) -> float | None:
        """Return a field that is a number."""
        if (value := self.values.get(name)) is None:
            return None
        if not (isinstance(value, int | float) and abs(value) <= _MOST):
            raise GtfsSyncError(f"{name} must be a number up to a billion")
        return float(value)


def setup_form(setup: Setup) -> Json:
    """Return the fields from which ``with_form`` makes these hours, days, demand and price."""
    settings = setup.settings
    ends = (format_time(time)[:-3] for time in (settings.window.start, settings.window.end))
    return {
        "window": "night" if settings.window == NIGHT else "-".join(ends),
        "date": settings.date and settings.date.isoformat(),
        "days": [WEEKDAYS[day].lower() for day in sorted(settings.weekdays or ())],
        "demand": setup.demand and Path(setup.demand.name).name,
        "costPerHour": settings.cost_per_hour,
        "currency": settings.currency,
    }


def with_form(setup: Setup, form: Fields, feed: Feed, demand_files: dict[str, Path]) -> Setup:
    """Return a setup with the hours, the days, the demand and the price of a form."""
    date = _date(form.text("date"))
    settings = replace(
        setup.settings,
        window=_window(form.text("window"), feed, date),
        date=date,
        days=None if date else form.texts("days") or None,
        cost_per_hour=form.number("costPerHour"),
        currency=form.text("currency").strip() or None,
    )
    name, demand = form.text("demand"), setup.demand
    if name != setup_form(setup)["demand"]:
        if name and name not in demand_files:
            raise GtfsSyncError(f"no demand file called {name!r} has been opened for this feed")
        demand = DemandSource(demand_files[name]) if name else None
    return replace(setup, settings=settings, demand=demand)


def search_form(settings: Settings) -> Json:
    """Return the fields from which ``search_values`` makes these locks and this budget."""
    return {
        "lock": settings.lock,
        "hours": settings.hours_budget and str(settings.hours_budget),
        "extraBuses": settings.extra_buses,
        "keepBlocks": settings.keep_blocks,
        "movePulses": settings.move_pulses,
        "effort": settings.effort,
    }


def search_values(form: Fields) -> Json:
    """Return the settings that the form of a search has."""
    return {
        "lock": form.texts("lock"),
        "hours": form.text("hours") or None,
        "extra_buses": round(form.number("extraBuses") or 0),
        "keep_blocks": bool(form.values.get("keepBlocks")),
        "move_pulses": bool(form.values.get("movePulses")),
        "effort": form.number("effort") or Settings.effort,
    }


def _date(text: str) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(text) if text else None
    except ValueError:
        raise GtfsSyncError(f"{text!r} is not a date such as 2026-07-14") from None


def _window(text: str, feed: Feed, date: datetime.date | None) -> Window:
    if text != "auto":
        return NIGHT if text == "night" else Window.parse(text)
    if window := night_hours(Schedule(feed), date):
        return window
    raise GtfsSyncError(
        f"{feed.name} has no night network: fewer than two routes run on through 02:00–04:00. "
        "Choose the hours yourself"
    )
