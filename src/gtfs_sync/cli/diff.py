"""``gtfs-sync diff``."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gtfs_sync.cli.options import InputOptions, JsonOption, ReliabilityOptions
from gtfs_sync.cli.reporting import ReportOptions


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A GTFS zip or folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="Another version of it.")],
    input_options: InputOptions,
    reliability: ReliabilityOptions,
    reports: ReportOptions,
    exit_code: Annotated[
        bool, typer.Option("--exit-code", help="Exit with 1 if the feeds differ, as git does.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Show what changed; with --night or --window, also what it does for riders."""
    from gtfs_sync.api.diff import compare_days, compare_nights
    from gtfs_sync.api.inputs import Inputs
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.feed.reading import read_feed
    from gtfs_sync.report.terminal.diff import summarize_comparison

    request = resolve(old, input_options, reliability=reliability, need_window=False)
    scores = input_options.demand, input_options.other_feeds, request.late, reliability.capacity
    if any(scores) and not request.has_window:
        raise typer.BadParameter("riders are scored in a window: add --night or --window")
    before = read_feed(request.feed)
    after = read_feed(new, like=before)
    reports.check([], [before, after, *request.other_feeds], request.files)
    if request.has_window:
        inputs = Inputs.open(before, request.settings, request.demand, request.other_feeds)
        comparison = compare_nights(
            inputs, after, request.settings, late=request.late, every_hub=bool(reports.csv)
        )
    else:
        comparison = compare_days(before, after, request.settings.date)
    summary = partial(summarize_comparison, comparison, verbose=reports.verbose)
    reports.present(comparison, None, None if as_json else summary)
    if exit_code and comparison.changed:
        raise typer.Exit(1)
