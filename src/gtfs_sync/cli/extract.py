"""``gtfs-sync extract``."""

from pathlib import Path
from typing import Annotated

import typer

from gtfs_sync.cli.options import (
    ConfigOption,
    DateOption,
    FeedArgument,
    InputOptions,
    JsonOption,
    NightOption,
    WindowOption,
)


def extract(
    feed: FeedArgument,
    night: NightOption = False,
    window: WindowOption = None,
    date: DateOption = None,
    route: Annotated[
        list[str] | None,
        typer.Option(help="Only this route (id or short name). Repeatable.", metavar="ROUTE"),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="Where to write, in place of FEED.extract.zip here.",
            metavar="FILE.zip",
        ),
    ] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a small feed of the planned dates and routes."""
    from gtfs_sync.api.extract import extract as extract_feed
    from gtfs_sync.cli import terminal
    from gtfs_sync.cli.paths import default_output, require_outputs
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.feed.reading import read_feed
    from gtfs_sync.model.wording import counted
    from gtfs_sync.report.text import plain

    request = resolve(feed, InputOptions(night=night, window=window, date=date, config=config))
    whole, output = read_feed(request.feed), output or default_output(feed, "extract")
    require_outputs([output], [whole, *request.other_feeds], request.files)
    written = extract_feed(whole, output, request.settings, routes=route or ())
    if as_json:
        terminal.show_json(written.to_dict() | {"output": str(output)})
        return
    sizes = {"route": written.routes, "trip": written.trips, "stop": written.stops}
    holds = ", ".join(counted(size, noun) for noun, size in sizes.items())
    terminal.show(plain(f"{holds}, for {counted(len(written.dates), 'date')}."))
    terminal.show(plain(f"Written to {output}", "bold"))
