"""Optional files, which may be unreadable, and shape ids, which may dangle."""

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.feed import Feed


def optional_table(feed: Feed, name: str) -> Table:
    """Return a table, or an empty one if the file cannot be read.

    Such a file is passed through with a warning when the feed is written. It is no reason to
    throw away a finished search.
    """
    try:
        return feed.table(name)
    except GtfsSyncError:
        return Feed(feed.name, {}).table(name)


def dangling_shapes(feed: Feed) -> set[str]:
    """Return the trips' shape ids that shapes.txt lacks; none if that file cannot be read."""
    try:
        shapes = feed.table("shapes.txt").distinct("shape_id").to_pylist()
    except GtfsSyncError:
        return set()
    return set(feed.table("trips.txt").distinct("shape_id").to_pylist()) - {"", *shapes}
