"""Rules that cannot all hold on a night, as far as that shows without a search."""

from collections.abc import Iterator

import numpy as np

from gtfs_sync.model.arrays import Longs
from gtfs_sync.optimizer.problem.decision_space import Freedom
from gtfs_sync.optimizer.problem.required_connections import Promise


def find_conflicts(freedom: Freedom) -> list[str]:
    """Return a sentence for each rule that no plan can keep. None is ever a false alarm."""
    missed = [_missed_connection(freedom, promise) for promise in freedom.promises]
    return list(dict.fromkeys([*_empty_ranges(freedom), *filter(None, missed)]))


def _empty_ranges(freedom: Freedom) -> Iterator[str]:
    settings = freedom.settings
    for line, spacings in zip(freedom.lines, freedom.spacings, strict=True):
        if line.keeps_headway_rule or len(spacings) > 1:
            continue
        rule = line.rule
        if settings.frequencies == "keep":
            cause = 'frequencies = "keep" forbids a new one'
        elif len(line.spacings(settings)) > 1:
            cause = "it keeps its trips, because a connection must hold from them"
        else:
            others = "the first and last trips" if rule.max_shift is None else "its max_shift"
            cause = (
                f"no headway on the menu fits that range and {others} (a headway "
                "is never longer than 30 minutes or today's; set frequencies for another menu)"
            )
        limits = ("at least", rule.min_headway), ("at most", rule.max_headway)
        wanted = " and ".join(f"{word} {minutes:g}" for word, minutes in limits if minutes)
        gaps = "–".join(f"{gap / 60:g}" for gap in sorted({line.gaps.min(), line.gaps.max()}))
        yield f"route {rule.route} must have a headway of {wanted} minutes, not {gaps}, but {cause}"


def _missed_connection(freedom: Freedom, promise: Promise) -> str | None:
    timetable = freedom.night.timetable
    if promise.holds(timetable):
        return None
    line = timetable.line[timetable.trip]
    early, late = timetable.arrival[promise.arrival] + _shifts(freedom, promise.arrival, False)
    for call, gap in promise.departures:
        alike = (line == line[call]) & (timetable.stop == timetable.stop[call])
        for other in np.flatnonzero(alike).tolist():
            first, last = timetable.departure[other] + _shifts(freedom, other, True)
            reachable = (last[:, None] >= early + gap) & (
                first[:, None] <= late + gap + promise.longest_wait
            )
            if reachable.any():
                return None
    calls = [promise.arrival, *(call for call, _ in promise.departures)]
    limits = dict.fromkeys(_limits(freedom, int(line[call])) for call in calls)
    return (
        f"{promise.name} cannot hold with a wait of at most {promise.longest_wait / 60:g} "
        f"minutes: {', and '.join(limits)}"
    )


def _shifts(freedom: Freedom, call: int, leaving: bool) -> Longs:
    """Return two rows: the ends of intervals that cover every way in which a call can move."""
    timetable = freedom.night.timetable
    trip = int(timetable.trip[call])
    if timetable.line[trip] not in freedom.movable:
        return np.zeros((2, 1), dtype=np.int64)
    index = freedom.movable.index(timetable.line[trip])
    line = freedom.lines[index]
    if trip not in line.trips:
        return np.zeros((2, 1), dtype=np.int64)
    copies = [s.shift[(s.source == trip) & s.allowed[:, None]] for s in freedom.spacings[index]]
    shifts = np.unique(np.concatenate(copies)).astype(np.int64)
    nudge = 2 * 60 * line.reach * freedom.settings.uneven
    passed = np.arange(timetable.first_call[trip] + 1, call + leaving)
    held = 60 * int(freedom.hold_limit[freedom.nodes.of(timetable, passed)].sum())
    return np.stack([shifts - nudge, shifts + nudge + held])


def _limits(freedom: Freedom, index: int) -> str:
    name = freedom.night.network.route_of(index).name
    if index not in freedom.movable:
        return f"route {name} may not move"
    line = freedom.lines[freedom.movable.index(index)]
    fixed = [end for end in ("first", "last") if getattr(line.rule, f"fix_{end}")]
    if fixed:
        return f"route {name} has its {' and '.join(fixed)} trip fixed"
    return f"route {name} may shift by {line.reach} minutes at most"
