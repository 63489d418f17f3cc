"""What a ridership file may leave to the feed: stop codes, the time zone, and a trip's calls."""

import datetime
from functools import cached_property
from typing import NamedTuple

from gtfs_sync.importers.gtfs.columns import whole_numbers
from gtfs_sync.importers.gtfs.other_feeds import others_of
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.arrays import Ints


class Call(NamedTuple):
    """A trip's stop, and the seconds at which it is due to leave there if those are known."""

    stop_id: str
    departure: int | None


class FeedLookup:
    """Looks these up in a schedule. Without one, it knows nothing."""

    def __init__(self, schedule: Schedule | None) -> None:
        self._schedule = schedule
        self._calls: dict[str, dict[str | int, Call]] = {}

    @property
    def stop_codes(self) -> list[str]:
        """The stop_code of each stop of the network, those of other feeds too."""
        if not (own := self._schedule):
            return []
        feeds = own.feed, *(other.schedule.feed for other in others_of(own))
        return [code for feed in feeds for code in feed.table("stops.txt").strings("stop_code")]

    @property
    def zone(self) -> datetime.tzinfo | None:
        """The zone of the feed's clock, if it names one."""
        zone = self._schedule.time_zone.zone if self._schedule else None
        return None if zone is datetime.UTC else zone

    def call(self, trip_id: str, stop_id: str, sequence: str) -> Call | None:
        """Return a trip's call by its stop_sequence, or else by its stop.

        A stop that the trip does not serve, as on a detour, gets the time at which it starts.
        """
        if trip_id not in self._calls:
            self._calls[trip_id] = self._calls_of(trip_id)
        if not (calls := self._calls[trip_id]):
            return None
        numbered = calls.get(int(sequence)) if sequence.isdecimal() and not sequence[9:] else None
        if numbered and stop_id in ("", numbered.stop_id):
            return numbered
        return calls.get(stop_id) or Call(stop_id, next(iter(calls.values())).departure)

    def _calls_of(self, trip_id: str) -> dict[str | int, Call]:
        calls: dict[str | int, Call] = {}
        if not (schedule := self._schedule) or (trip := self._trips.get(trip_id)) is None:
            return calls
        trips, own = schedule.trips, schedule.trips.calls(trip)
        numbers = self._sequences[schedule.call_rows(int(schedule.trip_rows[trip]))]
        columns = numbers.tolist(), trips.stop[own].tolist(), trips.departure[own].tolist()
        for number, stop, time in zip(*columns, strict=True):
            call = Call(schedule.stops.ids[stop], None if trip_id in self._repeated else time)
            calls[number] = call
            calls.setdefault(call.stop_id, call)
        return calls

    @cached_property
    def _trips(self) -> dict[str, int]:
        ids = self._schedule.trip_column("trip_id") if self._schedule else []
        return {trip_id: trip for trip, trip_id in enumerate(ids)}

    @cached_property
    def _repeated(self) -> set[str]:
        """The trips of frequencies.txt, which have no one time."""
        assert self._schedule
        return set(self._schedule.feed.table("frequencies.txt").strings("trip_id"))

    @cached_property
    def _sequences(self) -> Ints:
        assert self._schedule
        return whole_numbers(self._schedule.feed.table("stop_times.txt"), "stop_sequence")
