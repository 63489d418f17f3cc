"""``evaluate``: the score of a feed as it stands."""

import datetime
from dataclasses import asdict, dataclass, field

from gtfs_sync.api.inputs import DemandLike, FeedLike, Inputs, describe_night
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.loads import FullTrip, full_trips, warn_of_full_trips
from gtfs_sync.evaluation.simulation import simulate
from gtfs_sync.model.lateness import LateScore
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import Score
from gtfs_sync.model.settings import Settings


@dataclass(frozen=True, eq=False)
class NightScore:
    """The score of a day type, taken on ``date``. ``late`` is its score under delays, if asked."""

    date: datetime.date
    dates: tuple[datetime.date, ...] = field(repr=False)
    score: Score
    night: Night = field(repr=False)
    late: LateScore | None = None
    full_trips: tuple[FullTrip, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, object]:
        """Return this night's part of the JSON."""
        return describe_night(self.night) | {
            "score": asdict(self.score),
            "over_capacity": [asdict(trip) for trip in self.full_trips],
            **({"late": self.late.to_dict()} if self.late else {}),
        }


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A feed's score on each day type, most dates first."""

    nights: tuple[NightScore, ...]
    inputs: Inputs = field(repr=False)

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync evaluate``."""
        return self.inputs.describe() | {"nights": [night.to_dict() for night in self.nights]}


def evaluate(
    feed: FeedLike,
    settings: Settings | None = None,
    *,
    demand: DemandLike = None,
    late: bool = False,
) -> Evaluation:
    """Score a feed as it stands.

    Parameters
    ----------
    feed
        The path of a zip or folder, the result of ``read_feed``, or a ``gtfs_kit.Feed``.
    settings
        By default, every day type from 00:30 to 04:30.
    demand
        A demand file. Without one, demand is estimated.
    late
        Also simulate delays, with the running-time variability of ``settings.lateness``.
    """
    settings = settings or Settings()
    inputs = Inputs.open(feed, settings, demand)
    scores = []
    for night in inputs.nights:
        evaluator = Evaluator(night, inputs.demand(night), settings)
        evaluation = evaluator.evaluate()
        simulated = simulate(evaluator, evaluation, settings.seed) if late else None
        full = full_trips(night, evaluation.journeys, settings.capacity)
        scores.append(NightScore(night.date, night.dates, evaluation.score, night, simulated, full))
    warn_of_full_trips(
        [(score.night, score.full_trips) for score in scores], settings, inputs.modelled
    )
    return Evaluation(tuple(scores), inputs)
