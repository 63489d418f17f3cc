"""``evaluate``: the score of a feed as it stands."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial

from gtfs_sync.api.inputs import DemandLike, Inputs, describe_night
from gtfs_sync.api.tables.frames import Displayed
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.expected import ExpectedScore, expected_score
from gtfs_sync.evaluation.loads import FullTrip, full_trips, warn_of_full_trips
from gtfs_sync.evaluation.simulation import simulate
from gtfs_sync.feed.reading import FeedLike
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.lateness import LateScore
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import Score
from gtfs_sync.model.settings import Settings

_SUMMARY = ("wait_per_transfer", "stranded_share", "buses", "pull_outs", "bus_hours")
_UNIT = "Costs are per rider, in equivalent in-vehicle minutes."


@dataclass(frozen=True, eq=False)
class NightScore:
    """The nominal ``score`` of a day type, taken on ``date``, and its ``late`` one if asked."""

    date: datetime.date
    dates: tuple[datetime.date, ...] = field(repr=False)
    score: Score
    night: Night = field(repr=False)
    late: LateScore | None = None
    full_trips: tuple[FullTrip, ...] = field(default=(), repr=False)
    simulate: Callable[[], ExpectedScore] | None = field(default=None, repr=False)

    @cached_property
    def expected(self) -> ExpectedScore | None:
        """The score with delays, buses waiting at pulses, and riders who follow the service."""
        return self.simulate() if self.simulate else None

    def to_dict(self) -> dict[str, object]:
        """Return this night's part of the JSON."""
        return describe_night(self.night) | {
            **({"expected": self.expected.to_dict()} if self.expected else {}),
            "score": asdict(self.score),
            "over_capacity": [asdict(trip) for trip in self.full_trips],
            **({"late": self.late.to_dict()} if self.late else {}),
        }


@dataclass(frozen=True, eq=False)
class Evaluation(Displayed):
    """A feed's score on each day type, most dates first."""

    nights: tuple[NightScore, ...]
    inputs: Inputs = field(repr=False)
    settings: Settings = field(default_factory=Settings, repr=False)

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync evaluate``."""
        return self.inputs.describe() | {"nights": [night.to_dict() for night in self.nights]}

    def _summary_rows(self) -> Iterator[dict[str, object]]:
        for own in self.nights:
            yield {
                "date": own.date,
                "dates": len(own.dates),
                "expected_cost": own.expected and own.expected.cost_per_rider,
                "nominal_cost": own.score.cost_per_rider,
            } | {name: getattr(own.score, name) for name in _SUMMARY}

    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        return [self.inputs.title, _UNIT], self.inputs.notes(self.settings)


def evaluate(
    feed: FeedLike,
    settings: Settings | None = None,
    *,
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
    late: bool = False,
) -> Evaluation:
    """Score a feed as it stands.

    Parameters
    ----------
    feed
        As for ``optimize``.
    settings
        By default, every day type from 00:30 to 04:30.
    demand
        A demand file or frame. Without one, demand is estimated.
    other_feeds
        Feeds of a railway, a ferry or a neighbour. Their trips carry riders, and never move.
    late
        Also score it for riders who keep to their plan whatever the delays: the gloomy case.
    """
    settings = settings or Settings()
    inputs = Inputs.open(feed, settings, demand, other_feeds)
    scores = []
    for night in inputs.nights:
        riders = inputs.demand(night)
        evaluator = Evaluator(night, riders, settings)
        evaluation = evaluator.evaluate()
        simulated = simulate(evaluator, evaluation, settings.seed) if late else None
        full = full_trips(night, evaluation.journeys, settings.capacity)
        expected = partial(_expected, night, riders, settings) if settings.gives_expected else None
        scores.append(
            NightScore(night.date, night.dates, evaluation.score, night, simulated, full, expected)
        )
    warn_of_full_trips(
        [(score.night, score.full_trips) for score in scores], settings, inputs.modelled
    )
    return Evaluation(tuple(scores), inputs, settings)


def _expected(night: Night, demand: Demand, settings: Settings) -> ExpectedScore:
    return expected_score(night, Assumptions.of(night, demand, settings), settings)
