"""Applying plans to a feed: the exporter's entry point."""

from collections.abc import Sequence

from gtfs_sync.exporters.blocks import keep_blocks
from gtfs_sync.exporters.draft import Draft
from gtfs_sync.exporters.frequencies import revise_templates, write_frequencies
from gtfs_sync.exporters.references import follow_references, warn_of_unknown_files
from gtfs_sync.exporters.stop_times import write_stop_times
from gtfs_sync.exporters.timed_transfers import TimedConnections, write_timed_transfers
from gtfs_sync.exporters.transfers import follow_transfers
from gtfs_sync.exporters.trip_changes import find_trip_changes, revise_explicit_trips
from gtfs_sync.exporters.trips import assign_trip_ids, write_trips
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan


def revise_feed(
    schedule: Schedule,
    plans: Sequence[tuple[Night, Plan]],
    timed: Sequence[TimedConnections] = (),
    *,
    holds_at_timepoints: bool = False,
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
    """
    draft = Draft(schedule)
    if changes := find_trip_changes(draft, schedule, plans):
        revise_explicit_trips(draft, changes)
        revise_templates(draft, changes)
        assign_trip_ids(draft)
        keep_blocks(draft)
        write_trips(draft)
        write_stop_times(draft, holds_at_timepoints)
        write_frequencies(draft)
        follow_transfers(draft)
        follow_references(draft)
        warn_of_unknown_files(draft)
    if timed:
        write_timed_transfers(draft, timed)
    return schedule.feed.edited(draft.edits) if draft.edits else schedule.feed
