"""Scoring a feed as it stands."""

import datetime
from dataclasses import asdict, dataclass, field

from gtfs_sync.jobs.inputs import DemandLike, FeedLike, Inputs, describe_night
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import Score
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.evaluator import Evaluator


@dataclass(frozen=True, eq=False)
class NightScore:
    """The score of a kind of night, taken on ``date``."""

    date: datetime.date
    dates: tuple[datetime.date, ...] = field(repr=False)
    score: Score
    night: Night = field(repr=False)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A feed's score on each kind of night, most dates first."""

    nights: tuple[NightScore, ...]
    inputs: Inputs = field(repr=False)

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync evaluate``."""
        nights = [describe_night(n.night) | {"score": asdict(n.score)} for n in self.nights]
        return self.inputs.describe() | {"nights": nights}


def evaluate(
    feed: FeedLike, settings: Settings | None = None, *, demand: DemandLike = None
) -> Evaluation:
    """Score a feed as it stands.

    Parameters
    ----------
    feed
        The path of a zip or folder, the result of ``read_feed``, or a ``gtfs_kit.Feed``.
    settings
        By default, every kind of night from 00:30 to 04:30.
    demand
        A demand file. Without one, demand is estimated.
    """
    settings = settings or Settings()
    inputs = Inputs.open(feed, settings, demand)
    scores = []
    for night in inputs.nights:
        score = Evaluator(night, inputs.supply(night), settings).assess().score
        scores.append(NightScore(night.date, night.dates, score, night))
    return Evaluation(tuple(scores), inputs)
