"""Verifying a revised feed before it is released.

The checks share no bookkeeping with the exporter: they see the two feeds and the plans.
"""

from collections.abc import Sequence

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.verify.operability import check_operability
from gtfs_sync.exporters.verify.rows import changed_files, check_rows
from gtfs_sync.exporters.verify.scope import FeedView, PlanScope, VerificationError
from gtfs_sync.exporters.verify.trip_instances import check_services, check_trip_instances
from gtfs_sync.importers.gtfs.blocks import with_all_routes
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan


def check_revision(
    schedule: Schedule, revised: Schedule, plans: Sequence[tuple[Night, Plan]]
) -> None:
    """Check that ``revised``, the feed as read back, is ``schedule`` with these plans and no more.

    Raises
    ------
    GtfsSyncError
        Naming the first check that fails, with an example.
    """
    try:
        changed = changed_files(schedule.feed, revised.feed)
        scope = PlanScope(schedule, plans)
        before, after = (FeedView(with_all_routes(side), scope) for side in (schedule, revised))
        check_rows(
            schedule.feed, revised.feed, changed, before.retimable_ids(), before.layover_rows()
        )
        check_services(before, after)
        check_trip_instances(before, after)
        check_operability(before, after)
    except VerificationError as error:
        raise GtfsSyncError(
            f"the revised feed failed its self-check, so it is not written: {error}"
        ) from None
