"""Single changes that are worth a look, each with its expected saving and its hours."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from gtfs_sync.api.inputs import Inputs, describe_lateness, describe_night
from gtfs_sync.api.spending import Spending
from gtfs_sync.api.tables.frames import Displayed, frame
from gtfs_sync.changes.candidates import CUT, FREE, KINDS, PURCHASE
from gtfs_sync.changes.ranking import Ranking, merit
from gtfs_sync.changes.scoring import ChangeScorer, Outcome
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.expected import no_sure_gain
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.solve import Task

if TYPE_CHECKING:
    import pandas

_TRIED, _TRIED_IN_BRIEF = 100, 25  # changes of each kind, for suggest and for a diagnosis
_COLUMNS = (
    "kind change saving saving_standard_error hours riders_affected new_journeys_share "
    "limits_broken cost_per_night cost_per_year"
)


@dataclass(frozen=True)
class Suggestion:
    """One change, which stands alone.

    Attributes
    ----------
    kind, change
        ``"free"``, ``"purchase"`` or ``"cut"``, and the text that ``apply`` takes.
    saving, saving_standard_error
        The share of riders' expected cost that it saves. A cut's is negative.
    hours, cost_per_night, cost_per_year
        The bus-hours that it adds in a night, and their cost if an hour has a price.
    riders_affected, riders_affected_share
        Today's riders in a night whose journeys change, and their share of all.
    limits_broken, standards_broken
        As ``apply`` names them; and those of them that are neither its price nor a loss to riders.
    """

    kind: str
    change: str
    saving: float
    saving_standard_error: float
    hours: float
    riders_affected: int
    riders_affected_share: float
    new_journeys_share: float
    limits_broken: tuple[str, ...]
    standards_broken: tuple[str, ...] = field(repr=False)
    cost_per_night: float | None = None
    cost_per_year: float | None = None

    def to_dict(self) -> dict[str, object]:
        """Return its part of the JSON."""
        own = {name: value for name, value in vars(self).items() if name != "standards_broken"}
        return own | {"limits_broken": list(self.limits_broken)}


class SuggestionFrames(Displayed):
    """A result whose ``summary`` lists its suggestions."""

    suggestions: tuple[Suggestion, ...]

    @cached_property
    def summary(self) -> "pandas.DataFrame":
        """A row for each suggestion."""
        return frame(self._summary_rows(), _COLUMNS.split())

    def _summary_rows(self) -> Iterator[dict[str, object]]:
        for own in self.suggestions:
            yield own.to_dict() | {"limits_broken": "; ".join(own.limits_broken)}


@dataclass(frozen=True, eq=False)
class Suggestions(SuggestionFrames):
    """What ``suggest`` returns for one day type: free changes, purchases and cuts, best first."""

    suggestions: tuple[Suggestion, ...]
    night: Night = field(repr=False)
    settings: Settings = field(repr=False)
    inputs: Inputs = field(repr=False)

    @property
    def date(self) -> datetime.date:
        """The date on which they were scored."""
        return self.night.date

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync suggest``."""
        return self.inputs.describe() | {
            "seed": self.settings.seed,
            **describe_lateness(self.settings),
            **describe_night(self.night),
            "currency": self.settings.currency,
            "suggestions": [own.to_dict() for own in self.suggestions],
        }

    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        lines = [f"{self.inputs.title}, {self.date}", "Each change stands alone."]
        return lines, self.inputs.notes(self.settings)


class Suggester:
    """Suggests changes for a night. On a sample, they are chosen on riders who give no figure.

    Parameters
    ----------
    scorer
        Of the riders from whom the figures come.
    known
        The assumptions for the other sample, if a search has them already.
    """

    def __init__(
        self, inputs: Inputs, scorer: ChangeScorer, known: Assumptions | None = None
    ) -> None:
        self._inputs, self._scorer, night = inputs, scorer, scorer.night
        settings = scorer.problem.settings
        if scorer.problem.demand.is_sample and (second := inputs.demand.second_sample(night)):
            scorer = ChangeScorer(Task(night, second, settings).problem(0, known), night)
        self._ranking = Ranking(scorer)

    def of_each_kind(self, count: int, progress: Callable[[float], None]) -> list[Suggestion]:
        """Return up to so many of each kind, and a later last bus if that opens new journeys."""
        found: list[Suggestion] = []
        for done, kind in enumerate(KINDS, 1):
            found += self._confirmed(kind, self._ranking.best(kind, count, _TRIED))
            if kind == PURCHASE:
                later = set(self._ranking.later_last_bus()) - {own.change for own in found}
                found += [self._describe(kind, self._scorer.score([text])) for text in later]
            progress(done / len(KINDS))
        return found

    def gains(self, count: int) -> list[Suggestion]:
        """Return up to so many that riders gain by: the best free one, and purchases."""
        free = self._confirmed(FREE, self._ranking.best(FREE, 1, _TRIED_IN_BRIEF))
        return free + self._confirmed(
            PURCHASE, self._ranking.best(PURCHASE, count - len(free), _TRIED_IN_BRIEF)
        )

    def _confirmed(self, kind: str, texts: Sequence[str]) -> list[Suggestion]:
        """Return them in order of their figures, less any gain that cannot be told from zero."""
        found = (self._describe(kind, self._scorer.score([text])) for text in texts)
        sure = [
            own
            for own in found
            if kind == CUT or not no_sure_gain(own.saving, own.saving_standard_error)
        ]
        return sorted(sure, key=lambda own: -merit(kind, own.saving, own.hours))

    def _describe(self, kind: str, outcome: Outcome) -> Suggestion:
        problem = self._scorer.problem
        expected = outcome.expected(in_full=False) if problem.settings.gives_expected else None
        spending = spending_of(self._inputs, outcome)
        return Suggestion(
            kind,
            outcome.changes[0],
            expected.saving if expected else outcome.saving_on_time,
            expected.saving_standard_error if expected else 0.0,
            spending.hours,
            round(outcome.riders_affected),
            outcome.riders_affected / outcome.evaluation.score.riders,
            expected.new_journeys_share if expected else 0.0,
            tuple(outcome.all_broken),
            tuple(outcome.standards_broken),
            spending.cost,
            spending.cost_a_year,
        )


def spending_of(inputs: Inputs, outcome: Outcome) -> Spending:
    """Return the hours and the money of some changes."""
    problem, planned = outcome.scorer.problem, (date for own in inputs.nights for date in own.dates)
    scores = problem.published.score, outcome.evaluation.score
    return Spending.of(*scores, problem.night.dates, planned, problem.settings)
