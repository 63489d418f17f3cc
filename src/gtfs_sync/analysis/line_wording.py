"""Lines, and what changes on them, in short phrases."""

import re
from collections.abc import Iterable, Iterator

from gtfs_sync.analysis.diff.lines import LineChange
from gtfs_sync.analysis.line_summary import LineName, LineSummary
from gtfs_sync.model.wording import counted

_MOST_HOLDS = 4


def minutes(seconds: float) -> str:
    """Return seconds as minutes, with a decimal only where one is needed."""
    return f"{seconds / 60:.1f}".removesuffix(".0")


def duration(seconds: float) -> str:
    """Return ``3 min``, or ``20 s`` for less than a minute."""
    return f"{abs(seconds):.0f} s" if 0 < abs(seconds) < 60 else f"{minutes(abs(seconds))} min"


def headway(summary: LineSummary | None) -> str:
    """Return the headway in minutes, behind ``~`` where the gaps differ by over a minute."""
    if summary is None or summary.headway is None or summary.gaps is None:
        return "–"
    if summary.gaps[1] - summary.gaps[0] > 60:
        return f"~{summary.headway / 60:.0f}"
    return minutes(summary.headway)


def route_order(name: str) -> list[tuple[int, str]]:
    """Return a sort key that puts route 2 before route 10."""
    chunks = re.findall(r"([0-9]{1,9})|([^0-9]+)", name.casefold())
    return [(int(digits), "") if digits else (10**9, text) for digits, text in chunks]


def line_order(name: LineName) -> tuple[list[tuple[int, str]], str, int]:
    """Return a sort key by route and direction."""
    return route_order(name.route), *name.key


def in_order(lines: Iterable[LineChange]) -> list[LineChange]:
    """Return lines in order of route name and direction."""
    return sorted(lines, key=lambda line: line_order(line.name))


def what_changed(line: LineChange) -> Iterator[str]:
    """Say in short phrases what riders and drivers would notice of a line."""
    if line.before is None or line.after is None:
        yield "new" if line.after else "withdrawn"
        return
    was, now = headway(line.before), headway(line.after)
    if was.lstrip("~") != now.lstrip("~") and line.before.headway and line.after.headway:
        yield f"every {now} min (was {was})"
    least, most = line.shifts
    if least == most != 0:
        yield f"{duration(most)} {'later' if most > 0 else 'earlier'}"
    elif least != most:
        yield f"trips move by up to {duration(max(-least, most))}"
    if line.added:
        yield f"{counted(line.added, 'trip')} added"
    if len(line.removed):
        yield f"{counted(len(line.removed), 'trip')} removed"
    yield from other_changes(line)


def other_changes(line: LineChange) -> Iterator[str]:
    """Say what happens along a line's trips: holds, other stops and other running times."""
    trips = len(line.origin)
    for hold in line.holds[:_MOST_HOLDS]:
        some = "" if len(hold.calls) == trips else f" on {counted(len(hold.calls), 'trip')}"
        amount = duration(hold.seconds)
        verb = f"holds {amount}" if hold.seconds > 0 else f"dwells {amount} less"
        yield f"{verb} at {hold.stop or hold.stop_id}{some}"
    if len(line.holds) > _MOST_HOLDS:
        yield counted(len(line.holds) - _MOST_HOLDS, "more hold")
    if line.rerouted:
        yield f"other stops on {counted(line.rerouted, 'trip')}"
    if line.retimed:
        yield f"other running times on {counted(line.retimed, 'trip')}"
