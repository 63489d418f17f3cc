"""``--report`` and ``--csv``, which ``optimize`` and ``diff`` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gtfs_sync.jobs.comparing import Comparison
    from gtfs_sync.jobs.result import Result


@dataclass(frozen=True)
class Reports:
    """Where to write the report and its tables."""

    report: Annotated[
        Path | None,
        typer.Option(help="Write a report that opens offline.", metavar="FILE.html"),
    ] = None
    csv: Annotated[
        Path | None,
        typer.Option(help="Write lines, holds, transfers and OD pairs as CSV.", metavar="DIR"),
    ] = None

    def __bool__(self) -> bool:
        return bool(self.report or self.csv)

    def paths(self) -> list[Path | None]:
        """Return what will be written. A folder that is yet to be made stands for its files."""
        if self.csv is None:
            return [self.report]
        from gtfs_sync.errors import GtfsSyncError
        from gtfs_sync.report.tables import FILES

        if self.csv.is_file():
            raise GtfsSyncError(f"cannot write into {self.csv}: it is a file; --csv takes a folder")
        tables = [self.csv / name for name in FILES] if self.csv.is_dir() else [self.csv]
        return [self.report, *tables]

    def write(self, comparison: "Comparison", result: "Result | None" = None) -> dict[str, str]:
        """Write what was asked for, and return each path by the name of its option."""
        if self.csv:
            from gtfs_sync.report.tables import write_tables

            write_tables(comparison, self.csv)
        if self.report:
            from gtfs_sync.report.page import write_report

            write_report(comparison, self.report, result)
        return {name: str(path) for name, path in vars(self).items() if path}


def announce(written: dict[str, str]) -> None:
    """Say where the report and the tables are."""
    from gtfs_sync.cli import terminal
    from gtfs_sync.report.text import plain

    for name, label in ("report", "Report"), ("csv", "Tables"):
        if name in written:
            terminal.show(plain(f"{label} written to {written[name]}", "bold"))
