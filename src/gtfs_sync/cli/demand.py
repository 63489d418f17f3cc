"""``gtfs-sync demand``."""

from pathlib import Path
from typing import Annotated

import typer

from gtfs_sync.cli.options import FeedArgument, InputOptions, JsonOption


def demand(
    feed: FeedArgument,
    input_options: InputOptions,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The CSV file.", metavar="FILE")
    ] = Path("od.csv"),
    as_json: JsonOption = False,
) -> None:
    """Write the demand behind the figures of optimize, for the commonest day type or a --date."""
    from gtfs_sync.api.inputs import Inputs, describe_night
    from gtfs_sync.cli import terminal
    from gtfs_sync.cli.paths import require_outputs
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.importers.demand.writing import write_demand
    from gtfs_sync.model.wording import counted
    from gtfs_sync.report.text import day, plain

    request = resolve(feed, input_options)
    inputs = Inputs.open(request.feed, request.settings, request.demand, request.other_feeds)
    require_outputs([output], [inputs.schedule.feed, *request.other_feeds], request.files)
    night = inputs.nights[0]
    rows = inputs.demand(night).by_slot()
    write_demand(rows, output)
    riders = float(rows.riders.sum())
    if as_json:
        written = {"rows": len(rows), "riders": riders, "output": str(output)}
        terminal.show_json(inputs.describe() | describe_night(night) | written)
        return
    kind = "Estimated demand" if inputs.estimated else "Demand"
    figures = f"{riders:,.0f} riders in {counted(len(rows), 'row')}"
    terminal.show(plain(f"{kind} for {day(night.date)}, {night.window}: {figures}."))
    terminal.show(plain(f"Written to {output}", "bold"))
