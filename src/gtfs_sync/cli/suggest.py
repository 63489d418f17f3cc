"""``gtfs-sync suggest``."""

from typing import Annotated

import typer

from gtfs_sync.cli.options import (
    DelaysOption,
    FeedArgument,
    InputOptions,
    JsonOption,
    OptimizeOptions,
)


def suggest(
    feed: FeedArgument,
    input_options: InputOptions,
    count: Annotated[
        int, typer.Option(help="The most suggestions of each kind.", metavar="N", min=1)
    ] = 3,
    lock: Annotated[
        list[str] | None, typer.Option(help="Leave this route out. Repeatable.", metavar="ROUTE")
    ] = None,
    modes: Annotated[
        str | None, typer.Option(help="As for optimize.", metavar="bus,tram|all")
    ] = None,
    delays: DelaysOption = None,
    as_json: JsonOption = False,
) -> None:
    """Rank single changes: free ones, purchases and cuts, each with its saving and hours."""
    from gtfs_sync.api.loaded_night import suggest as suggest_changes
    from gtfs_sync.cli import terminal
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.report.terminal.suggestions import summarize_suggestions

    request = resolve(feed, input_options, OptimizeOptions(lock=lock, modes=modes, delays=delays))
    with terminal.progress_bar("Trying changes") as progress:
        found = suggest_changes(
            request.feed,
            request.settings,
            count=count,
            demand=request.demand,
            other_feeds=request.other_feeds,
            progress=progress,
        )
    if as_json:
        terminal.show_json(found.to_dict())
    else:
        terminal.show(summarize_suggestions(found, input_options.for_apply(feed, delays)))
