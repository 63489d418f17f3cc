"""Tables that only the exporter looks into."""

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.table import Table


def optional_table(feed: Feed, name: str) -> Table:
    """Return a table, or an empty one if the file cannot be read.

    Such a file is passed through with a warning when the feed is written. It is no reason to
    throw away a finished search.
    """
    try:
        return feed.table(name)
    except GtfsSyncError:
        return Feed(feed.name, {}).table(name)


def lost_shapes(feed: Feed) -> set[str]:
    """Return the shape ids of trips that lead nowhere; none if shapes.txt cannot be read."""
    try:
        shapes = feed.table("shapes.txt").distinct("shape_id").to_pylist()
    except GtfsSyncError:
        return set()
    return set(feed.table("trips.txt").distinct("shape_id").to_pylist()) - {"", *shapes}
