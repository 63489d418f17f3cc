"""``gtfs-sync apply``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from gtfs_sync.cli.options import (
    ChangeOption,
    FeedArgument,
    InputOptions,
    JsonOption,
    OutputOption,
    PlanOption,
    ReliabilityOptions,
)
from gtfs_sync.cli.reporting import ReportOptions


def apply(
    feed: FeedArgument,
    input_options: InputOptions,
    reliability: ReliabilityOptions,
    reports: ReportOptions,
    plan: Annotated[
        Path | None,
        typer.Argument(
            metavar="[PLAN.toml]",
            help="A file from optimize --plan or inspect --write-plan, edited or not.",
            show_default=False,
        ),
    ] = None,
    change: ChangeOption = None,
    output: OutputOption = None,
    write_plan: PlanOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make your own changes, or a plan file, and see what riders gain and what it costs.

    For example: gtfs-sync apply feed.zip --night --change "N6 every 30"
    """
    from gtfs_sync.api.apply import apply as apply_plan
    from gtfs_sync.api.own_plans import with_own_changes
    from gtfs_sync.cli.paths import default_output
    from gtfs_sync.cli.resolving import resolve_for_plan
    from gtfs_sync.feed.reading import read_feed
    from gtfs_sync.importers.plans.reading import read_plan

    if not (plan or change or input_options.config):
        raise typer.BadParameter('give a plan file, or a change such as --change "N6 every 30"')
    stored = read_plan(plan) if plan else None
    request = resolve_for_plan(feed, input_options, stored, reliability=reliability)
    settings = replace(request.settings, robust=True) if request.late else request.settings
    settings = with_own_changes(settings, change or None)
    published, output = read_feed(request.feed), output or default_output(feed)
    read = (*request.files, *filter(None, [plan]))
    reports.check([output, write_plan], [published, *request.other_feeds], read)
    result = apply_plan(
        published, stored, settings, demand=request.demand, other_feeds=request.other_feeds
    )
    result.write(output)
    if write_plan:
        result.write_plan(write_plan)
    reports.conclude(result, feed, output, input_options, reliability.delays, as_json, write_plan)
