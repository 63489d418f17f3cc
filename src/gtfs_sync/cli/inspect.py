"""``gtfs-sync inspect``."""

from pathlib import Path
from typing import Annotated

import typer

from gtfs_sync.cli.options import FeedArgument, InputOptions, JsonOption, OptimizeOptions


def inspect(
    feed: FeedArgument,
    input_options: InputOptions,
    lock: Annotated[
        list[str] | None, typer.Option(help="As for optimize. Repeatable.", metavar="ROUTE")
    ] = None,
    modes: Annotated[
        str | None, typer.Option(help="As for optimize.", metavar="bus,tram|all")
    ] = None,
    geojson: Annotated[
        Path | None,
        typer.Option(help="Write lines, hubs and walking pairs.", metavar="DIR|FILE.geojson"),
    ] = None,
    write_config: Annotated[
        Path | None,
        typer.Option(help="Write a settings file to start from.", metavar="FILE.toml"),
    ] = None,
    write_plan: Annotated[
        Path | None,
        typer.Option(help="Write today's timetable as a plan to edit.", metavar="FILE.toml"),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show day types, lines, hubs and warnings, and suggest a window."""
    from dataclasses import replace

    from gtfs_sync.api.inspect import inspect as inspect_feed
    from gtfs_sync.cli import terminal
    from gtfs_sync.cli.paths import require_new, require_outputs
    from gtfs_sync.cli.reporting import announce, paths_given
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.feed.atomic import write_atomically
    from gtfs_sync.feed.reading import read_feed
    from gtfs_sync.importers.config.starter import starter_config
    from gtfs_sync.report.geojson import geojson_outputs, write_geojson
    from gtfs_sync.report.terminal.inspect import summarize_inspection

    request = resolve(
        feed, input_options, OptimizeOptions(lock=lock, modes=modes), need_window=False
    )
    published, settings = read_feed(request.feed), request.settings
    outputs = [write_config, write_plan, *(geojson_outputs(geojson) if geojson else ())]
    require_outputs(outputs, [published, *request.other_feeds], request.files)
    require_new(write_config)
    require_new(write_plan)
    inspection = inspect_feed(
        published, settings, demand=request.demand, other_feeds=request.other_feeds
    )
    if write_plan:
        inspection.write_plan(write_plan)
    if geojson:
        write_geojson(inspection, geojson)
    if write_config:
        if not request.has_window:
            settings = replace(settings, window=inspection.suggestion or settings.window)
        nights = [day_type.night for day_type in inspection.nights]
        write_atomically(
            write_config, starter_config(inspection.schedule, nights, settings).encode()
        )
    written = paths_given(geojson=geojson, config=write_config, plan=write_plan)
    if as_json:
        terminal.show_json(inspection.to_dict() | written)
    else:
        terminal.show(summarize_inspection(inspection))
        announce(written)
