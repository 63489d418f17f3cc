"""Everything that a planner can choose."""

import datetime
import math
from dataclasses import dataclass, field, replace
from typing import Annotated

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.changes import Change
from gtfs_sync.model.costs import Costs, Walking
from gtfs_sync.model.declaration import Meaning, documented
from gtfs_sync.model.hours import HoursBudget
from gtfs_sync.model.lateness import Lateness
from gtfs_sync.model.network import MODES
from gtfs_sync.model.rules import Connection, RouteRule
from gtfs_sync.model.shares import require_share
from gtfs_sync.model.standards import ServiceStandards
from gtfs_sync.model.window import DAY, NIGHT, Window
from gtfs_sync.model.wording import require_choice, weekday_number


@documented
@dataclass(frozen=True, kw_only=True)
class Settings:
    """The planning window, constraints, cost weights and search parameters of a job."""

    window: Annotated[
        Window,
        Meaning(
            '`"night"` (00:30-04:30), or hours such as `"21:30-23:00"`',
            "Riders are counted, and trips may be retimed, in [these hours](nights.md)",
            default='none, but `"night"` in Python',
            flags="--night, --window",
        ),
    ] = NIGHT
    date: Annotated[
        datetime.date | None,
        Meaning("plan only this date's day type", default="every day type", flags="--date"),
    ] = None
    days: Annotated[
        tuple[str, ...] | None,
        Meaning(
            "plan only these days of the week, unless there is a `date`",
            "As with `date`, a night counts by the evening on which it begins",
            default="every day",
            example=("fri", "sat"),
            flags="--days",
        ),
    ] = None
    changes: Annotated[
        tuple[str, ...],
        Meaning(
            "[your own changes](changes.md), which `apply` and `optimize` make",
            example=("N6 every 30", "N7 shift +10"),
            flags="--change",
        ),
    ] = ()
    seed: Annotated[
        int,
        Meaning("decides the random numbers of the search, demand and delays", flags="--seed"),
    ] = 0
    effort: Annotated[
        float,
        Meaning("how long to search, as a multiple of the usual", flags="--effort"),
    ] = 1.0
    time_limit: Annotated[
        float | None,
        Meaning(
            "seconds of search over all day types, in place of `effort`",
            example=60,
            flags="--time-limit",
        ),
    ] = None
    method: Annotated[
        str, Meaning('our `"search"`, or the method of the [`"paper"`](paper.md)', flags="--method")
    ] = "search"
    frequencies: Annotated[
        str | tuple[float, ...],
        Meaning(
            '`"auto"` chooses headways, and `"keep"` keeps today\'s',
            "A list such as `[2, 4, 6]` gives the trips an hour to choose from",
            flags="--frequencies",
        ),
    ] = "auto"
    holding: Annotated[
        bool,
        Meaning(
            "whether buses may be scheduled to hold at stops where riders transfer",
            "A hold is part of the timetable, not real-time control",
            flags="--no-holding, --holding",
        ),
    ] = True
    uneven: Annotated[
        bool | None,
        Meaning(
            "whether single trips may be retimed: on every line, or on none",
            "Unset, they may where a line is irregular today, and an even line may "
            "[taper](standards.md#clock-face)",
            default="on irregular lines",
            example=True,
            flags="--uneven, --even",
        ),
    ] = None
    standards: Annotated[
        bool,
        Meaning(
            "whether the [service standards](standards.md) under `[service]` bind",
            flags="--standards, --no-standards",
        ),
    ] = True
    max_changes: Annotated[
        int | None,
        Meaning(
            "the most routes that may be retimed, over all day types",
            "The search [chooses them](plans.md#a-few-routes-only)",
            default="any number",
            example=3,
            flags="--max-changes",
        ),
    ] = None
    hold_at: Annotated[
        tuple[str, ...] | None,
        Meaning("ids of the only stops or stations where buses may hold", default="anywhere"),
    ] = None
    never_hold_at: Annotated[
        tuple[str, ...],
        Meaning(
            "ids of stops or stations where buses may not hold",
            "It can take a platform out of a station in `hold_at`",
        ),
    ] = ()
    budget: Annotated[
        str,
        Meaning(
            'what a plan may use: `"today"`, `"hours"` or `"priced"`',
            "The first caps buses and running time, the second only buses, and the third "
            "[puts a price on them](vehicles.md#budgets)",
            flags="--budget",
        ),
    ] = "today"
    fleet: Annotated[
        str,
        Meaning(
            'the buses that `"priced"` charges for: `"whole"` or `"fractional"`',
            "Fractional buses are cycle time over headway, as in the paper",
        ),
    ] = "whole"
    extra_buses: Annotated[
        int,
        Meaning(
            "[buses to add](vehicles.md#more-or-fewer-buses) to today's cap; negative for fewer",
            flags="--extra-buses",
        ),
    ] = 0
    hours: Annotated[
        str | float | None,
        Meaning(
            'the most by which bus-hours may change: `"-8%"`, or hours a night such as `12`',
            "[This budget](vehicles.md#a-budget-in-hours) takes the place of the caps on buses, "
            "pull-outs and running time",
            default="today's caps",
            example="-8%",
            flags="--hours",
        ),
    ] = None
    pull_out_minutes: Annotated[
        float, Meaning("what the way from the depot and back adds to the hours, for each pull-out")
    ] = 30.0
    cost_per_hour: Annotated[
        float | None,
        Meaning(
            "what a bus-hour costs, so that hours are also [shown as money](vehicles.md#money)",
            example=120,
            flags="--cost-per-hour",
        ),
    ] = None
    currency: Annotated[
        str | None, Meaning("the name or sign of that money", example="EUR", flags="--currency")
    ] = None
    keep_blocks: Annotated[
        bool,
        Meaning(
            "every trip [stays on its bus](vehicles.md#keeping-the-blocks), and none is added or "
            "removed",
            flags="--keep-blocks, --no-keep-blocks",
        ),
    ] = False
    pull_minutes: Annotated[
        float,
        Meaning("with `keep_blocks`, how much sooner or later a bus may leave or reach the depot"),
    ] = 10.0
    layover_seconds: Annotated[int, Meaning("the minimum layover between two trips of one bus")] = (
        180
    )
    recovery_share: Annotated[
        float,
        Meaning(
            "the minimum layover as a share of the trip before, if that is more",
            "Where [published blocks](vehicles.md#layover) allow less, that is enough",
        ),
    ] = 0.1
    extra_hours_share: Annotated[
        float, Meaning("the bus-hours that a plan may add, as a share of those in the window")
    ] = 0.01
    follow_blocks: Annotated[
        bool,
        Meaning(
            "count buses by the feed's `block_id`, where it has one",
            "If false, they are counted as for "
            "[a feed without](vehicles.md#a-feed-without-blocks). "
            "The written blocks can be run either way",
        ),
    ] = True
    write_blocks: Annotated[
        bool,
        Meaning(
            "write the inferred blocks to `block_id`, in a feed without", flags="--write-blocks"
        ),
    ] = False
    lock: Annotated[
        tuple[str, ...],
        Meaning("routes that are never retimed, by id or short name", flags="--lock"),
    ] = ()
    modes: Annotated[
        tuple[str, ...],
        Meaning(
            "the modes that may be retimed",
            'There are also metro, rail, ferry and other. A file or option may say `"all"`',
            flags="--modes",
            is_modes=True,
        ),
    ] = ("bus", "coach", "trolleybus", "tram")
    bounds: Annotated[
        str,
        Meaning(
            'the limits on offsets and holding: `"planner"` or `"paper"`',
            "The first are [the usual ones](standards.md#the-changes). The second lets each last "
            "up to the headway",
        ),
    ] = "planner"
    instants: Annotated[
        int | None,
        Meaning(
            "riders arrive only every so many minutes, as in the paper",
            default="continuous time",
            example=10,
            flags="--instants",
        ),
    ] = None
    timed_transfers: Annotated[
        bool,
        Meaning(
            "write [planned connections](output.md#timed-transfers) to transfers.txt",
            flags="--timed-transfers",
        ),
    ] = False
    version_suffix: Annotated[
        str,
        Meaning(
            "is added to `feed_version` in feed_info.txt, if the feed changes",
            '`""` leaves the version as it is',
        ),
    ] = "-sync"
    timed_transfer_stops: Annotated[
        tuple[str, ...] | None,
        Meaning(
            "ids of the stops or stations where buses wait for each other",
            "They replace the [pulses](expected.md#pulses) that are found, and `[]` says that "
            "there are none",
            default="read from the timetable",
        ),
    ] = None
    pulse_wait: Annotated[
        float, Meaning("the most minutes that a bus waits for another at a pulse or timed transfer")
    ] = 5.0
    pulses_at_hubs_only: Annotated[
        bool,
        Meaning(
            "whether buses wait at a hub alone, and not where they pass together before or after it"
        ),
    ] = True
    move_pulses: Annotated[
        bool,
        Meaning(
            "whether a plan may change the minutes at which buses leave a pulse",
            flags="--move-pulses, --keep-pulses",
        ),
    ] = False
    riders_follow_service: Annotated[
        bool,
        Meaning(
            "in the expected saving, riders set out in step with the published departures, and "
            "only while those give them a journey",
            "If false they [come evenly](expected.md#riders), served or not, and estimated demand "
            "is not weighted",
        ),
    ] = True
    restarts: Annotated[
        int,
        Meaning(
            "how many times each day type is searched; the best plan is kept",
            flags="--restarts",
        ),
    ] = 1
    robust: Annotated[
        bool | None,
        Meaning(
            "minimize the [expected cost](expected.md), and change only for a sure gain",
            "`false` plans for buses on time and makes no such test. Written out as `true`, it "
            "also scores the plan as [`late`](late-buses.md#riders-who-see-nothing)",
            default="true",
            example=True,
            flags="--robust, --no-robust",
        ),
    ] = None
    expected: Annotated[
        bool,
        Meaning(
            "work out the expected saving and the readings",
            "They can be left out only together with `robust = false`",
        ),
    ] = True
    capacity: Annotated[
        int | None,
        Meaning(
            "warn of trips with more than this many riders on board",
            example=80,
            flags="--capacity",
        ),
    ] = None
    costs: Annotated[
        Costs, Meaning("weights of the generalized cost, in equivalent in-vehicle minutes")
    ] = field(default_factory=Costs)
    service: Annotated[
        ServiceStandards, Meaning("the service standards, which `standards = false` lifts")
    ] = field(default_factory=ServiceStandards)
    walking: Annotated[Walking, Meaning("walks to, from and between stops")] = field(
        default_factory=Walking
    )
    lateness: Annotated[Lateness, Meaning("how late buses run")] = field(default_factory=Lateness)
    routes: Annotated[tuple[RouteRule, ...], Meaning("constraints on single routes")] = ()
    connections: Annotated[tuple[Connection, ...], Meaning("connections that must hold")] = ()

    def __post_init__(self) -> None:
        texts = [self.changes] if isinstance(self.changes, str) else self.changes
        object.__setattr__(self, "changes", tuple(Change.parse(own).text for own in texts))
        require_choice("method", self.method, ("search", "paper"))
        require_choice("budget", self.budget, ("today", "hours", "priced"))
        require_choice("fleet", self.fleet, ("whole", "fractional"))
        require_choice("bounds", self.bounds, ("planner", "paper"))
        if self.weekdays == frozenset():
            raise GtfsSyncError("days must name a day of the week, such as fri")
        for mode in self.modes:
            require_choice("a mode", mode, MODES)
        if isinstance(self.frequencies, str):
            require_choice("frequencies", self.frequencies, ("auto", "keep"))
        elif not self.frequencies or not all(0 < f <= 60 for f in self.frequencies):
            raise GtfsSyncError("frequencies must be above 0 and at most 60 trips an hour")
        for name in ("effort", "time_limit", "instants", "restarts", "capacity", "cost_per_hour"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise GtfsSyncError(f"{name} must be above 0, not {value}")
        for name in ("seed", "layover_seconds", "max_changes"):
            if (getattr(self, name) or 0) < 0:
                raise GtfsSyncError(f"{name} must be 0 or more, not {getattr(self, name)}")
        for name in ("recovery_share", "extra_hours_share"):
            require_share(name, getattr(self, name))
        for name, most in ("pulse_wait", 60), ("pull_minutes", 120), ("pull_out_minutes", 240):
            if not 0 <= (value := getattr(self, name)) <= most:
                raise GtfsSyncError(f"{name} must be from 0 to {most} minutes, not {value}")
        for name, most in ("layover_seconds", DAY), ("restarts", 1000), ("extra_buses", 100_000):
            if abs(value := getattr(self, name)) > most:
                raise GtfsSyncError(f"{name} must be {most:,} at most, not {value}")
        self._require_one_budget()

    def _require_one_budget(self) -> None:
        if self.hours_budget and (self.extra_buses or self.budget != "today"):
            other = "extra_buses" if self.extra_buses else f'the budget "{self.budget}"'
            raise GtfsSyncError(f"hours and {other} are two budgets; give one of them")
        if self.keep_blocks and (self.extra_buses or self.cuts_service):
            other = "extra_buses" if self.extra_buses else "a cut in hours"
            raise GtfsSyncError(f"keep_blocks keeps every bus and trip, so it goes without {other}")
        if self.keep_blocks and not self.follow_blocks:
            raise GtfsSyncError("keep_blocks needs the feed's blocks, but follow_blocks is false")

    @property
    def hours_budget(self) -> HoursBudget | None:
        """What ``hours`` says."""
        return None if self.hours is None else HoursBudget.parse(self.hours)

    @property
    def weekdays(self) -> frozenset[int] | None:
        """The numbers of ``days``, from 0 for Monday. A ``date`` takes their place."""
        if self.days is None or self.date:
            return None
        names = ",".join([self.days] if isinstance(self.days, str) else self.days).split(",")
        return frozenset(weekday_number(name) for name in names if name.strip())

    @property
    def plans_for_delays(self) -> bool:
        """Whether the search minimizes the expected cost."""
        return self.robust is None or bool(self.robust)

    @property
    def gives_expected(self) -> bool:
        """Whether results have the expected figures."""
        return self.expected or self.plans_for_delays

    @property
    def fewer_buses(self) -> bool:
        """Whether the planner asks for a plan with fewer buses than today."""
        return self.extra_buses < 0 and self.budget != "priced"

    @property
    def cuts_service(self) -> bool:
        """Whether the planner asks for fewer buses or fewer hours than today."""
        return self.fewer_buses or bool((hours := self.hours_budget) and hours.amount < 0)

    @property
    def prescribes_headways(self) -> bool:
        """Whether headways come from a list or follow from a price, however far from today's."""
        return not isinstance(self.frequencies, str) or self.budget == "priced"

    @property
    def may_cut_service(self) -> bool:
        """Whether the planner asks for something that the standards on service must yield to."""
        return self.prescribes_headways or self.cuts_service


def paper_preset(settings: Settings) -> Settings:
    """Return the settings with the costs, objective and bounds of Ibarra-Rojas et al. (2019)."""
    costs = replace(settings.costs, transfer=0.0, buffer_seconds=0, stay_seated=False)
    return replace(
        settings,
        costs=costs,
        budget="priced",
        fleet="fractional",
        bounds="paper",
        timed_transfer_stops=(),
        riders_follow_service=False,
        robust=bool(settings.robust),
        expected=False,
        standards=False,
        uneven=bool(settings.uneven),
    )
