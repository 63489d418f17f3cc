"""The trips that transfers.txt says one vehicle runs in turn, on any date."""

from collections import Counter, defaultdict

from gtfs_sync.importers.gtfs.columns import whole_numbers
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.gtfs.transfers import REBOARD, STAY_SEATED
from gtfs_sync.model.window import DAY


def linked_trips(schedule: Schedule) -> list[tuple[int, int]]:
    """Return each usable trip that goes on as another, with that one."""
    table = schedule.feed.table("transfers.txt")
    columns = (
        whole_numbers(table, "transfer_type").tolist(),
        *map(table.strings, ("from_trip_id", "to_trip_id")),
    )
    pairs = [(a, b) for kind, a, b in zip(*columns, strict=True) if kind in (STAY_SEATED, REBOARD)]
    index = {
        name: trip for trip, name in enumerate(schedule.trip_column("trip_id") if pairs else ())
    }
    return sorted({(index[a], index[b]) for a, b in pairs if a in index and b in index})


def splits_and_joins(schedule: Schedule) -> list[dict[int, int]]:
    """Return each set of linked trips in which one goes on as several, or several as one.

    Each trip has the days by which its service day is after that of the set's first.
    """
    pairs, trips = linked_trips(schedule), schedule.trips
    partners: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for a, b in pairs:
        days = round(int(trips.end[a] - trips.start[b]) / DAY)
        partners[a].append((b, days))
        partners[b].append((a, -days))
    sides = (Counter(side) for side in zip(*pairs, strict=True))
    found, seen = [], set[int]()
    for root in sorted(trip for side in sides for trip, count in side.items() if count > 1):
        if root not in seen:
            own, reached = {root: 0}, [root]
            for trip in reached:
                new = {b: own[trip] + days for b, days in partners[trip] if b not in own}
                own |= new
                reached += new
            seen.update(own)
            found.append(own)
    return found
