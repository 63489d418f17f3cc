"""Warning of files outside GTFS, such as crew schedules, that name trips which a plan changes."""

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.draft import Draft
from gtfs_sync.exporters.trips import TRIP_COLUMNS


def warn_of_unknown_files(draft: Draft) -> None:
    """Warn of each such file whose trip columns name a trip that is gone, or has changed."""
    removed, changed = set(), set()
    for trip, variants in draft.changed.items():
        kept = next((variant for variant in variants if variant.keeps_id), None)
        if kept is None:
            removed.add(draft.trip_ids[trip])
        elif not draft.is_published(kept) or kept.dates != draft.dates(trip):
            changed.add(draft.trip_ids[trip])
    known = {name for name, _ in TRIP_COLUMNS}
    for name in sorted(set(draft.feed.file_names) - known):
        named = _named_trips(draft, name)
        for trips, fate in (removed, "were removed"), (changed, "have new times, dates or blocks"):
            if stale := sorted(trips & named):
                draft.warnings.append(
                    f"{name} is copied as it is, but names {len(stale)} trips that {fate}, "
                    f"such as {stale[0]!r}"
                )


def _named_trips(draft: Draft, name: str) -> set[str]:
    if not name.lower().endswith((".txt", ".csv")):
        return set()
    # Free text is not a table and gets no warning. Without the NULs, UTF-16 text matches too.
    if b"trip_id" not in draft.feed.raw(name)[:65_536].replace(b"\0", b"").lower():
        return set()
    try:
        table = draft.feed.table(name)
    except GtfsSyncError as error:
        draft.warnings.append(f"{name} is copied as it is, and may name changed trips: {error}")
        return set()
    columns = [c for c in table.columns if c == "trip_id" or c.endswith("_trip_id")]
    return {trip_id for column in columns for trip_id in table.strings(column)}
