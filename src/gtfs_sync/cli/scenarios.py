"""``gtfs-sync scenarios``."""

import math
import re
from pathlib import Path
from typing import Annotated

import typer

from gtfs_sync.cli.options import FeedArgument, InputOptions, JsonOption, OptimizeOptions
from gtfs_sync.cli.reporting import announce, paths_given
from gtfs_sync.errors import GtfsSyncError

_MOST_POINTS = 100
_POINTS_IN_HOURS = 11  # at most, in a range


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
            help="Riders' cost against extra buses (-2..2, 0,5,10) or hours (-10%..10%, 0h..20h).",
            metavar="BUDGETS",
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
    """Compare several settings side by side, riders' cost against a budget, or the limits."""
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
            wanted = frontier_scenarios(request.settings, _budgets(frontier))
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
    if as_json:
        terminal.show_json(comparison.to_dict())
    else:
        terminal.show(summarize_scenarios(comparison))
    csv = write_csv(comparison, csv) if csv else None
    if chart:
        write_chart(comparison, chart)
    if not as_json:
        announce(paths_given(table=csv, chart=chart))


def _budgets(text: str) -> list[int | str]:
    """Read numbers and ranges between commas: of buses, or with ``%`` or ``h`` of hours."""
    number, points = r"([+-]?[0-9]{1,5}(?:\.[0-9]+)?)([%h]?)", list[int | str]()
    for part in text.replace(" ", "").replace("−", "-").split(","):
        match = re.fullmatch(rf"{number}(?:\.\.{number})?", part)
        units = {match[2], match[4] or ""} - {""} if match else set()
        if not match or len(units) > 1 or (not units and "." in match[1] + (match[3] or "")):
            raise GtfsSyncError(
                "a frontier is extra buses such as -2..2 or 0,5,10, or hours such as -10%..10%, "
                f"not {text!r}"
            )
        low, high = sorted((float(match[1]), float(match[3] or match[1])))
        for unit in units:
            points += (f"{own:g}{unit}" for own in _round_steps(low, high))
        points += range(int(low), int(high) + 1) if not units else ()
    if len(set(points)) > _MOST_POINTS:
        raise GtfsSyncError(f"a frontier has {_MOST_POINTS} points at most; each is a search")
    return points


def _round_steps(low: float, high: float) -> list[float]:
    """Return both ends, and between them the multiples of 1, 2, 5, 10 or so on."""
    steps = (size * 10**power for power in range(6) for size in (1, 2, 5))
    step = next(own for own in steps if (high - low) / own < _POINTS_IN_HOURS)
    return [low, *range(step * math.ceil(low / step), math.ceil(high), step), high]
