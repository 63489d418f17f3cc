"""Finding the stop of a stored hold, and what buses dwell there already."""

from collections.abc import Sequence

from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Hold
from gtfs_sync.model.stored_plan import StoredHold


def stop_name(night: Night, stop: int) -> str:
    """Return a stop's name as a plan file has it."""
    stops = night.network.stops
    return stops.names[stop].strip() or stops.ids[stop]


def hold_stop(night: Night, trips: Sequence[int], row: StoredHold) -> int | None:
    """Return the stop with a hold's id and name, or else the first with its name, or its id."""
    ids, stop_of = night.network.stops.ids, night.timetable.stop
    passed = [int(stop_of[call]) for call in _calls_on_the_way(night, trips, row.visit - 1)]
    by_id = [stop for stop in passed if ids[stop] == (row.stop_id or row.stop)]
    by_name = [stop for stop in passed if stop_name(night, stop) == row.stop]
    return next(iter([stop for stop in by_id if stop in by_name] or by_name or by_id), None)


def disagreement(night: Night, row: StoredHold, stop: int) -> str | None:
    """Say so if a hold has an id and a name, and only one of them is that of its stop."""
    stop_id, name = night.network.stops.ids[stop], stop_name(night, stop)
    if row.stop_id is None or (row.stop_id == stop_id and row.stop in (name, stop_id)):
        return None
    return (
        f"the hold's stop {row.stop!r} and stop_id {row.stop_id!r} are not one stop of this "
        f"direction, so it would be at {name!r} ({stop_id}). Change both, or delete one"
    )


def spare_dwell(night: Night, trips: Sequence[int], hold: Hold) -> int:
    """Return the seconds by which the shortest dwell at a hold's stop is longer than the hold."""
    times = night.timetable
    calls = [c for c in _calls_on_the_way(night, trips, hold.visit) if times.stop[c] == hold.stop]
    return int((times.departure[calls] - times.arrival[calls]).min()) - hold.seconds


def _calls_on_the_way(night: Night, trips: Sequence[int], visit: int) -> list[int]:
    first, visits = night.timetable.first_call, night.timetable.visit
    calls = (call for trip in trips for call in range(first[trip] + 1, first[trip + 1] - 1))
    return [call for call in calls if visits[call] == visit]
