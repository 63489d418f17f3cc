"""The options that commands share. Nothing heavy is imported here, so that help is quick."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def _option(panel: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **more)


FeedArgument = Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS zip or folder.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and no more.")]

_WHEN, _RIDERS, _CHANGES, _SEARCH = "When", "Riders", "What may change", "Search"


@dataclass(frozen=True)
class Scope:
    """Which nights are looked at, and for which riders."""

    night: Annotated[bool, _option(_WHEN, "The window 00:30-04:30.", "--night")] = False
    window: Annotated[str | None, _option(_WHEN, "Any other window.", metavar="HH:MM-HH:MM")] = None
    date: Annotated[
        str | None,
        _option(
            _WHEN,
            "Only this date's kind of night. With --night, the evening on which it begins.",
            metavar="YYYY-MM-DD",
        ),
    ] = None
    demand: Annotated[
        Path | None, _option(_RIDERS, "A demand file; without one, demand is estimated.")
    ] = None
    seed: Annotated[
        int | None, _option(_RIDERS, "Seeds the estimated demand and the search.", min=0)
    ] = None
    preset: Annotated[
        Literal["paper"] | None, _option(_RIDERS, "The paper's costs, objective and bounds.")
    ] = None
    instants: Annotated[
        int | None,
        _option(_RIDERS, "Riders arrive only every so many minutes, as in the paper.", min=1),
    ] = None


@dataclass(frozen=True)
class Changes:
    """What the optimizer may do, and for how long."""

    frequencies: Annotated[
        str | None,
        _option(_CHANGES, "Trips an hour that a line may take.", metavar="auto|keep|2,4,6"),
    ] = None
    no_holding: Annotated[bool, _option(_CHANGES, "Forbid holding.", "--no-holding")] = False
    uneven: Annotated[
        bool, _option(_CHANGES, "Let single trips leave the even headway.", "--uneven")
    ] = False
    budget: Annotated[
        Literal["today", "priced"] | None,
        _option(_CHANGES, "No more buses or driving than today, or buses at a price."),
    ] = None
    extra_buses: Annotated[
        int | None, _option(_CHANGES, "Buses to add to today's, or to take away.")
    ] = None
    lock: Annotated[
        list[str] | None,
        _option(_CHANGES, "Never move this route (id or short name). Repeatable.", metavar="ROUTE"),
    ] = None
    modes: Annotated[
        str | None, _option(_CHANGES, "The modes that may move.", metavar="bus,tram|all")
    ] = None
    method: Annotated[
        Literal["search", "paper"] | None, _option(_SEARCH, "Our search, or the paper's method.")
    ] = None
    effort: Annotated[
        float | None, _option(_SEARCH, "A multiple of the usual amount of search.")
    ] = None
    time_limit: Annotated[
        float | None,
        _option(_SEARCH, "Search for this many seconds over all nights instead.", metavar="S"),
    ] = None
