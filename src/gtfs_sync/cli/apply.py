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
from gtfs_sync.cli.reporting import ReportOptions, announce, diff_command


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
    from gtfs_sync.cli import terminal
    from gtfs_sync.cli.paths import default_output, require_outputs
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.feed.reading import read_feed
    from gtfs_sync.importers.plans.reading import read_plan
    from gtfs_sync.report.terminal.next_step import next_step
    from gtfs_sync.report.terminal.summary import summarize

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
    require_outputs(
        [output, *reports.paths()], [published, *request.other_feeds], (*request.files, plan)
    )
    result = apply_plan(
        published, stored, settings, demand=request.demand, other_feeds=request.other_feeds
    )
    result.write(output)
    written = reports.write_result(result)
    if as_json:
        terminal.show_json(result.to_dict() | {"output": str(output)} | written)
    else:
        command = diff_command(feed, output, input_options, result.settings, reliability.delays)
        advice = next_step(result, reports.report, command)
        terminal.show(summarize(result, output, advice))
        announce(written)
