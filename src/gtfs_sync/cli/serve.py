"""``gtfs-sync serve``."""

from pathlib import Path
from typing import Annotated

import typer

from gtfs_sync.cli.options import DelaysOption, InputOptions, OptimizeOptions


def serve(
    input_options: InputOptions,
    feed: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FEED]",
            help="A GTFS zip or folder. Without one, the page asks for it.",
            show_default=False,
        ),
    ] = None,
    folder: Annotated[Path, typer.Option(help="Where your work is saved.", metavar="DIR")] = Path(
        "gtfs-sync-work"
    ),
    port: Annotated[
        int | None,
        typer.Option(
            help="The port on 127.0.0.1; by default 8750, or any free one.",
            metavar="N",
            min=0,
            max=65535,
            show_default=False,
        ),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the address, and open no browser.")
    ] = False,
    delays: DelaysOption = None,
) -> None:
    """Try changes on a page in your browser, and see at once what riders gain.

    Start with: gtfs-sync serve feed.zip --night
    """
    import contextlib
    import threading
    import webbrowser

    from gtfs_sync.cli import terminal
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.report.text import plain
    from gtfs_sync.workbench.server import listen, make_server
    from gtfs_sync.workbench.setups import Setup
    from gtfs_sync.workbench.workbench import Workbench

    if feed is None and input_options.window == "auto":
        raise typer.BadParameter("--window auto needs a feed; or choose those hours on the page")
    options = OptimizeOptions(delays=delays)
    request = resolve(feed or Path(), input_options, options, need_window=False)
    others = [other.source for other in request.other_feeds if other.source]
    with listen(port) as listener:
        workbench = Workbench(folder, Setup.of(request.settings, request.demand, others))
        if feed:
            terminal.tell(f"Opening {feed.name} …")
            workbench.open_given(feed, keep_hours=not request.has_window)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        terminal.show(plain(f"The workbench is at {address}", "bold"))
        terminal.tell(f"Your work is saved in {workbench.folder.path}. Ctrl-C stops the server.")
        if not no_browser:  # a browser in the terminal would otherwise keep the server waiting
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            make_server(workbench).run([listener])
    if (search := workbench.search) and search.is_running:
        terminal.tell("Saving the search's best plan so far. Ctrl-C again quits without it.")
        search.finish()
    terminal.tell("Stopped. Your options are saved.")
