"""Finding a day type's stored block moves and timed transfers in its new timetable."""

import datetime
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.plans.findings import Finding, Findings, Kind
from gtfs_sync.importers.plans.matching import MatchedNight
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.stored_plan import CallName, StoredDayType, TripName, trip_names
from gtfs_sync.model.timetable import NO_BLOCK
from gtfs_sync.model.window import exact_clock
from gtfs_sync.model.wording import suggest


def assign_day_types(
    stored: Sequence[StoredDayType], nights: Sequence[MatchedNight], findings: Findings, exact: bool
) -> list[StoredDayType | None]:
    """Return the entry of each night: that for any of its dates, or else for its day type's.

    With ``exact``, the feed's day types are those that the plan was made for.
    """
    chosen: list[StoredDayType | None] = []
    changed = {date for own in nights if own.plan.lines for date in own.day_type}
    for night, plan, _, day_type in nights:
        if not plan.lines and night.date in changed:  # dates that the plan leaves out
            chosen.append(None)
            continue
        own = [entry for entry in stored if entry.date in night.dates]
        own.sort(key=lambda entry: entry.date != night.date)
        for other in own[1:]:
            cause = (
                f"{other.date} has the timetable of {own[0].date}, whose blocks and timed "
                f"transfers are given on line {own[0].line}. Put its rows there"
            )
            findings.add(Finding(other.line, "", cause, Kind.DOUBT if exact else Kind.REMARK))
        shared = [entry for entry in stored if plan.lines and entry.date in day_type]
        chosen.append(next(iter(own or shared), None))
    served: set[datetime.date] = {date for own in nights for date in own.night.dates}
    for entry in stored:
        if entry.date not in served and (entry.blocks or entry.timed_transfers):
            cause = (
                f"the feed has no night to retime on {entry.date}, so the blocks and timed "
                "transfers of that date cannot be used"
            )
            findings.add(Finding(entry.line, "", cause, Kind.DOUBT))
    return chosen


class DayTypeMatcher:
    """Finds an entry's rows in a night's new timetable, and notes those that do not fit it.

    An edited start leaves rows behind that name the old one, so that alone is no mistake. Nor
    is an unknown route, unless the network is ``exact``: it may be of another feed.
    """

    def __init__(
        self,
        stored: StoredDayType,
        matched: MatchedNight,
        schedule: Schedule,
        findings: Findings,
        exact: bool,
    ) -> None:
        self._stored, self._schedule, self._findings = stored, schedule, findings
        self._night, self._plan, self._exact = matched.night, matched.plan, exact
        self._timetable = matched.plan.timetable(matched.night)
        names = trip_names(matched.night, self._timetable)
        self._trips = {name: trip for trip, name in enumerate(names)}

    def with_block_moves(self) -> Plan | None:
        """Return the plan with its stored blocks, or None if a move's trip or block is gone."""
        night, moves = self._night, self._stored.blocks
        if not moves:
            return self._plan
        inside, blocks = self._timetable.starts_in(night.window), self._timetable.block.copy()
        faults = []
        for name, block, line in moves:
            if fault := self._missing_trip(name, line):
                faults.append(fault)
            elif not inside[self._trips[name]]:
                faults.append(Finding(line, name.route, "it starts outside the window", Kind.DOUBT))
            elif isinstance(block, int):
                blocks[self._trips[name]] = len(night.network.blocks) + block - 1
            elif block in self._blocks:
                blocks[self._trips[name]] = self._blocks[block]
            else:
                cause = (
                    f"block {block!r} has no trip in the window on {self._stored.date}; "
                    "write new_block"
                )
                faults.append(Finding(line, "", cause, Kind.DOUBT))
        self._report(faults, "blocks")
        return None if faults else self._plan.with_blocks(night, blocks[inside])

    def timed_transfers(self) -> tuple[tuple[int, int], ...] | None:
        """Return the calls of the timed transfers, or None if one is gone or cannot be made."""
        found, faults = [], []
        for ends in self._stored.timed_transfers:
            if missing := [fault for end in ends for fault in self._missing_call(end)]:
                faults += missing
                continue
            arrival, departure = (self._calls(end)[end.visit - 1] for end in ends)
            found.append((arrival, departure))
            if self._timetable.departure[departure] < self._timetable.arrival[arrival]:
                cause = (
                    f"route {ends[1].trip.route} leaves before route {ends[0].trip.route} arrives"
                )
                faults.append(Finding(ends[0].line, "", cause, Kind.REMARK))
        self._report(faults, "timed transfers")
        return None if faults else tuple(found)

    def _report(self, faults: Sequence[Finding], what: str) -> None:
        """Raise the first mistake if there is one, and else warn of the first fault."""
        for fault in faults:
            if fault.kind == Kind.DOUBT and self._findings.same_feed:
                self._findings.add(fault)
        for line, route, cause, _ in faults[:1]:
            outcome = f"So the {what} for {self._night.date} are worked out anew"
            self._findings.remark(line, f"{cause}. {outcome}", route)

    def _missing_trip(self, name: TripName, line: int) -> Finding | None:
        if name in self._trips:
            return None
        network = self._night.network
        lines = {(network.routes[n.route].name.strip(), n.direction) for n in network.lines}
        if name.route not in (routes := {route for route, _ in lines}):
            cause = f"the feed has no such route{suggest(name.route, routes)}"
            return Finding(line, name.route, cause, Kind.DOUBT if self._exact else Kind.REMARK)
        if (name.route, name.direction) not in lines:
            return Finding(line, name.route, f"it has no direction {name.direction}", Kind.DOUBT)
        nth = f" as number {name.nth}" * (name.nth > 1)
        when = f"{exact_clock(name.departs)}{nth}"
        cause = f"no trip in direction {name.direction} departs at {when} under the plan"
        return Finding(line, name.route, cause, Kind.REMARK)

    def _missing_call(self, name: CallName) -> Iterator[Finding]:
        if fault := self._missing_trip(name.trip, name.line):
            yield fault
        elif name.visit > len(self._calls(name)):
            visit = f" {name.visit} times" * (name.visit > 1)
            cause = f"the {exact_clock(name.trip.departs)} does not call at {name.stop_id!r}{visit}"
            yield Finding(name.line, name.trip.route, cause, Kind.DOUBT)

    def _calls(self, name: CallName) -> list[int]:
        calls = self._timetable.calls(self._trips[name.trip])
        stop = self._night.network.stops.index.get(name.stop_id, -1)
        return [calls.start + int(i) for i in np.flatnonzero(self._timetable.stop[calls] == stop)]

    @cached_property
    def _blocks(self) -> dict[str, int]:
        """The night's blocks, by the ids that they have on the entry's date."""
        night, date = self._night, self._stored.date
        named = night if date == night.date else night_on(self._schedule, night.window, date)
        own = ~night.inside.of_other_feed, ~named.inside.of_other_feed
        pairs = zip(night.inside.block[own[0]], named.inside.block[own[1]], strict=True)
        return {night.network.blocks[n].strip(): int(b) for b, n in pairs if NO_BLOCK not in (b, n)}
