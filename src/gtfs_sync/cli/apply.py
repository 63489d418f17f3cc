"""``gtfs-sync apply``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from gtfs_sync.cli.options import (
    FeedArgument,
    InputOptions,
    JsonOption,
    OutputOption,
    ReliabilityOptions,
)
from gtfs_sync.cli.reporting import ReportOptions


def apply(
    feed: FeedArgument,
    plan: Annotated[
        Path,
        typer.Argument(metavar="PLAN.toml", help="A file from optimize --plan, edited or not."),
    ],
    input_options: InputOptions,
    reliability: ReliabilityOptions,
    reports: ReportOptions,
    output: OutputOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the feed from a plan file, score it, and name the limits that it breaks."""
    from gtfs_sync.api.apply import apply as apply_plan
    from gtfs_sync.cli.paths import default_output
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.feed.reading import read_feed
    from gtfs_sync.importers.plans.reading import read_plan

    stored = read_plan(plan)
    request = resolve(
        feed, input_options, reliability=reliability, need_window=False, base=stored.settings
    )
    settings = replace(request.settings, robust=True) if request.late else request.settings
    if request.has_window and settings.window != stored.settings.window:
        raise typer.BadParameter(
            f"{plan} is a plan for {stored.settings.window}; leave the window out"
        )
    if input_options.date and settings.date != stored.settings.date:
        raise typer.BadParameter(f"{plan} says on which dates it applies; leave --date out")
    if input_options.days and settings.weekdays != stored.settings.weekdays:
        raise typer.BadParameter(f"{plan} says on which dates it applies; leave --days out")
    published, output = read_feed(request.feed), output or default_output(feed)
    reports.check([output], [published, *request.other_feeds], (*request.files, plan))
    result = apply_plan(
        published, stored, settings, demand=request.demand, other_feeds=request.other_feeds
    )
    result.write(output)
    reports.conclude(result, feed, output, input_options, reliability.delays, as_json)
