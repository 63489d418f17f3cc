"""The option groups that commands share, and the adapter that presents them to Typer.

Nothing heavy is imported here, so that help is quick.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import typer

COMMON, _RIDERS, CHANGES, _SEARCH = "Options", "Riders", "What may change", "Search"
_DEMAND, _RELIABILITY, OUTPUT = "Reading the demand file", "Reliability and capacity", "More output"
_PANELS = (COMMON, CHANGES, _RIDERS, OUTPUT, _SEARCH, _RELIABILITY, _DEMAND)
"""The groups of options in the order of the help. The first has the few that most people need."""


def option(panel: str, text: str, *names: str, **more: Any) -> Any:
    """Return an option that the help shows in this panel."""
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **more)


FeedArgument = Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS zip or folder.")]
OutputOption = Annotated[
    Path | None,
    option(
        COMMON,
        "Where to write, in place of FEED.optimized.zip here.",
        "--output",
        "-o",
        metavar="FILE.zip",
    ),
]
JsonOption = Annotated[bool, option(OUTPUT, "Print one JSON object and no more.", "--json")]

NightOption = Annotated[bool, option(COMMON, "The window 00:30-04:30.", "--night")]
WindowOption = Annotated[
    str | None,
    option(COMMON, "Any other window; auto is the night network's hours.", metavar="HH:MM-HH:MM"),
]
DateOption = Annotated[
    str | None,
    option(
        COMMON,
        "Only this date's day type. With --night, the evening on which it begins.",
        metavar="YYYY-MM-DD",
    ),
]
ConfigOption = Annotated[
    Path | None, option(COMMON, "Settings and rules; flags override them.", metavar="FILE.toml")
]
WithOption = Annotated[
    list[Path] | None,
    option(
        _RIDERS,
        "Another feed, such as a railway's. Its trips carry riders and never move. Repeatable.",
        "--with",
        metavar="OTHER.zip",
    ),
]
ChangeOption = Annotated[
    list[str] | None,
    option(
        COMMON,
        'A change of your own, such as "N6 every 30", "N7 shift +10", "N11 add 04:05", '
        '"N11 drop 02:10" or "N2 hold 3 at STOP". Repeatable.',
        "--change",
        metavar="TEXT",
    ),
]
PlanOption = Annotated[
    Path | None,
    option(
        COMMON, "Also write the plan as a file, to edit and apply.", "--plan", metavar="FILE.toml"
    ),
]
_Variability = Annotated[
    float | None,
    option(_RELIABILITY, "Running-time variability; the default, 0.15, is 15%.", metavar="SHARE"),
]
DelaysOption = Annotated[
    Path | None,
    option(_RELIABILITY, "Fit the delays to your own stop visits (or TIDES).", metavar="FILE"),
]
_Capacity = Annotated[
    int | None,
    option(_RELIABILITY, "Warn of trips with more riders on board.", metavar="N", min=1),
]


@dataclass(frozen=True)
class InputOptions:
    """The options that choose the window, the day types, the demand and the settings file."""

    night: NightOption = False
    window: WindowOption = None
    date: DateOption = None
    days: Annotated[
        str | None, option(CHANGES, "Only the dates on these days of the week.", metavar="fri,sat")
    ] = None
    demand: Annotated[
        Path | None,
        option(COMMON, "A demand file; without one, demand is estimated.", metavar="FILE"),
    ] = None
    other_feeds: WithOption = None
    seed: Annotated[
        int | None,
        option(_RIDERS, "Seeds the estimated demand and the search.", metavar="N", min=0),
    ] = None
    preset: Annotated[
        Literal["paper"] | None,
        option(_RIDERS, "The paper's costs, objective and bounds.", metavar="paper"),
    ] = None
    instants: Annotated[
        int | None,
        option(
            _RIDERS,
            "Riders arrive only every so many minutes, as in the paper.",
            metavar="MINUTES",
            min=1,
        ),
    ] = None
    demand_sheet: Annotated[
        str | None, option(_DEMAND, "The sheet of a workbook, or matrix of OMX.", metavar="NAME")
    ] = None
    demand_codes: Annotated[
        Path | None, option(_DEMAND, "A table of code,stop_id.", metavar="FILE")
    ] = None
    demand_zones: Annotated[
        Path | None, option(_DEMAND, "A table of zone,stop_id, or GeoJSON.", metavar="FILE")
    ] = None
    demand_column: Annotated[
        list[str] | None,
        option(_DEMAND, "The file's own name for a column. Repeatable.", metavar="ROLE=NAME"),
    ] = None
    demand_filter: Annotated[
        list[str] | None,
        option(_DEMAND, "Only the rows with this value. Repeatable.", metavar="NAME=VALUE"),
    ] = None
    demand_scale: Annotated[
        float | None, option(_DEMAND, "Multiplies every count.", metavar="X")
    ] = None
    cost_per_hour: Annotated[
        float | None, option(OUTPUT, "Show bus-hours as money too, at this price.", metavar="PRICE")
    ] = None
    currency: Annotated[
        str | None, option(OUTPUT, "The name or sign of that money.", metavar="EUR")
    ] = None
    config: ConfigOption = None

    def as_words(self) -> list[str]:
        """Return the options that were given, as they are typed."""
        words = []
        for name, value in vars(self).items():
            flag = "--with" if name == "other_feeds" else f"--{name.replace('_', '-')}"
            for own in value if isinstance(value, list) else [value]:
                if own is not None and own is not False:
                    words += [flag] if own is True else [flag, str(own)]
        return words

    def for_apply(self, feed: Path, delays: Path | None) -> list[str]:
        """Return the feed and the options with which ``apply`` scores alike, but for the date."""
        words = [str(feed), *dataclasses.replace(self, date=None, days=None).as_words()]
        return words + ["--delays", str(delays)] * bool(delays)


@dataclass(frozen=True)
class OptimizeOptions:
    """The options that say what the optimizer may change, and how it searches."""

    frequencies: Annotated[
        str | None,
        option(CHANGES, "Trips an hour that a line may take.", metavar="auto|keep|2,4,6"),
    ] = None
    no_holding: Annotated[
        bool | None, option(CHANGES, "Forbid scheduled holds.", "--no-holding/--holding")
    ] = None
    uneven: Annotated[
        bool | None,
        option(CHANGES, "Retime single trips on every line, or on none.", "--uneven/--even"),
    ] = None
    standards: Annotated[
        bool | None,
        option(
            CHANGES, "Keep the service standards, as is the default.", "--standards/--no-standards"
        ),
    ] = None
    max_changes: Annotated[
        int | None, option(CHANGES, "Retime at most this many routes.", metavar="N", min=0)
    ] = None
    budget: Annotated[
        Literal["today", "hours", "priced"] | None,
        option(
            CHANGES,
            "No more buses or running time than today; no more buses; or buses at a price.",
            metavar="today|hours|priced",
        ),
    ] = None
    extra_buses: Annotated[
        int | None, option(CHANGES, "Buses to add to today's, or to take away.", metavar="N")
    ] = None
    hours: Annotated[
        str | None,
        option(
            CHANGES,
            "The most by which bus-hours may change: a share, or hours a night.",
            metavar="-8%|+12",
        ),
    ] = None
    keep_blocks: Annotated[
        bool | None,
        option(
            CHANGES,
            "Keep every trip on its bus, so that the drivers' duties stand.",
            "--keep-blocks/--no-keep-blocks",
        ),
    ] = None
    move_pulses: Annotated[
        bool | None,
        option(
            CHANGES,
            "Let lines leave the minutes at which buses meet at a hub.",
            "--move-pulses/--keep-pulses",
        ),
    ] = None
    lock: Annotated[
        list[str] | None,
        option(CHANGES, "Never retime this route (id or short name). Repeatable.", metavar="ROUTE"),
    ] = None
    modes: Annotated[
        str | None, option(CHANGES, "The modes that may be retimed.", metavar="bus,tram|all")
    ] = None
    method: Annotated[
        Literal["search", "paper"] | None,
        option(_SEARCH, "Our search, or the paper's method.", metavar="search|paper"),
    ] = None
    effort: Annotated[
        float | None, option(_SEARCH, "A multiple of the usual amount of search.", metavar="X")
    ] = None
    time_limit: Annotated[
        float | None,
        option(_SEARCH, "Search for this many seconds over all day types instead.", metavar="S"),
    ] = None
    restarts: Annotated[
        int | None, option(_SEARCH, "Search this many times and keep the best.", metavar="N", min=1)
    ] = None
    scheduler: Annotated[
        str | None, option(_SEARCH, "Run the searches on a Dask cluster.", metavar="ADDRESS")
    ] = None
    robust: Annotated[
        bool | None,
        option(
            _RELIABILITY,
            "Plan for delays, as is the default; or for buses on time.",
            "--robust/--no-robust",
        ),
    ] = None
    variability: _Variability = None
    delays: DelaysOption = None
    capacity: _Capacity = None


@dataclass(frozen=True)
class ReliabilityOptions:
    """The delay simulation and capacity options of commands that score feeds as they stand."""

    simulate: Annotated[
        bool,
        option(
            _RELIABILITY, "Also score riders who keep to their plan whatever the delays.", "--late"
        ),
    ] = False
    variability: _Variability = None
    delays: DelaysOption = None
    capacity: _Capacity = None


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a dataclass parameter as an option of its own."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in own if dataclasses.is_dataclass(p.annotation)
    }
    flat = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for p in own
        for parameter in (
            inspect.signature(p.annotation).parameters.values() if p.name in groups else [p]
        )
    ]

    flat.sort(key=_place_in_help)

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            fields = inspect.signature(group).parameters
            values[name] = group(**{field: values.pop(field) for field in fields})
        command(**values)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


def _place_in_help(parameter: inspect.Parameter) -> tuple[int, bool]:
    panel = get_args(parameter.annotation)[1].rich_help_panel
    return _PANELS.index(panel or COMMON), parameter.name == "config"
