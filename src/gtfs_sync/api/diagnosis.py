"""Why a feed is left alone, and what its planner can do next."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from gtfs_sync.analysis.headroom import Headroom, PoorConnection
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.api.suggestions import Suggester, Suggestion, SuggestionFrames
from gtfs_sync.changes.scoring import ChangeScorer
from gtfs_sync.model.hours import HoursBudget
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.wording import counted
from gtfs_sync.optimizer.problem.movable import fixed_reasons
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.solve import Task

_SHOWN = 3
_MORE_ROUTES = 3
_MORE_HOURS = 5  # per cent, or hours where the budget is a number of them
OPTIONS = {
    "standards": "--no-standards",
    "move_pulses": "--move-pulses",
    "robust": "--no-robust",
    "keep_blocks": "--no-keep-blocks",
}


@dataclass(frozen=True, eq=False)
class Diagnosis(SuggestionFrames):
    """What holds a day type back that ``optimize`` leaves alone. ``summary`` has its suggestions.

    Attributes
    ----------
    headroom
        The share of riders' cost that perfect connections would save, with buses on time.
    connections
        Those at which riders lose most.
    limit, option
        What held the best plan back, as a sentence; and the option that lifts it, if one does.
    suggestions
        The single changes that riders gain most by: a free one if there is one, and purchases.
    """

    date: datetime.date
    headroom: float
    connections: tuple[PoorConnection, ...]
    limit: str
    option: str | None
    suggestions: tuple[Suggestion, ...]
    inputs: Inputs = field(repr=False)
    settings: Settings = field(repr=False)

    @classmethod
    def of(cls, inputs: Inputs, settings: Settings, result: NightResult) -> "Diagnosis":
        """Return the diagnosis of a night, under that night's settings."""
        night = result.night
        problem = Task(night, inputs.demand(night), settings).problem()
        headroom = Headroom(night, problem.published.journeys)
        known = result.planned.assumptions if settings.gives_expected else None
        suggester = Suggester(inputs, ChangeScorer(problem, night), known)
        return cls(
            night.date,
            headroom.share,
            tuple(headroom.worst(_SHOWN)),
            *next(_limits(result, problem)),
            tuple(suggester.gains(_SHOWN)),
            inputs,
            settings,
        )

    def to_dict(self) -> dict[str, object]:
        """Return its part of the JSON."""
        return {
            "date": self.date.isoformat(),
            "headroom": self.headroom,
            "connections": [own.to_dict() for own in self.connections],
            "limit": self.limit,
            "option": self.option,
            "suggestions": [own.to_dict() for own in self.suggestions],
        }

    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        room = f"Perfect connections would save riders {self.headroom:.1%}."
        lines = [f"{self.inputs.title}, {self.date}", room, self.limit]
        return lines, self.inputs.notes(self.settings)


def _limits(result: NightResult, problem: Problem) -> Iterator[tuple[str, str | None]]:
    """Yield what held the search back with the option that lifts it, the surest cause first."""
    planned, decisions, settings = result.planned, problem.decisions, problem.settings
    if not decisions.lines:
        reasons = Counter(fixed_reasons(result.night, settings).values())
        reason = max(reasons, key=reasons.__getitem__, default=None) or "no trip starts in it"
        option = "--modes all" if "modes" in reason else None
        yield f"No line may be retimed in the window: {reason}.", option
    if (most := settings.max_changes) is not None and most < len(set(decisions.routes.tolist())):
        few = f"Only {counted(most, 'route')}" if most else "No route"
        yield f"{few} may change.", f"--max-changes {most + _MORE_ROUTES}"
    if planned.refused and planned.lifted_by:
        yield f"A better plan broke {planned.refused}.", _option(planned.lifted_by, settings)
    in_pulse = sum(len(calls) > 0 for calls in decisions.pulse_calls)
    if 2 * in_pulse >= len(decisions.lines) and result.pulses:
        lines = f"{in_pulse} of {len(decisions.lines)} lines"
        yield (
            f"{lines} must keep their minutes where buses meet at {result.pulses[0].names[0]}.",
            OPTIONS["move_pulses"],
        )
    if settings.budget != "priced":
        yield "The search had no more hours to spend.", _option("hours", settings)
    yield "No change that the search tried is worth its price.", None


def _option(setting: str, settings: Settings) -> str:
    """Return the option that lifts a setting. More hours go with no other budget."""
    if setting != "hours":
        return OPTIONS[setting]
    if settings.extra_buses or settings.budget != "today":
        return f"--extra-buses {settings.extra_buses + 1}"
    now = settings.hours_budget or HoursBudget(0, per_cent=True)
    return f"--hours={now._replace(amount=now.amount + _MORE_HOURS)}"
