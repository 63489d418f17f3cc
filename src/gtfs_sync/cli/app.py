"""The ``gtfs-sync`` program. Commands import what they need when they run."""

import functools
from collections.abc import Callable
from typing import Annotated, Any

import typer

from gtfs_sync.cli.apply import apply
from gtfs_sync.cli.demand import demand
from gtfs_sync.cli.diff import diff
from gtfs_sync.cli.encoding import print_any_character
from gtfs_sync.cli.evaluate import evaluate
from gtfs_sync.cli.extract import extract
from gtfs_sync.cli.inspect import inspect
from gtfs_sync.cli.optimize import optimize
from gtfs_sync.cli.options import with_option_groups
from gtfs_sync.cli.otp import otp
from gtfs_sync.cli.scenarios import scenarios
from gtfs_sync.cli.serve import serve
from gtfs_sync.cli.suggest import suggest
from gtfs_sync.errors import GtfsSyncError

COMMANDS: tuple[Callable[..., None], ...] = (
    optimize,
    serve,
    apply,
    suggest,
    evaluate,
    diff,
    inspect,
    demand,
    scenarios,
    extract,
    otp,
)


def build_app() -> typer.Typer:
    """Return the program with all its commands."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_program)
    for command in COMMANDS:
        app.command()(with_option_groups(_reporting_errors(command)))
    return app


def main() -> None:
    """Run the program."""
    print_any_character()
    build_app()(prog_name="gtfs-sync")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gtfs-sync {version('gtfs-sync')}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Better headways, offsets and holding for a GTFS feed, with the buses it already has."""


def _reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**values: Any) -> None:
        from gtfs_sync.cli.notices import notices
        from gtfs_sync.cli.terminal import tell

        try:
            with notices():
                command(**values)
        except GtfsSyncError as error:
            tell(f"error: {error}", "red")
            raise typer.Exit(1) from None

    return run
