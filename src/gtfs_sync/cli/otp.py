"""``gtfs-sync otp``."""

from pathlib import Path
from typing import Annotated

import typer

from gtfs_sync.cli.options import FeedArgument, JsonOption, WithOption


def otp(
    feed: FeedArgument,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to lay out.")],
    other_feeds: WithOption = None,
    as_json: JsonOption = False,
) -> None:
    """Lay out a folder that OpenTripPlanner builds from, and print the command to run."""
    from gtfs_sync.api.otp import otp as lay_out
    from gtfs_sync.cli import terminal

    command = lay_out(feed, folder, other_feeds=other_feeds or ())
    if as_json:
        terminal.show_json({"folder": str(folder), "command": command})
    else:
        terminal.tell(f"Laid out {folder}. With Java 25 and the OpenTripPlanner jar, run:")
        print(command)
