"""``gtfs-sync scenarios``."""

import re
from pathlib import Path
from typing import Annotated

import typer

from gtfs_sync.cli.options import FeedArgument, InputOptions, JsonOption, OptimizeOptions
from gtfs_sync.cli.reporting import announce, paths_given
from gtfs_sync.errors import GtfsSyncError

_MOST_POINTS = 100


def scenarios(
    feed: FeedArgument,
    input_options: InputOptions,
    options: OptimizeOptions,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            help="Rerouting, holding and frequencies; - is off. Repeatable.", metavar="r|h|2,4,6"
        ),
    ] = None,
    frontier: Annotated[
        str | None,
        typer.Option(
            help="Riders' cost against buses, for these extra buses: -2..2 or 0,5,10.",
            metavar="BUSES",
        ),
    ] = None,
    limits: Annotated[
        bool, typer.Option("--limits", help="Lift each limit in turn, to see which costs most.")
    ] = False,
    csv: Annotated[Path | None, typer.Option(help="Write the table here.", metavar="FILE")] = None,
    chart: Annotated[
        Path | None, typer.Option(help="Draw a chart: .svg, .png or .pdf.", metavar="FILE")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compare several settings side by side, riders' cost against buses, or the limits."""
    from gtfs_sync.api.scenarios import compare_scenarios
    from gtfs_sync.cli import terminal
    from gtfs_sync.cli.paths import require_outputs
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.feed.reading import read_feed
    from gtfs_sync.model.scenario import Scenario, frontier_scenarios, limit_scenarios
    from gtfs_sync.parallel.executors import open_executor
    from gtfs_sync.report.charts.scenarios import require_chart_format, write_chart
    from gtfs_sync.report.terminal.scenarios import summarize_scenarios, write_csv

    request = resolve(feed, input_options, options)
    try:
        require_chart_format(chart)
        wanted = list(dict.fromkeys(map(Scenario.parse, scenario or ())))
        if frontier is not None:
            if wanted or options.extra_buses is not None or options.budget == "priced":
                raise GtfsSyncError(
                    "--frontier goes without --scenario, --extra-buses and --budget priced"
                )
            wanted = frontier_scenarios(request.settings, _extra_buses(frontier))
        if limits:
            if wanted:
                raise GtfsSyncError("--limits goes without --scenario and --frontier")
            wanted = limit_scenarios(request.settings)
    except GtfsSyncError as error:
        raise typer.BadParameter(str(error)) from None
    published = read_feed(request.feed)
    require_outputs([csv, chart], [published, *request.other_feeds], request.files)
    with (
        open_executor(request.scheduler) as executor,
        terminal.stop_on_interrupt() as stop,
        terminal.progress_bar("Comparing") as progress,
    ):
        comparison = compare_scenarios(
            published,
            request.settings,
            wanted,
            demand=request.demand,
            other_feeds=request.other_feeds,
            executor=executor,
            progress=progress,
            stop=stop,
        )
    if csv:
        write_csv(comparison, csv)
    if chart:
        write_chart(comparison, chart)
    if as_json:
        terminal.show_json(comparison.to_dict())
    else:
        terminal.show(summarize_scenarios(comparison))
        announce(paths_given(table=csv, chart=chart))


def _extra_buses(text: str) -> list[int]:
    """Read whole numbers and ranges between commas."""
    counts: list[int] = []
    for part in text.replace(" ", "").split(","):
        match = re.fullmatch(r"([+-]?[0-9]{1,5})(?:\.\.([+-]?[0-9]{1,5}))?", part)
        if not match:
            raise GtfsSyncError(f"a frontier is extra buses such as -2..2 or 0,5,10, not {text!r}")
        low, high = sorted((int(match[1]), int(match[2] or match[1])))
        counts += range(low, high + 1)
    if len(set(counts)) > _MOST_POINTS:
        raise GtfsSyncError(f"a frontier has {_MOST_POINTS} points at most; each is a search")
    return counts
