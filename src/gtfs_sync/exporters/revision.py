"""Applying plans to a feed: the exporter's entry point."""

import logging
from collections.abc import Callable, Sequence

from gtfs_sync.exporters.attached_trips import follow_hosts
from gtfs_sync.exporters.blocks import keep_blocks, warn_of_inferred_blocks
from gtfs_sync.exporters.draft import Draft
from gtfs_sync.exporters.frequencies import revise_templates, write_frequencies
from gtfs_sync.exporters.linked_trips import align_linked_trips
from gtfs_sync.exporters.optional import optional_table
from gtfs_sync.exporters.pieces import divide_into_pieces, link_pieces
from gtfs_sync.exporters.references import follow_references
from gtfs_sync.exporters.stop_times import write_stop_times
from gtfs_sync.exporters.timed_transfers import TimedConnections, write_timed_transfers
from gtfs_sync.exporters.transfers import follow_transfers
from gtfs_sync.exporters.trip_changes import find_trip_changes, revise_explicit_trips
from gtfs_sync.exporters.trips import assign_trip_ids, write_trips
from gtfs_sync.exporters.unknown_files import warn_of_unknown_files
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan

log = logging.getLogger(__name__)

_INFO = "feed_info.txt"


def revise_feed(
    schedule: Schedule,
    plans: Sequence[tuple[Night, Plan]],
    timed: Sequence[TimedConnections] = (),
    *,
    holds_at_timepoints: bool = False,
    version_suffix: str = "",
    warn: Callable[[str], None] = log.warning,
) -> Feed:
    """Return the feed with each plan applied on the dates of its night, and nothing else changed.

    Parameters
    ----------
    plans
        Nights of one window that share no date, each with its plan.
    timed
        Connections to write as timed transfers: a night, its plan as in ``plans``, and pairs of
        (arriving call, departing call) that index the calls of ``plan.timetable(night)``.
    holds_at_timepoints
        Whether a call with a hold becomes a timepoint, in a feed that marks them.
    version_suffix
        Is added to the feed_version of a feed that changes.
    warn
        Is given each warning about the revised feed.
    """
    draft = Draft(schedule)
    if changes := find_trip_changes(draft, schedule, plans):
        revise_explicit_trips(draft, changes)
        revise_templates(draft, changes)
        keep_blocks(draft)
        wholes = divide_into_pieces(draft, schedule)
        follow_hosts(draft)
        align_linked_trips(draft)
        assign_trip_ids(draft)
        write_trips(draft)
        write_stop_times(draft, holds_at_timepoints)
        write_frequencies(draft)
        follow_transfers(draft)
        link_pieces(draft, wholes)
        follow_references(draft)
        warn_of_unknown_files(draft)
        warn_of_inferred_blocks(draft)
    if timed:
        write_timed_transfers(draft, timed)
    for warning in draft.warnings:
        warn(warning)
    if not draft.edits:
        return schedule.feed
    for row, version in enumerate(optional_table(draft.feed, _INFO).strings("feed_version")):
        if version and version_suffix:
            draft.edit(_INFO).set(row, {"feed_version": version + version_suffix})
    return schedule.feed.edited(draft.edits)
