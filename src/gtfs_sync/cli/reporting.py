"""The reports and the summary, with which ``optimize``, ``apply`` and ``diff`` end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gtfs_sync.cli.options import OUTPUT, InputOptions, option

if TYPE_CHECKING:
    from collections.abc import Callable

    from rich.console import RenderableType

    from gtfs_sync.api.areas import AreaComparison
    from gtfs_sync.api.comparison import Comparison
    from gtfs_sync.api.result import Result
    from gtfs_sync.feed.feed import Feed
    from gtfs_sync.importers.areas.reading import Areas
    from gtfs_sync.model.settings import Settings
    from gtfs_sync.report.terminal.screen import Part

_LABELS = {
    "plan": "Plan",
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
    workbook: Annotated[
        Path | None,
        option(
            OUTPUT, "Write the changed timetables and the blocks for Excel.", metavar="FILE.xlsx"
        ),
    ] = None
    areas: Annotated[
        Path | None,
        option(
            OUTPUT,
            "Give gains and losses by group, from polygons with counts of people.",
            metavar="FILE",
        ),
    ] = None
    area_group: Annotated[
        list[str] | None,
        option(
            OUTPUT,
            "A group in --areas: a column, or such as Minority=total-white. Repeatable.",
            metavar="COLUMN",
        ),
    ] = None
    area_total: Annotated[
        str | None, option(OUTPUT, "The column of --areas that counts everyone.", metavar="COLUMN")
    ] = None
    area_layer: Annotated[
        str | None, option(OUTPUT, "The layer of --areas to read.", metavar="NAME")
    ] = None
    verbose: Annotated[
        bool,
        option(OUTPUT, "Also print every figure, and what the figures assume.", "--verbose", "-v"),
    ] = False

    def check(
        self, outputs: Iterable[Path | None], feeds: Sequence["Feed"], inputs: Iterable[Path]
    ) -> None:
        """Fail before the work begins if these files or the other ``outputs`` cannot be written.

        It also fails if the areas cannot be used. ``feeds`` and ``inputs`` are what the command
        reads, the published feed first.
        """
        from gtfs_sync.cli.paths import require_outputs
        from gtfs_sync.report.folders import folder_outputs
        from gtfs_sync.report.tables import FILES

        if not self.areas and (self.area_group or self.area_total or self.area_layer):
            raise typer.BadParameter("--area-group, --area-total and --area-layer need --areas")
        if self.workbook:
            from gtfs_sync.report.workbook.writing import workbook_path

            workbook_path(self.workbook)
        tables = folder_outputs(self.csv, FILES) if self.csv else ()
        read = [*inputs, *filter(None, [self.areas])]
        require_outputs([*outputs, self.report, self.workbook, *tables], feeds, read)
        if self._areas:
            from gtfs_sync.api.areas import require_overlap

            require_overlap(self._areas, feeds[0])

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
        from gtfs_sync.report.terminal.next_step import next_step
        from gtfs_sync.report.terminal.screen import Part
        from gtfs_sync.report.terminal.summary import summarize

        comparison, words = None, given.for_apply(feed, delays)
        if self.report or self.csv or self.workbook or self.areas:
            comparison = compare_nights(
                result.inputs, result.feed, result.settings, every_hub=bool(self.csv), result=result
            )

        def summary(written: Part) -> "RenderableType":
            command = diff_command(feed, output, given, result.settings, delays)
            advice = Part("Next", next_step(result, self.report, command))
            return summarize(
                result, written, advice, comparison=comparison, words=words, verbose=self.verbose
            )

        self.present(
            comparison, result, None if as_json else summary, words, output=output, plan=plan
        )

    def present(
        self,
        comparison: "Comparison | None",
        result: "Result | None",
        summary: "Callable[[Part], RenderableType] | None",
        words: Sequence[str] = (),
        **outputs: Path | None,
    ) -> None:
        """Write the reports, and print the ``summary`` with where they are, or else JSON.

        ``words`` are the feed and the options for the commands that a diagnosis suggests.
        """
        from gtfs_sync.cli import terminal
        from gtfs_sync.report.terminal.screen import Part, Verbatim

        by_group, written = None, paths_given(**outputs)
        if comparison and self._areas:
            from gtfs_sync.api.areas import measure_areas

            by_group = measure_areas(comparison, self._areas)
        if comparison:
            written |= self._write(comparison, result, by_group, words)
        if summary is None:
            subject = result or comparison
            assert subject is not None
            groups = {"areas": by_group.to_dict()} if by_group else {}
            terminal.show_json(subject.to_dict() | groups | written)
            return
        paths = [Verbatim(", ".join(written.values()))] if written else []
        terminal.show(summary(Part("Written", paths)))
        if by_group and not self.report:
            from gtfs_sync.report.areas import summarize_areas

            terminal.show(summarize_areas(by_group))

    def _write(
        self,
        comparison: "Comparison",
        result: "Result | None",
        by_group: "AreaComparison | None",
        words: Sequence[str],
    ) -> dict[str, str]:
        """Write what was asked for, and return each path by the name of its option."""
        workbook = None
        if self.csv:
            from gtfs_sync.report.tables import write_tables

            write_tables(comparison, self.csv)
        if self.report:
            from gtfs_sync.report.html.page import write_page

            write_page(comparison, self.report, result, by_group, words)
        if self.workbook:
            from gtfs_sync.report.workbook.writing import write_workbook

            workbook = write_workbook(comparison, self.workbook)
        return paths_given(report=self.report, csv=self.csv, workbook=workbook)

    @cached_property
    def _areas(self) -> "Areas | None":
        if self.areas is None:
            return None
        from gtfs_sync.importers.areas.reading import read_areas

        return read_areas(self.areas, self.area_group or (), self.area_total, self.area_layer)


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
