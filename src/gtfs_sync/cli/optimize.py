"""``gtfs-sync optimize``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from gtfs_sync.cli.options import (
    CHANGES,
    OUTPUT,
    ChangeOption,
    FeedArgument,
    InputOptions,
    JsonOption,
    OptimizeOptions,
    OutputOption,
    PlanOption,
    option,
)
from gtfs_sync.cli.reporting import ReportOptions


def optimize(
    feed: FeedArgument,
    input_options: InputOptions,
    options: OptimizeOptions,
    reports: ReportOptions,
    output: OutputOption = None,
    plan: PlanOption = None,
    change: ChangeOption = None,
    start: Annotated[
        Path | None,
        option(
            CHANGES, "Keep this plan, and retime the other routes around it.", metavar="PLAN.toml"
        ),
    ] = None,
    timed_transfers: Annotated[
        bool,
        option(
            OUTPUT, "Write pulses and planned connections to transfers.txt.", "--timed-transfers"
        ),
    ] = False,
    write_blocks: Annotated[
        bool,
        option(
            OUTPUT, "Write inferred blocks to block_id, if the feed has none.", "--write-blocks"
        ),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Write the feed again with better headways, offsets and holding.

    Start with: gtfs-sync optimize feed.zip --night --report report.html
    """
    from gtfs_sync.api.optimize import optimize as optimize_feed
    from gtfs_sync.api.own_plans import with_own_changes
    from gtfs_sync.cli import terminal
    from gtfs_sync.cli.paths import default_output
    from gtfs_sync.cli.resolving import resolve_for_plan
    from gtfs_sync.feed.reading import read_feed
    from gtfs_sync.importers.plans.reading import read_plan
    from gtfs_sync.parallel.executors import open_executor

    stored = read_plan(start) if start else None
    request = resolve_for_plan(feed, input_options, stored, options)
    settings = with_own_changes(request.settings, change or None)
    settings = replace(
        settings,
        timed_transfers=settings.timed_transfers or timed_transfers,
        write_blocks=settings.write_blocks or write_blocks,
    )
    published, output = read_feed(request.feed), output or default_output(feed)
    read = (*request.files, *filter(None, [start]))
    reports.check([output, plan], [published, *request.other_feeds], read)
    with (
        open_executor(request.scheduler) as executor,
        terminal.stop_on_interrupt() as stop,
        terminal.progress_bar("Optimizing") as progress,
    ):
        result = optimize_feed(
            published,
            settings,
            start=stored,
            demand=request.demand,
            other_feeds=request.other_feeds,
            progress=progress,
            stop=stop,
            executor=executor,
        )
        result.write(output)
    if plan:
        result.write_plan(plan)
    reports.conclude(result, feed, output, input_options, options.delays, as_json, plan=plan)
