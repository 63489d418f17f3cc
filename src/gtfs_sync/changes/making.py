"""Making a planner's changes on one night: from their text to a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gtfs_sync.changes.headway import evenly_spaced
from gtfs_sync.changes.names import Names, NoSuchRoute
from gtfs_sync.changes.times import hours_of, is_inside, on_clock, outside, wider
from gtfs_sync.changes.trips import Trips
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.plans.conflicts import conflicts
from gtfs_sync.model.changes import Change
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Hold, LinePlan, Plan, PlannedTrip
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import clock
from gtfs_sync.model.wording import counted, listed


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
        self._names, self._night = names, names.night
        self._timetable, self._window = self._night.timetable, self._night.window
        self._trips = Trips(names, settings, start or Plan())
        self.made: list[tuple[Change, set[int]]] = []
        self.remarks: list[str] = []

    @property
    def plan(self) -> Plan:
        """The lines that differ from the published ones, with any blocks that the start has."""
        return self._trips.plan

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
        if all(own == self._trips.line(line) for line, own in made.items()):
            self.remarks.append(f"the change {change.text!r} is what the route does already")
        self._trips.changed |= made
        self.made.append((change, set(made)))

    def _every(self, change: Change, lines: list[int]) -> Iterator[LinePlan]:
        hours, kept = hours_of(change, self._window), list[tuple[int, PlannedTrip]]()
        spaced = [line for line in lines if hours or self._trips.line(line).trips[1:]]
        if not spaced:
            raise change.mistake(
                f"route {change.route} has only one trip each way in the window. Say for which "
                f"hours, with 'from {clock(self._window.start)} to {clock(self._window.end)}'"
            )
        for line in spaced:
            returns = [self._trips.return_of(trip, [line]) for other, trip in kept if other != line]
            today = self._trips.line(line)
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
            trips = list(self._trips.line(line).trips)
            for slot, trip in enumerate(trips):
                if is_inside(self._trips.start(trip) + change.seconds, self._window):
                    trips[slot] = replace(trip, shift=trip.shift + change.seconds)
                else:
                    staying.append(self._trips.start(trip))
            yield self._with_trips(change, line, trips)
        if staying:
            times = listed([clock(time) for time in sorted(staying)], 4, " and the ")
            self.remarks.append(
                f"the change {change.text!r} leaves the {times} where it is, as no trip can leave "
                f"the window. {wider(self._window, *(time + change.seconds for time in staying))}"
            )

    def _add(self, change: Change, lines: list[int]) -> Iterator[LinePlan]:
        """Without a direction, it leaves in one that has those minutes past the hour."""
        time = self._time(change, lines)
        starts = {
            line: [self._trips.start(own) // 60 for own in self._trips.line(line).trips]
            for line in lines
        }
        if not (free := [line for line in lines if time // 60 not in starts[line]]):
            raise change.mistake(f"route {change.route} has a trip at {clock(time)} already")
        line = min(free, key=lambda own: all((time // 60 - start) % 60 for start in starts[own]))
        others = [other for other in lines if other != line and change.towards is None]
        trips, patterns = self._trips.line(line).trips, self._timetable.pattern
        count = np.bincount(patterns[[trip.source for trip in trips]])
        model = min(
            trips,
            key=lambda own: (
                not self._trips.return_of(own, others),
                count[patterns[own.source]] == 1,
                abs(self._trips.start(own) - time),
            ),
        )
        added = [(line, self._trips.copy(model, time))]
        if back := self._trips.return_of(model, others):
            leaves = time + self._trips.start(back) - self._trips.start(model)
        elif back := self._trips.nearest_return(added[0][1], others):
            leaves = self._trips.ready(added[0][1])
        if back:
            if not is_inside(leaves, self._window):
                raise outside(change, self._window, f"its return at {clock(leaves)}", leaves)
            added.append((int(self._timetable.line[back.source]), self._trips.copy(back, leaves)))
        for own, trip in added:
            yield self._with_trips(change, own, [*self._trips.line(own).trips, trip])

    def _drop(self, change: Change, lines: list[int]) -> Iterator[LinePlan]:
        time = self._time(change, lines)
        every = [(line, trip) for line in lines for trip in self._trips.line(line).trips]
        line, trip = min(every, key=lambda own: abs(self._trips.start(own[1]) // 60 - time // 60))
        if self._trips.start(trip) // 60 != time // 60:
            nearest = f"the nearest leaves at {clock(self._trips.start(trip))}"
            raise change.mistake(f"no trip leaves its first stop at {clock(time)}; {nearest}")
        others = [other for other in lines if other != line and change.towards is None]
        for gone in filter(None, [trip, self._trips.return_of(trip, others)]):
            own = self._trips.line(int(self._timetable.line[gone.source]))
            yield self._with_trips(change, own.line, [t for t in own.trips if t != gone])
        if others and not self._trips.return_of(trip, others):
            self.remarks.append(
                f"the change {change.text!r} drops one trip, as it has no return in the window"
            )

    def _hold(self, change: Change, lines: list[int]) -> Iterator[LinePlan]:
        for line, places in self._names.holds(change, lines).items():
            own = self._trips.line(line)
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
            since, until = hours_of(change, self._window) or whole
            if earlier.verb != "every":
                return since <= on_clock(earlier.time, self._window) <= until
            first, last = hours_of(earlier, self._window) or whole
            return max(since, first) // 60 < min(until, last) // 60
        if verbs == {"hold"}:
            here, there = (
                self._names.holds(own, self._names.lines(own)) for own in (change, earlier)
            )
            return any(set(here.get(line, ())) & set(there[line]) for line in lines)
        if verbs == {"add", "drop"}:
            return on_clock(change.time, self._window) == on_clock(earlier.time, self._window)
        return verbs == {"shift"}

    def _require_sound(self, change: Change, made: dict[int, LinePlan]) -> None:
        for line, own in made.items():
            was, now = (self._together(plan) for plan in (self._trips.line(line), own))
            if both := sorted(now - was):
                raise change.mistake(f"two of its buses would leave together at {clock(both[0])}")
        plan = Plan(tuple((self._trips.changed | made).values()))
        for _, _, cause in conflicts(self._night, plan, made):
            raise change.mistake(cause)

    def _together(self, line: LinePlan) -> set[int]:
        """Return the times at which two trips of a line start with the same stops."""
        starts = [
            (self._trips.start(t), int(self._timetable.pattern[t.source])) for t in line.trips
        ]
        return {start for start, pattern in starts if starts.count((start, pattern)) > 1}

    def _with_trips(self, change: Change, line: int, trips: Sequence[PlannedTrip]) -> LinePlan:
        if not trips:
            heading = self._names.heading(line)
            raise change.mistake(f"no trip towards {heading} would be left in the window")
        trips = sorted(trips, key=self._trips.start)
        offset = self._trips.start(trips[0]) - self._trips.start(
            self._names.published[line].trips[0]
        )
        return replace(self._trips.line(line), trips=tuple(trips), offset=offset)

    def _time(self, change: Change, lines: list[int]) -> int:
        """Return the departure to add or drop. The error's window has room for a return too."""
        if is_inside(time := on_clock(change.time, self._window), self._window):
            return time
        turns = [
            (self._trips.start(back) if back else self._trips.ready(trip)) - self._trips.start(trip)
            for line in lines * (change.verb == "add" and len(lines) > 1)
            for trip in self._trips.line(line).trips
            for back in [self._trips.return_of(trip, [other for other in lines if other != line])]
        ]
        raise outside(change, self._window, clock(time), time, time + max(turns, default=0))
