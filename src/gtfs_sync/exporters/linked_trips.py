"""Keeping the rule on linked trips: those that one trip splits into, or joins, share a service."""

from dataclasses import replace

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.importers.gtfs.linked_trips import splits_and_joins
from gtfs_sync.model.datesets import DateSet, later


def align_linked_trips(draft: Draft) -> None:
    """Where a trip of a split or a join has variants, divide the dates of all its trips alike."""
    for days in splits_and_joins(draft.schedule):
        parts: list[DateSet] = [-1]
        for trip in days.keys() & draft.changed.keys():
            for variant in (variant for variant in draft.changed[trip] if not variant.added):
                dates = later(variant.dates, variant.days_earlier - days[trip])
                parts = [half for own in parts for half in (own & dates, own & ~dates) if half]
        parts.sort(key=lambda part: (-part.bit_count(), part))
        for trip in (trip for trip in days if trip not in draft.templates):
            variants = draft.variants(trip)
            divided = [own for whole in variants for own in _divide(whole, parts, days[trip])]
            if len(divided) > len(variants):
                draft.changed[trip] = divided


def _divide(variant: TripVariant, parts: list[DateSet], days: int) -> list[TripVariant]:
    shared = (variant.dates & later(part, days - variant.days_earlier) for part in parts)
    dates = list(filter(None, shared))
    if variant.added or len(dates) < 2:
        return [variant]
    others = (replace(variant, dates=own, keeps_id=False) for own in dates[1:])
    return [replace(variant, dates=dates[0]), *others]
