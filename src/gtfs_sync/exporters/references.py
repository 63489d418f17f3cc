"""Updating attributions and translations for changed trips."""

from collections.abc import Sequence

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.exporters.optional import optional_table
from gtfs_sync.exporters.trips import keeps_short_name
from gtfs_sync.exporters.unique_ids import UniqueIds
from gtfs_sync.feed.csv.times import format_time

_Cells = dict[str, str]


def follow_references(draft: Draft) -> None:
    """Copy and drop the rows of attributions.txt and translations.txt along with their trips."""
    _follow_translations(draft, _follow_attributions(draft))


def _variants_of(draft: Draft, trip_id: str) -> list[TripVariant] | None:
    return draft.changed.get(draft.trip_index.get(trip_id, -1))


def _replace_row(draft: Draft, name: str, row: int, replacements: Sequence[_Cells]) -> None:
    """Write a copy of a row for each set of cells. An empty set keeps the row itself."""
    for cells in filter(None, replacements):
        draft.edit(name).copy(row, cells)
    if {} not in replacements:
        draft.edit(name).drop([row])


def _follow_attributions(draft: Draft) -> dict[str, list[str]]:
    """Return the ids that take the place of each attribution that belongs to a changed trip."""
    name = "attributions.txt"
    table = optional_table(draft.feed, name)
    ids = UniqueIds(draft.feed, [(name, "attribution_id"), ("translations.txt", "record_id")])
    successors = {}
    rows = zip(table.strings("trip_id"), table.strings("attribution_id"), strict=True)
    for row, (trip_id, attribution) in enumerate(rows):
        if (variants := _variants_of(draft, trip_id)) is None:
            continue
        replacements = [{} if variant.keeps_id else {"trip_id": variant.id} for variant in variants]
        if attribution:
            for cells in filter(None, replacements):
                cells["attribution_id"] = ids.after(attribution)
            successors[attribution] = [
                cells.get("attribution_id", attribution) for cells in replacements
            ]
        _replace_row(draft, name, row, replacements)
    return successors


def _follow_translations(draft: Draft, attributions: dict[str, list[str]]) -> None:
    name = "translations.txt"
    table = optional_table(draft.feed, name)
    columns = ("table_name", "field_name", "record_id", "record_sub_id")
    row_starts = draft.feed.table("frequencies.txt").strings("start_time")
    for row, (target, field, record, sub) in enumerate(
        zip(*map(table.strings, columns), strict=True)
    ):
        variants = _variants_of(draft, record)
        if target == "attributions" and record in attributions:
            keys = [(successor, sub) for successor in attributions[record]]
        elif variants is not None and target in ("trips", "stop_times"):
            named = field == "trip_short_name"
            keys = [(v.id, sub) for v in variants if not named or keeps_short_name(v)]
        elif variants is not None and target == "frequencies":
            keys = [(v.id, start) for v in variants for start in _starts(v, sub, row_starts)]
        else:
            continue
        replacements = [
            {} if key == (record, sub) else {"record_id": key[0]} | _sub_id(key[1], sub)
            for key in keys
        ]
        _replace_row(draft, name, row, replacements)


def _sub_id(new: str, old: str) -> _Cells:
    return {} if new == old else {"record_sub_id": new}


def _starts(variant: TripVariant, start: str, row_starts: list[str]) -> list[str]:
    """Return the start_time of each of a template's rows that comes from the row with ``start``."""
    texts = [
        format_time(row.start) for row in variant.frequency_rows if row_starts[row.source] == start
    ]
    return [start if text == start.zfill(8) else text for text in texts]
