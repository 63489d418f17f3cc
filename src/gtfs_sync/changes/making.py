"""Making a planner's changes on one night: from their text to a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gtfs_sync.changes.headway import evenly_spaced
from gtfs_sync.changes.names import Names, NoSuchRoute
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.gtfs.hours import window_option
from gtfs_sync.importers.plans.conflicts import conflicts
from gtfs_sync.model.changes import Change
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Hold, LinePlan, Plan, PlannedTrip
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import DAY, LONGEST_IDLE, Window, clock
from gtfs_sync.model.wording import counted, listed

_SAME_TERMINUS = 1000  # metres between the end of a trip and the start of its return
_ROUND_WINDOW = 15 * 60


class Contradiction(GtfsSyncError):
    """Two changes cannot both be meant, on whatever night."""


def make_on_nights(
    texts: Sequence[str], starts: Sequence[tuple[Night, Plan]], settings: Settings
) -> tuple[list[Plan | None], list[str]]:
    """Return each night's plan with these changes, or None where it takes none; and any remarks.

    A change is made on every night on which it can be.

    Raises
    ------
    GtfsSyncError
        If that is on none, with the cause on the first night that has its route.
    """
    drafts, remarks = [Draft(Names(night), settings, plan) for night, plan in starts], list[str]()
    for change in map(Change.parse, texts):
        refused: list[tuple[Night, GtfsSyncError]] = []
        for (night, _), draft in zip(starts, drafts, strict=True):
            try:
                draft.make(change)
            except Contradiction:
                raise
            except GtfsSyncError as error:
                refused.append((night, error))
        refused.sort(key=lambda own: isinstance(own[1], NoSuchRoute))
        if len(refused) == len(drafts):
            raise refused[0][1]
        # That a route does not run on some nights is no news to its planner.
        if others := [own for own in refused if not isinstance(own[1], NoSuchRoute)]:
            dates = counted(sum(len(night.dates) for night, _ in others), "date")
            remarks.append(f"on {dates} like {others[0][0].date}, {others[0][1]}")
    remarks += dict.fromkeys(remark for draft in drafts for remark in draft.remarks)
    return [draft.plan if draft.made else None for draft in drafts], remarks


class Draft:
    """A night's plan, on which changes are made one after another.

    Attributes
    ----------
    made
        Each change so far, with the lines that it was made on.
    remarks
        What a change did not do as it was written, a sentence each.
    """

    def __init__(self, names: Names, settings: Settings, start: Plan | None = None) -> None:
        self._names, self._settings, self._night = names, settings, names.night
        self._timetable, self._window = self._night.timetable, self._night.window
        self._lines = {own.line: own for own in (start or Plan()).lines}
        self._reassigned = (start or Plan()).reassigned
        self.made: list[tuple[Change, set[int]]] = []
        self.remarks: list[str] = []

    @property
    def plan(self) -> Plan:
        """The lines that differ from the published ones, with any blocks that the start has."""
        route = self._night.network.line_route
        lines = [own for own in self._lines.values() if own != self._names.published[own.line]]
        changed = {own.line for own in lines}
        others = (own for own in self._reassigned if self._timetable.line[own[0]] not in changed)
        return Plan(
            tuple(sorted(lines, key=lambda own: (route[own.line], own.line))), tuple(others)
        )

    def make(self, change: Change) -> None:
        """Make a change, or raise and leave the plan as it was."""
        if not self._night.dates:
            raise change.mistake("a night when the clocks change is never retimed")
        lines, remarks = self._names.lines(change), len(self.remarks)
        self._require_no_contradiction(change, lines)
        verbs = {
            "every": self._every,
            "shift": self._shift,
            "add": self._add,
            "drop": self._drop,
            "hold": self._hold,
        }
        try:
            made = {own.line: own for own in verbs[change.verb](change, lines)}
            self._require_sound(change, made)
        except GtfsSyncError:
            del self.remarks[remarks:]
            raise
        if all(own == self._line(line) for line, own in made.items()):
            self.remarks.append(f"the change {change.text!r} is what the route does already")
        self._lines |= made
        self.made.append((change, set(made)))

    def _every(self, change: Change, lines: list[int]) -> Iterator[LinePlan]:
        hours, kept = self._hours(change), list[tuple[int, PlannedTrip]]()
        spaced = [line for line in lines if hours or self._line(line).trips[1:]]
        if not spaced:
            raise change.mistake(
                f"route {change.route} has only one trip each way in the window. Say for which "
                f"hours, with 'from {clock(self._window.start)} to {clock(self._window.end)}'"
            )
        for line in spaced:
            returns = [self._return_of(trip, [line]) for other, trip in kept if other != line]
            today = self._line(line)
            trips = evenly_spaced(
                self._night, today, change.seconds, hours, [*filter(None, returns)]
            )
            times = {(trip.source, trip.shift) for trip in trips}
            kept += [(line, trip) for trip in today.trips if (trip.source, trip.shift) in times]
            yield self._with_trips(change, line, trips)

    def _shift(self, change: Change, lines: list[int]) -> Iterator[LinePlan]:
        """A trip cannot leave the window, so one that would keeps its time."""
        staying = []
        for line in lines:
            trips = list(self._line(line).trips)
            for slot, trip in enumerate(trips):
                if self._inside(self._start(trip) + change.seconds):
                    trips[slot] = replace(trip, shift=trip.shift + change.seconds)
                else:
                    staying.append(self._start(trip))
            yield self._with_trips(change, line, trips)
        if staying:
            times = listed([clock(time) for time in sorted(staying)], 4, " and the ")
            self.remarks.append(
                f"the change {change.text!r} leaves the {times} where it is, as no trip can leave "
                f"the window. {self._wider(*(time + change.seconds for time in staying))}"
            )

    def _add(self, change: Change, lines: list[int]) -> Iterator[LinePlan]:
        """Without a direction, it leaves in one that has those minutes past the hour."""
        time = self._time(change, change.time)
        starts = {
            line: [self._start(own) // 60 for own in self._line(line).trips] for line in lines
        }
        if not (free := [line for line in lines if time // 60 not in starts[line]]):
            raise change.mistake(f"route {change.route} has a trip at {clock(time)} already")
        line = min(free, key=lambda own: all((time // 60 - start) % 60 for start in starts[own]))
        others = [other for other in lines if other != line and change.towards is None]
        trips, patterns = self._line(line).trips, self._timetable.pattern
        count = np.bincount(patterns[[trip.source for trip in trips]])
        model = min(
            trips,
            key=lambda own: (
                not self._return_of(own, others),
                count[patterns[own.source]] == 1,
                abs(self._start(own) - time),
            ),
        )
        added = [(line, self._copy(model, time))]
        if back := self._return_of(model, others):
            leaves = time + self._start(back) - self._start(model)
        elif back := self._nearest_return(added[0][1], others):
            leaves = self._ready(added[0][1])
        if back:
            self._require_inside(change, leaves, "its return at")
            added.append((int(self._timetable.line[back.source]), self._copy(back, leaves)))
        for own, trip in added:
            yield self._with_trips(change, own, [*self._line(own).trips, trip])

    def _drop(self, change: Change, lines: list[int]) -> Iterator[LinePlan]:
        time = self._time(change, change.time)
        every = [(line, trip) for line in lines for trip in self._line(line).trips]
        line, trip = min(every, key=lambda own: abs(self._start(own[1]) // 60 - time // 60))
        if self._start(trip) // 60 != time // 60:
            nearest = f"the nearest leaves at {clock(self._start(trip))}"
            raise change.mistake(f"no trip leaves its first stop at {clock(time)}; {nearest}")
        others = [other for other in lines if other != line and change.towards is None]
        for gone in filter(None, [trip, self._return_of(trip, others)]):
            own = self._line(int(self._timetable.line[gone.source]))
            yield self._with_trips(change, own.line, [t for t in own.trips if t != gone])
        if others and not self._return_of(trip, others):
            self.remarks.append(
                f"the change {change.text!r} drops one trip, as it has no return in the window"
            )

    def _hold(self, change: Change, lines: list[int]) -> Iterator[LinePlan]:
        for line, places in self._names.holds(change, lines).items():
            own = self._line(line)
            others = tuple(hold for hold in own.holds if (hold.stop, hold.visit) not in places)
            holds = tuple(Hold(stop, change.seconds, visit) for stop, visit in places)
            yield replace(own, holds=others + holds)

    def _require_no_contradiction(self, change: Change, lines: list[int]) -> None:
        for earlier, own in self.made:
            if (shared := sorted(own & set(lines))) and self._undoes(change, earlier, shared):
                raise Contradiction(
                    f"the change {change.text!r} contradicts {earlier.text!r}; give one of them"
                )

    def _undoes(self, change: Change, earlier: Change, lines: list[int]) -> bool:
        verbs, whole = {change.verb, earlier.verb}, (self._window.start, self._window.end)
        if change.verb == "every" and earlier.verb in ("every", "add", "drop"):
            since, until = self._hours(change) or whole
            if earlier.verb != "every":
                return since <= self._time(earlier, earlier.time) <= until
            first, last = self._hours(earlier) or whole
            return max(since, first) // 60 < min(until, last) // 60
        if verbs == {"hold"}:
            here, there = (
                self._names.holds(own, self._names.lines(own)) for own in (change, earlier)
            )
            return any(set(here.get(line, ())) & set(there[line]) for line in lines)
        if verbs <= {"add", "drop"}:
            return self._time(change, change.time) == self._time(earlier, earlier.time)
        return verbs == {"shift"}

    def _require_sound(self, change: Change, made: dict[int, LinePlan]) -> None:
        for line, own in made.items():
            was, now = (self._together(plan) for plan in (self._line(line), own))
            if both := sorted(now - was):
                raise change.mistake(f"two of its buses would leave together at {clock(both[0])}")
        plan = Plan(tuple((self._lines | made).values()))
        for _, _, cause in conflicts(self._night, plan, made):
            raise change.mistake(cause)

    def _together(self, line: LinePlan) -> set[int]:
        """Return the times at which two trips of a line start with the same stops."""
        starts = [(self._start(t), int(self._timetable.pattern[t.source])) for t in line.trips]
        return {start for start, pattern in starts if starts.count((start, pattern)) > 1}

    def _line(self, line: int) -> LinePlan:
        if line in self._lines:
            return self._lines[line]
        own, moved = self._names.published[line], dict(self._reassigned)
        if moved.keys().isdisjoint(self._names.trips[line]):
            return own
        return replace(own, trips=tuple(replace(t, block=moved.get(t.source)) for t in own.trips))

    def _with_trips(self, change: Change, line: int, trips: Sequence[PlannedTrip]) -> LinePlan:
        if not trips:
            heading = self._names.heading(line)
            raise change.mistake(f"no trip towards {heading} would be left in the window")
        trips = sorted(trips, key=self._start)
        offset = self._start(trips[0]) - self._start(self._names.published[line].trips[0])
        return replace(self._line(line), trips=tuple(trips), offset=offset)

    def _start(self, trip: PlannedTrip) -> int:
        return int(self._timetable.start[trip.source]) + trip.shift

    def _end(self, trip: PlannedTrip) -> int:
        line = self._line(int(self._timetable.line[trip.source]))
        held = int(line.holding(self._timetable, trip.source).sum()) if line.holds else 0
        return int(self._timetable.end[trip.source]) + trip.shift + held

    def _copy(self, trip: PlannedTrip, start: int) -> PlannedTrip:
        return PlannedTrip(trip.source, trip.shift + start - self._start(trip), added=True)

    def _ready(self, trip: PlannedTrip) -> int:
        """Return the first whole minute at which a trip's bus has had its layover."""
        settings, end = self._settings, self._end(trip)
        layover = max(settings.layover_seconds, settings.recovery_share * (end - self._start(trip)))
        return 60 * int(np.ceil((end + layover) / 60))

    def _onward(self, trip: PlannedTrip, lines: list[int]) -> list[PlannedTrip]:
        """Return the trips of these lines that start where a trip ends."""
        timetable, stops = self._timetable, self._night.network.stops
        others = [other for line in lines for other in self._line(line).trips]
        first = timetable.stop[timetable.first_call[[other.source for other in others]]]
        last = int(timetable.stop[timetable.first_call[trip.source + 1] - 1])
        near = (first == last) | (stops.metres(first, last) <= _SAME_TERMINUS)
        return [other for other, own in zip(others, near.tolist(), strict=True) if own]

    def _return_of(self, trip: PlannedTrip, lines: list[int]) -> PlannedTrip | None:
        """Return the trip of these lines that its bus runs next, or else the first one."""
        block, end = self._timetable.block, self._end(trip)
        onward = (t for t in self._onward(trip, lines) if 0 <= self._start(t) - end <= LONGEST_IDLE)

        def on_another_bus(other: PlannedTrip) -> bool:
            return trip.added or other.added or bool(block[other.source] != block[trip.source])

        return min(onward, key=lambda own: (on_another_bus(own), self._start(own)), default=None)

    def _nearest_return(self, trip: PlannedTrip, lines: list[int]) -> PlannedTrip | None:
        onward, end = self._onward(trip, lines), self._end(trip)
        return min(onward, key=lambda own: abs(self._start(own) - end), default=None)

    def _inside(self, time: int) -> bool:
        return self._window.start <= time < self._window.end

    def _on_clock(self, time: int) -> int:
        """Return a time of day on the window's clock: inside it, or else as near as can be."""
        middle = (self._window.start + self._window.end) // 2
        return (time - middle + DAY // 2) % DAY + middle - DAY // 2

    def _time(self, change: Change, time: int | None) -> int:
        self._require_inside(change, own := self._on_clock(time or 0))
        return own

    def _hours(self, change: Change) -> tuple[int, int] | None:
        """Return the first and the last second of a headway's hours, if it has any."""
        if change.time is None or change.until is None:
            return None
        since, until = self._on_clock(change.time), self._on_clock(change.until - 1) + 1
        if until <= since:
            raise change.mistake(f"{clock(until)} is not after {clock(since)}")
        if since < self._window.start or until > self._window.end:
            outside = clock(since if since < self._window.start else until)
            where = f"{outside} is outside the window, {self._window}"
            raise change.mistake(f"{where}. {self._wider(since, until - 1)}")
        return since, min(until + 59, self._window.end - 1)

    def _require_inside(self, change: Change, time: int, what: str = "") -> None:
        if not self._inside(time):
            where = f"{what} {clock(time)} is outside the window, {self._window}".strip()
            raise change.mistake(
                f"{where}. {self._wider(time, *self._latest_return(change, time))}"
            )

    def _latest_return(self, change: Change, time: int) -> list[int]:
        """Return how late the return of a round trip that is added at this time could leave."""
        if change.verb != "add" or change.towards or self._on_clock(change.time or 0) != time:
            return []
        lines = self._names.lines(change)
        turns = [
            (self._start(back) if back else self._ready(trip)) - self._start(trip)
            for line in lines
            for trip in self._line(line).trips
            for back in [self._return_of(trip, [other for other in lines if other != line])]
        ]
        return [time + max(turns)] * (len(lines) > 1)

    def _wider(self, *times: int) -> str:
        """Name the window, in quarters of an hour, that holds these times too."""
        start = min(self._window.start, min(times) // _ROUND_WINDOW * _ROUND_WINDOW)
        end = max(self._window.end, (max(times) // _ROUND_WINDOW + 1) * _ROUND_WINDOW)
        if start < 0:  # the evening before, which is another date's
            start, end = start + DAY, end + DAY
        return f"{window_option(Window(start, min(end, start + DAY)))} would hold it"
