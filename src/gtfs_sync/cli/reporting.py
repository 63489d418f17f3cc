"""The reports and the summary, with which ``optimize``, ``apply`` and ``diff`` end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gtfs_sync.cli.options import OUTPUT, InputOptions, option

if TYPE_CHECKING:
    from gtfs_sync.api.comparison import Comparison
    from gtfs_sync.api.result import Result
    from gtfs_sync.feed.feed import Feed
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
    """Where to write the report and its tables, and how much to print."""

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
    verbose: Annotated[
        bool,
        option(OUTPUT, "Also print every figure, and what the figures assume.", "--verbose", "-v"),
    ] = False

    def check(
        self, outputs: Iterable[Path | None], feeds: Sequence["Feed"], inputs: Iterable[Path]
    ) -> None:
        """Fail before the work begins if these files or the other ``outputs`` cannot be written.

        ``feeds`` and ``inputs`` are what the command reads, the published feed first.
        """
        from gtfs_sync.cli.paths import require_outputs
        from gtfs_sync.report.folders import folder_outputs
        from gtfs_sync.report.tables import FILES

        tables = folder_outputs(self.csv, FILES) if self.csv else ()
        require_outputs([*outputs, self.report, *tables], feeds, inputs)

    def conclude(
        self,
        result: "Result",
        feed: Path,
        output: Path,
        given: InputOptions,
        delays: Path | None,
        as_json: bool,
        plan: Path | None = None,
    ) -> None:
        """End a command that has written ``output``: write the reports, and print the result."""
        from gtfs_sync.api.diff import compare_nights
        from gtfs_sync.cli import terminal
        from gtfs_sync.report.terminal.next_step import next_step
        from gtfs_sync.report.terminal.summary import summarize

        written = paths_given(plan=plan)
        if self.report or self.csv:
            comparison = compare_nights(
                result.inputs, result.feed, result.settings, every_hub=bool(self.csv), result=result
            )
            written |= self.write(comparison, result)
        if as_json:
            terminal.show_json(result.to_dict() | {"output": str(output)} | written)
            return
        command = diff_command(feed, output, given, result.settings, delays)
        terminal.show(summarize(result, output, next_step(result, self.report, command)))
        announce(written)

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
