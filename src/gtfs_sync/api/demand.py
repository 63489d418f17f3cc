"""``demand``: the riders that ``optimize`` would use."""

from collections.abc import Sequence

import pandas as pd

from gtfs_sync.api.inputs import DemandLike, Inputs
from gtfs_sync.feed.reading import FeedLike
from gtfs_sync.importers.demand.writing import demand_columns
from gtfs_sync.model.settings import Settings


def demand(
    feed: FeedLike,
    settings: Settings | None = None,
    *,
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
) -> pd.DataFrame:
    """Return the demand of the commonest day type, or of the settings' date, as a list of pairs.

    The frame has ``origin``, ``destination`` and ``riders``, and ``start`` and ``end`` unless it is
    the estimate. Any function takes it as its ``demand``. The parameters are those of ``optimize``.
    """
    inputs = Inputs.open(feed, settings or Settings(), demand, other_feeds)
    return pd.DataFrame(demand_columns(inputs.demand(inputs.nights[0]).by_slot()))
