"""The sentences that the terminal and the HTML report share."""

import datetime
import re
from collections.abc import Iterator, Sequence

from gtfs_sync.analysis.blocks import BlockChanges
from gtfs_sync.analysis.diff.lines import LineChange
from gtfs_sync.analysis.hubs import TransferStats
from gtfs_sync.analysis.line_summary import LineName
from gtfs_sync.analysis.line_wording import duration, headway
from gtfs_sync.analysis.service_cuts import ServiceCut
from gtfs_sync.analysis.service_statistics import ServiceStatistics
from gtfs_sync.api.comparison import Comparison
from gtfs_sync.evaluation.loads import FullTrip
from gtfs_sync.model.window import clock
from gtfs_sync.model.wording import counted, listed, share
from gtfs_sync.report.text import day, describe_dates, shortened, weekdays

_MOST_CUTS = 6


def riders(count: float) -> str:
    """Return a whole number of riders. Demand is an average, and may be less than one."""
    return "<1" if 0 < count <= 0.5 else f"{count:,.0f}"


def joined(names: Sequence[str], most: int, last: str = " and ") -> str:
    """Return ``A, B and C``, or the first names and how many more there are."""
    if len(names) > most + 1:  # one more name is no longer than "and 1 more"
        return listed(names, most)
    return last.join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def signed(change: float, digits: int = 0) -> str:
    """Return ``+2``, ``−8.2`` or ``0``."""
    return f"{change:+,.{digits}f}".replace("-", "−") if round(change, digits) else "0"


def sentence(words: str) -> str:
    """Return words with one full stop, even if they end in a name such as ``Oak St.``."""
    return words if words.endswith((".", "…")) else f"{words}."


def before_after(before: object, after: object, arrow: str = "→") -> str:
    """Return one value if it is unchanged, or else both with an arrow between."""
    return str(after) if before == after else f"{before}{arrow}{after}"


def signed_minutes(seconds: int) -> str:
    """Return ``+4``, ``-1.5`` or ``0``."""
    return f"{seconds / 60:+.1f}".removesuffix(".0") if seconds else "0"


def shift(line: LineChange) -> str:
    """Return the shift of a line's trips in minutes, such as ``+4`` or ``-3…+7``."""
    return "…".join(dict.fromkeys(map(signed_minutes, line.shifts))) if any(line.shifts) else ""


def route(name: str, cells: int = 26) -> str:
    """Shorten a long route name, first by the list of places in brackets at its end."""
    if shortened(name, cells) != name:
        name = re.sub(r"(?<=\S)\s*[(（][^()（）]*[)）]$", "", name)
    return shortened(name, cells)


def short(name: LineName) -> str:
    """Return a line's name with room left for its heading, however long the route's is."""
    return f"{route(name.route, 16)} {name.heading}"


def line_figures(line: LineChange) -> Iterator[str]:
    """Give a line's trips, headway, and first and last departure, before and after."""
    both = line.before, line.after
    figures = {
        "Trips": [str(len(side.trips) if side else 0) for side in both],
        "Headway (min)": [headway(side) for side in both],
        "First": [clock(side.first) if side else "–" for side in both],
        "Last": [clock(side.last) if side else "–" for side in both],
    }
    for name, (before, after) in figures.items():
        yield f"{name}: {before_after(before, after, ' → ')}"


def waits(stats: Sequence[TransferStats]) -> str:
    """Return the mean transfer wait before and after, in minutes."""
    before, after = ("–" if side.wait is None else f"{side.wait:.1f}" for side in stats)
    return before_after(before, after, " → ")


def wait_trend(stats: Sequence[TransferStats]) -> str:
    """Return ``down`` or ``up`` where the mean wait changes by half a minute or more."""
    before, after = (side.wait for side in stats)
    if before is None or after is None or abs(after - before) < 0.5:
        return "same"
    return "down" if after < before else "up"


def crowding(trips: Sequence[FullTrip]) -> str:
    """Say how many trips of the new timetable are over capacity, and name the fullest."""
    fullest = max(trips, key=lambda trip: trip.load)
    return (
        f"Over capacity: {counted(len(trips), 'trip')}. The fullest, on route {fullest.route} at "
        f"{fullest.start}, carries {fullest.load:,.0f} riders from {fullest.stop}."
    )


def day_type_name(dates: Sequence[datetime.date]) -> str:
    """Return a name that tells a day type from the others."""
    if len(dates) == 1:
        return day(dates[0])
    return f"{weekdays(dates)}: {len(dates):,} dates from {min(dates)}"


def other_differences(comparison: Comparison) -> Iterator[str]:
    """Say what differs in the service besides the lines that are shown."""
    out_of_scope, asked = (
        comparison.out_of_scope,
        comparison.settings.date or comparison.settings.days,
    )
    limits = ["outside the window"] * bool(comparison.inputs) + ["on other dates"] * bool(asked)
    if any(night.old_date != night.date for night in comparison.nights):
        yield "The calendars do not overlap, so the usual timetable of each weekday is compared."
    same = sum(len(night.dates) for night in comparison.nights if not night.changed_lines)
    if same and any(night.changed_lines for night in comparison.nights):
        hours = f" in {comparison.window}" if comparison.inputs else ""
        yield f"Nothing changes{hours} on {counted(same, 'other date')}."
    if out_of_scope.dates:
        feeds = comparison.old.schedule, comparison.new.schedule
        names = {route.id: route.name for schedule in feeds for route in schedule.routes}
        yield (
            f"Service also differs {' or '.join(limits)}: "
            f"{listed([names[route] for route in out_of_scope.routes], 12)}, "
            f"on {_dates(out_of_scope.dates)}."
        )
    elif limits and not (comparison.only_old or comparison.only_new):
        yield f"Service {' and '.join(limits)} is the same."
    for dates, side in (comparison.only_old, "old"), (comparison.only_new, "new"):
        if dates:
            yield f"Only the {side} feed covers {_dates(dates)}."


def _dates(dates: Sequence[datetime.date]) -> str:
    return describe_dates(dates) if len(dates) > 1 else day(dates[0])


def cuts(service_cuts: Sequence[ServiceCut]) -> str:
    """Say which lines run less often or drop trips."""

    def describe(cut: ServiceCut) -> str:
        if cut.dropped:
            starts = listed([clock(start) for start in cut.dropped], _MOST_CUTS)
            return f"{short(cut.name)} drops the {starts}"
        fewer = f"{cut.trips[1]} trips instead of {cut.trips[0]}"
        return f"{short(cut.name)} runs every {duration(cut.headway or 0)} ({fewer})"

    return f"Service given up: {listed([describe(cut) for cut in service_cuts], _MOST_CUTS, '; ')}."


def reassignments(changes: BlockChanges) -> str:
    """Say what a plan does to the blocks, if anything."""
    moved, new = changes
    parts = [f"{counted(moved, 'trip')} on another bus"] * bool(moved) + [
        counted(new, "new block")
    ] * bool(new)
    return f"Blocks: {' and '.join(parts)}." if parts else ""


def straight_lines(sides: Sequence[ServiceStatistics]) -> str:
    """Say how much of the distance is too short for want of shapes, if any."""
    part = max(side.straight_share for side in sides)
    amount = "All" if part == 1 else share(part).capitalize()
    return f"{amount} of the distance has no shape, and goes straight from stop to stop." * (
        part > 0
    )
