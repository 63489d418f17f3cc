"""Writing the plans of some nights as a file, with what they were made for."""

import os
from collections.abc import Sequence
from pathlib import Path

from gtfs_sync.api.inputs import Inputs
from gtfs_sync.exporters.plans.storing import stored_day_type, stored_routes
from gtfs_sync.exporters.plans.text import plan_text
from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.importers.gtfs.nights import day_type_hashes
from gtfs_sync.importers.plans.matching import feed_digest
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.stored_plan import StoredPlan


def write_plan_file(
    path: str | os.PathLike[str],
    inputs: Inputs,
    settings: Settings,
    plans: Sequence[tuple[Night, Plan, Sequence[tuple[int, int]]]],
    changes: tuple[str, ...] = (),
) -> None:
    """Write each night's plan and timed transfers. The plans have these ``changes`` already."""
    schedule = inputs.schedule
    served = day_type_hashes(schedule, settings.window)
    day_types = (stored_day_type(*own) for own in plans)
    plan = StoredPlan(
        settings,
        stored_routes((night, plan) for night, plan, _ in plans),
        tuple(own for own in day_types if own.blocks or settings.timed_transfers),
        (min(served), max(served)) if served else None,
        feed_digest(schedule.feed),
        inputs.demand_file,
        inputs.other_feeds,
        changes=changes,
    )
    write_atomically(Path(path), plan_text(plan, schedule.feed.name).encode(errors="replace"))
