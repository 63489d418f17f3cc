"""``gtfs-sync optimize``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from gtfs_sync.cli.options import Changes, FeedArgument, JsonOption, Scope


def optimize(
    feed: FeedArgument,
    scope: Scope,
    changes: Changes,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Where to write, in place of FEED.optimized.zip here."),
    ] = None,
    timed_transfers: Annotated[
        bool,
        typer.Option("--timed-transfers", help="Write the planned connections to transfers.txt."),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Write the feed again with better headways, offsets and holding."""
    from gtfs_sync.cli import terminal
    from gtfs_sync.cli.paths import default_output, require_outputs
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.feed.reading import read_feed
    from gtfs_sync.jobs import optimizing
    from gtfs_sync.report.summary import summarize

    request = resolve(scope, changes)
    settings = request.settings
    settings = replace(settings, timed_transfers=settings.timed_transfers or timed_transfers)
    published, output = read_feed(feed), output or default_output(feed)
    require_outputs([output], [published], request.demand)
    with terminal.stop_on_interrupt() as stop, terminal.progress_bar("Optimizing") as progress:
        result = optimizing.optimize(
            published, settings, demand=request.demand, progress=progress, stop=stop
        )
        result.write(output)
    if as_json:
        terminal.show_json(result.to_dict() | {"output": str(output)})
    else:
        terminal.show(summarize(result, output))
