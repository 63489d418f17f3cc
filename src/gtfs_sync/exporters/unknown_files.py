"""Warning of files outside GTFS, such as crew and vehicle rosters, that a plan makes stale."""

from collections import defaultdict

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.draft import Draft
from gtfs_sync.feed import schema

_FATES = {
    "trip_id": ("trips that were removed", "trips that have new times, dates or blocks"),
    "block_id": ("blocks that have new trips, times or services",),
    "service_id": ("services that have lost trips to new services",),
}
"""What may become of the ids in each kind of column, from the most telling kind."""


def warn_of_unknown_files(draft: Draft) -> None:
    """Warn of each such file that names changed trips, or failing that blocks, or else services."""
    stale = _stale_ids(draft)
    for name in sorted(set(draft.feed.file_names) - schema.COLUMNS.keys()):
        for kind, named in _named_ids(draft, name).items():
            found = {fate: ids for fate in _FATES[kind] if (ids := stale[fate] & named)}
            draft.warnings += (
                f"{name} is copied as it is, but names {len(ids)} {fate}, such as {min(ids)!r}"
                for fate, ids in found.items()
            )
            if found:
                break


def _stale_ids(draft: Draft) -> dict[str, set[str]]:
    """Return the published ids that meet each of the ``_FATES``."""
    (removed, changed), (blocks,), (services,) = _FATES.values()
    stale: dict[str, set[str]] = defaultdict(set)
    for trip, variants in draft.changed.items():
        kept = next((variant for variant in variants if variant.keeps_id), None)
        others = [v for v in variants if v.dates != draft.dates(trip) or not draft.is_published(v)]
        if kept is None or kept in others:
            stale[changed if kept else removed].add(draft.trip_ids[trip])
        if others or not variants:
            stale[blocks] |= {draft.blocks[trip], *(variant.block for variant in others)} - {""}
        if any(variant.dates != draft.dates(trip) for variant in others):
            stale[services].add(draft.services[trip])
    return stale


def _named_ids(draft: Draft, name: str) -> dict[str, set[str]]:
    """Return the ids in each kind of column. Services count only where a file has no other kind."""
    if not name.lower().endswith((".txt", ".csv")):
        return {}
    # Free text is not a table and gets no warning. Without the NULs, UTF-16 text matches too.
    head = draft.feed.raw(name)[:65_536].replace(b"\0", b"").lower()
    if not any(kind.encode() in head for kind in _FATES):
        return {}
    try:
        table = draft.feed.table(name)
    except GtfsSyncError as error:
        draft.warnings.append(f"{name} is copied as it is, and may name changed trips: {error}")
        return {}
    named: dict[str, set[str]] = defaultdict(set)
    for kind in _FATES:
        for column in table.columns if kind != "service_id" or not named else ():
            if column == kind or column.endswith(f"_{kind}"):
                named[kind].update(table.strings(column))
    return named
