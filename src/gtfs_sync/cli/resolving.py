"""Merging the options, the settings file and the preset into one request."""

import datetime
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import typer

from gtfs_sync.cli.options import InputOptions, OptimizeOptions, ReliabilityOptions
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.config.reading import Config, read_config
from gtfs_sync.importers.delays.fitting import fit_delays
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.importers.gtfs.night_hours import night_hours
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.network import MODES
from gtfs_sync.model.settings import Settings, paper_preset
from gtfs_sync.model.stored_plan import StoredPlan
from gtfs_sync.model.window import NIGHT, Window


@dataclass(frozen=True)
class Request:
    """What the options and the settings file ask for.

    Attributes
    ----------
    feed
        The feed's path, or the feed if it had to be read for its window.
    has_window
        False where the window is only the default.
    scheduler
        For ``parallel.executors.open_executor``.
    late
        Whether to score ``late``.
    files
        What is read besides the feeds.
    """

    feed: Feed | Path
    settings: Settings
    demand: DemandSource | None
    has_window: bool
    scheduler: str | None = None
    late: bool = False
    files: tuple[Path, ...] = ()
    other_feeds: tuple[Feed, ...] = ()


def resolve(
    feed: Path,
    inputs: InputOptions,
    options: OptimizeOptions | None = None,
    *,
    reliability: ReliabilityOptions | None = None,
    need_window: bool = True,
    base: Settings | None = None,
) -> Request:
    """Merge the settings: flags override the file, the file the preset, and that the defaults.

    Without a file, ``base`` stands in for the defaults. A bad flag is a usage error; a bad file
    raises ``GtfsSyncError``.
    """
    options, reliability = options or OptimizeOptions(), reliability or ReliabilityOptions()
    if inputs.night and inputs.window:
        raise typer.BadParameter("give --night or --window, not both")
    if inputs.date and inputs.days:
        raise typer.BadParameter("give --date or --days, not both")
    if options.hours is not None and (options.budget or options.extra_buses is not None):
        other = "--budget" if options.budget else "--extra-buses"
        raise typer.BadParameter(f"--hours and {other} are two budgets; give one of them")
    source: Feed | Path = feed
    if inputs.window == "auto":
        source = read_feed(feed)
        inputs = replace(inputs, window=_night_hours(source, inputs))
    if inputs.config:
        config = read_config(inputs.config, inputs.preset)
    else:
        base = base or Settings()
        config = Config(paper_preset(base) if inputs.preset else base)
    has_window = bool(inputs.night or inputs.window or config.has_window)
    if need_window and not has_window:
        raise typer.BadParameter("say when: --night, or a --window such as 21:30-23:00")
    settings, delays = config.settings, options.delays or reliability.delays
    if delays:
        settings = replace(settings, lateness=fit_delays(delays, settings.lateness))
    try:
        settings = _with_flags(settings, inputs, options, reliability)
        demand = _demand_source(config, inputs)
    except GtfsSyncError as error:
        raise typer.BadParameter(str(error)) from None
    if options.variability is not None and not settings.gives_expected:
        raise typer.BadParameter(
            "these settings simulate no delays; give --robust with --variability"
        )
    simulate = reliability.simulate or reliability.variability is not None
    files: list[object] = [inputs.config, config.delays, delays]
    files += [demand.path, demand.codes, demand.zones] if demand else []
    scheduler = options.scheduler or config.scheduler
    paths = (*config.other_feeds, *(inputs.other_feeds or ()))
    others = {path.resolve(): path for path in paths}.values()
    read = tuple(Path(file) for file in files if isinstance(file, str | Path))
    return Request(
        source,
        settings,
        demand,
        has_window,
        scheduler,
        simulate,
        read,
        tuple(map(read_feed, others)),
    )


def resolve_for_plan(
    feed: Path,
    inputs: InputOptions,
    stored: StoredPlan | None,
    options: OptimizeOptions | None = None,
    reliability: ReliabilityOptions | None = None,
) -> Request:
    """Do the same where a plan file, if there is one, gives the defaults, the window and dates."""
    if stored is None:
        return resolve(feed, inputs, options, reliability=reliability)
    plan, own = stored.source, stored.settings
    request = resolve(feed, inputs, options, reliability=reliability, need_window=False, base=own)
    if request.has_window and request.settings.window != own.window:
        raise typer.BadParameter(f"{plan} is a plan for {own.window}; leave the window out")
    if inputs.date and request.settings.date != own.date:
        raise typer.BadParameter(f"{plan} says on which dates it applies; leave --date out")
    if inputs.days and request.settings.weekdays != own.weekdays:
        raise typer.BadParameter(f"{plan} says on which dates it applies; leave --days out")
    return request


def _night_hours(feed: Feed, inputs: InputOptions) -> str:
    """Return the value of ``--window`` that ``auto`` stands for."""
    try:
        date = _input_values(replace(inputs, window=None))["date"]
    except GtfsSyncError as error:
        raise typer.BadParameter(str(error)) from None
    date = date or (read_config(inputs.config).settings.date if inputs.config else None)
    if not (window := night_hours(Schedule(feed), date)):
        when = f" on the night of {date}" if date else ""
        raise GtfsSyncError(
            f"{feed.name} has no night network{when}: fewer than two routes run on through "
            "02:00–04:00. gtfs-sync inspect suggests a window"
        )
    return f"{format_time(window.start)}-{format_time(window.end)}"


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _with_flags(
    settings: Settings,
    inputs: InputOptions,
    options: OptimizeOptions,
    reliability: ReliabilityOptions,
) -> Settings:
    values = _input_values(inputs) | _optimize_values(options)
    # Both groups declare --capacity and --variability, and a command takes only one of them.
    values["capacity"] = options.capacity or reliability.capacity
    for variability in options.variability, reliability.variability:
        if variability is not None:
            values["lateness"] = replace(settings.lateness, variability=variability)
    # One more lock on the command line must not free the routes that the file locks.
    values["lock"] = tuple(dict.fromkeys([*settings.lock, *(options.lock or ())]))
    if inputs.date or inputs.days:  # either flag takes the place of both keys of the file
        settings = replace(settings, date=None, days=None)
    return replace(settings, **_given(values))


def _demand_source(config: Config, inputs: InputOptions) -> DemandSource | None:
    flags = {
        "path": inputs.demand,
        "sheet": inputs.demand_sheet,
        "codes": inputs.demand_codes,
        "zones": inputs.demand_zones,
        "scale": inputs.demand_scale,
    }
    keys = dict(config.demand_keys) | _given(flags)
    for pair in inputs.demand_column or ():
        role, _, name = pair.partition("=")
        if not name:
            raise GtfsSyncError(f"a demand column is given as boardings=Subidas, not {pair!r}")
        keys["columns"] = {**keys.get("columns", {}), role.strip().lower(): name}
    chosen = defaultdict(list)
    for pair in inputs.demand_filter or ():
        name, equals, value = pair.partition("=")
        if not equals:
            raise GtfsSyncError(f"a demand filter is given as day_type=weekday, not {pair!r}")
        chosen[name].append(value)
        keys["filter"] = {**keys.get("filter", {}), name: "|".join(chosen[name])}
    return replace(config, demand_keys=keys).demand


def _input_values(inputs: InputOptions) -> dict[str, Any]:
    window = Window.parse(inputs.window) if inputs.window else NIGHT if inputs.night else None
    try:
        date = None if inputs.date is None else datetime.date.fromisoformat(inputs.date)
    except ValueError:
        raise GtfsSyncError(f"{inputs.date!r} is not a date such as 2026-07-14") from None
    days = None if inputs.days is None else tuple(inputs.days.split(","))
    when = {"window": window, "date": date, "days": days}
    money = {"cost_per_hour": inputs.cost_per_hour, "currency": inputs.currency}
    return when | money | {"seed": inputs.seed, "instants": inputs.instants}


def _optimize_values(options: OptimizeOptions) -> dict[str, Any]:
    modes = options.modes and tuple(mode.strip().lower() for mode in options.modes.split(","))
    return {
        "frequencies": None if options.frequencies is None else _frequencies(options.frequencies),
        "holding": None if options.no_holding is None else not options.no_holding,
        "uneven": options.uneven,
        "standards": options.standards,
        "budget": options.budget,
        "extra_buses": options.extra_buses,
        "hours": options.hours,
        "move_pulses": options.move_pulses,
        "keep_blocks": options.keep_blocks,
        "modes": MODES if modes == ("all",) else modes or None,
        "method": options.method,
        "effort": options.effort,
        "time_limit": options.time_limit,
        "max_changes": options.max_changes,
        "restarts": options.restarts,
        "robust": options.robust,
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
