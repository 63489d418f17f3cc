"""``--report`` and ``--csv``, which ``optimize`` and ``diff`` share."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gtfs_sync.cli.options import OUTPUT, InputOptions, option

if TYPE_CHECKING:
    from gtfs_sync.api.comparison import Comparison
    from gtfs_sync.api.result import Result
    from gtfs_sync.model.settings import Settings

_LABELS = {
    "report": "Report",
    "plan": "Plan",
    "csv": "Tables",
    "geojson": "GeoJSON",
    "config": "Settings",
    "table": "Table",
    "chart": "Chart",
}


@dataclass(frozen=True)
class ReportOptions:
    """Where to write the report and its tables."""

    report: Annotated[
        Path | None,
        typer.Option(help="Write a report that opens offline.", metavar="FILE.html"),
    ] = None
    csv: Annotated[
        Path | None,
        option(
            OUTPUT,
            "Write lines, trips, holds, transfers, OD pairs and blocks as CSV.",
            metavar="DIR",
        ),
    ] = None

    def __bool__(self) -> bool:
        return bool(self.report or self.csv)

    def paths(self) -> list[Path | None]:
        """Return the paths to check before the work begins."""
        from gtfs_sync.report.folders import folder_outputs
        from gtfs_sync.report.tables import FILES

        return [self.report, *(folder_outputs(self.csv, FILES) if self.csv else ())]

    def write_result(self, result: "Result") -> dict[str, str]:
        """Compare a result's feed with the published one, if anything is asked for, and write."""
        from gtfs_sync.api.diff import compare_nights

        if not self:
            return {}
        comparison = compare_nights(
            result.inputs, result.feed, result.settings, every_hub=bool(self.csv), result=result
        )
        return self.write(comparison, result)

    def write(self, comparison: "Comparison", result: "Result | None" = None) -> dict[str, str]:
        """Write what was asked for, and return each path by the name of its option."""
        if self.csv:
            from gtfs_sync.report.tables import write_tables

            write_tables(comparison, self.csv)
        if self.report:
            from gtfs_sync.report.html.page import write_page

            write_page(comparison, self.report, result)
        return paths_given(report=self.report, csv=self.csv)


def diff_command(
    feed: Path, output: Path, given: InputOptions, settings: "Settings", delays: Path | None
) -> str:
    """Return the command that makes the report of a feed that has been written."""
    from gtfs_sync.exporters.otp import quoted
    from gtfs_sync.importers.gtfs.hours import window_option

    date = settings.date.isoformat() if settings.date else None
    days = ",".join(settings.days) if settings.days else None
    window = [] if given.window else window_option(settings.window).split()
    options = [*window, *replace(given, night=False, date=date, days=days).as_words()]
    options += ["--delays", str(delays)] * bool(delays)
    words = ["gtfs-sync", "diff", str(feed), str(output), *options, "--report", "report.html"]
    return " ".join(map(quoted, words))


def paths_given(**paths: Path | None) -> dict[str, str]:
    """Return the outputs that were asked for, as the JSON and ``announce`` name them."""
    return {name: str(path) for name, path in paths.items() if path}


def announce(written: dict[str, str]) -> None:
    """Say where each further output is."""
    from gtfs_sync.cli import terminal
    from gtfs_sync.report.text import plain

    for name, path in written.items():
        terminal.show(plain(f"{_LABELS[name]} written to {path}", "bold"))
