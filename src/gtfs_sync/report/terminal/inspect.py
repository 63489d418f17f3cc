"""The terminal output of ``inspect``."""

from collections import Counter
from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gtfs_sync.analysis import line_wording
from gtfs_sync.analysis.hubs import Hub
from gtfs_sync.analysis.service_statistics import ServiceStatistics
from gtfs_sync.api.inspect import Inspection, LineInspection, NightInspection
from gtfs_sync.importers.gtfs.hours import describe_hours, window_option
from gtfs_sync.model.window import clock
from gtfs_sync.model.wording import counted, listed
from gtfs_sync.report import phrases
from gtfs_sync.report.expected import describe_pulse
from gtfs_sync.report.figures import figure_table, named_table
from gtfs_sync.report.text import day, plain, weekdays

_MOST_DAY_TYPES = 12
_MOST_LINES = 40
_MOST_HUBS = 6
_MOST_PULSES = 12


def summarize_inspection(inspection: Inspection) -> RenderableType:
    """Return the day types, and the main one in full."""
    schedule = inspection.schedule
    parts: list[RenderableType] = [
        plain(f"{schedule.feed.name}, {inspection.window}", "bold"),
        *map(plain, _overview(inspection)),
    ]
    if main := inspection.main_night:
        parts += [Text(), _day_types(inspection.nights), *_in_full(main, len(inspection.nights))]
    parts += [Text(), *(plain(f"Warning: {text}", "yellow") for text in inspection.warnings)]
    if inspection.inputs:
        parts += map(plain, inspection.inputs.assumptions())
    return Group(*parts, plain(_advice(inspection), "bold"))


def _overview(inspection: Inspection) -> Iterator[str]:
    schedule = inspection.schedule
    sizes = {
        "route": len(schedule.routes),
        "stop": len(schedule.stops),
        "trip": len(schedule.trips),
    }
    span = f", {' to '.join(map(str, schedule.date_range))}" if schedule.date_range else ""
    yield ", ".join(counted(size, noun) for noun, size in sizes.items()) + f"{span}."
    yield f"Trips start {describe_hours(schedule)}."
    if hours := inspection.night_hours:
        yield f"The night network runs {hours}: to plan all of it, give --window auto."


def _advice(inspection: Inspection) -> str:
    window, suggestion = inspection.window, inspection.suggestion
    if suggestion is None:
        return "No usable trip runs on any date."
    advice = f"Suggested window: {window_option(suggestion)}"
    if not inspection.nights:
        return f"No trip starts in {window}. {advice}"
    if any(night.movable for night in inspection.nights):
        return advice
    return f"No line may be retimed in {window}." + ("" if suggestion == window else f" {advice}")


def _day_types(nights: Sequence[NightInspection]) -> Table:
    table = figure_table("Day type", "Dates", "Weekdays", "Until", "Lines", "Retimable", "Buses")
    table.padding, table.collapse_padding = (0, 1, 0, 0), True  # to fit 80 columns
    for day_type in nights[:_MOST_DAY_TYPES]:
        dates = day_type.night.dates
        table.add_row(
            day(day_type.night.date),
            f"{len(dates):,}",
            weekdays(dates),
            str(max(dates, default="")),
            *(f"{count:,}" for count in (len(day_type.lines), day_type.movable, day_type.buses)),
        )
    if len(nights) > _MOST_DAY_TYPES:
        table.add_row(f"… and {len(nights) - _MOST_DAY_TYPES} more")
    return table


def _in_full(day_type: NightInspection, day_type_count: int) -> Iterator[RenderableType]:
    others = " · for another day type, give its --date" if day_type_count > 1 else ""
    yield from (Text(), plain(day(day_type.night.date), "bold") + plain(others))
    lines = sorted(day_type.lines, key=lambda line: line_wording.line_order(line.name))
    shown = sorted(lines, key=lambda line: line.fixed_reason is not None)[:_MOST_LINES]
    yield _lines(shown)
    if len(lines) > len(shown):
        yield plain(f"… and {len(lines) - len(shown)} more lines: --json has them all.")
    for reason, count in Counter(
        line.fixed_reason for line in lines if line.fixed_reason
    ).most_common():
        routes = dict.fromkeys(
            phrases.route(x.name.route, 20) for x in lines if x.fixed_reason == reason
        )
        names = listed(list(routes), 12)
        yield plain(f"{counted(count, 'line')} would stay ({reason}): {names}.")
    yield from _service(day_type.service)
    if day_type.pulses:
        yield from (Text(), plain("Pulses, where buses are taken to wait for each other", "bold"))
        yield from (plain(f"{describe_pulse(pulse)}.") for pulse in day_type.pulses[:_MOST_PULSES])
        if more := len(day_type.pulses[_MOST_PULSES:]):
            yield plain(f"… and {more} more: --json has them all.")
        yield plain("If that is not your practice, set timed_transfer_stops.")
    if day_type.hubs:
        yield from (Text(), _hubs(day_type.hubs[:_MOST_HUBS]))
        yield from map(plain, _near_misses(day_type.hubs[:_MOST_HUBS]))


def _service(service: ServiceStatistics) -> Iterator[RenderableType]:
    table = figure_table("Hour from", "Departures", "Most under way", "Kilometres")
    for hour in service.hours():
        figures = (f"{hour[name]:,.0f}" for name in ("departures", "most_under_way", "kilometres"))
        table.add_row(str(hour["start"]), *figures)
    yield from (Text(), table)
    kilometres, hours = (service.routes[name].sum() for name in ("kilometres", "hours"))
    speed = f", at {kilometres / hours:.0f} km/h" if hours else ""
    yield plain(f"The window's trips run {kilometres:,.0f} km in {hours:,.1f} hours{speed}.")
    if note := phrases.straight_lines([service]):
        yield plain(note)


def _lines(lines: Sequence[LineInspection]) -> Table:
    rows = []
    counted_routes: set[str] = set()
    for line in lines:
        summary, route = line.summary, line.name.key.route_id
        buses = "" if route in counted_routes else str(line.buses)
        counted_routes.add(route)
        times = line_wording.headway(summary), clock(summary.first), clock(summary.last)
        retimable = "no" if line.fixed_reason else "yes"
        rows.append((phrases.short(line.name), str(len(summary.trips)), *times, buses, retimable))
    return named_table(("Line", "Trips", "Headway", "First", "Last", "Buses", "Retimable"), rows)


def _hubs(hubs: Sequence[Hub]) -> Table:
    rows = []
    for hub in hubs:
        stats = hub.stats[0]
        figures = phrases.riders(stats.riders), f"{stats.wait or 0:.1f}"
        rows.append((hub.name, *figures, str(stats.made), str(stats.missed)))
    return named_table(("Transfer point", "Riders", "Wait (min)", "Made", "Just missed"), rows)


def _near_misses(hubs: Sequence[Hub]) -> Iterator[str]:
    """Name the near miss of each hub that weighs most, by its riders and how often it happens."""
    for hub in hubs:
        flow = max(hub.flows, key=lambda flow: flow.riders * flow.stats[0].missed)
        if count := flow.stats[0].missed:
            lines = phrases.short(flow.from_line), phrases.short(flow.to_line)
            times = "once" if count == 1 else f"{count} times"
            yield f"At {hub.name}, {lines[0]} just misses {lines[1]} {times}."
