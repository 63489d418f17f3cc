"""``otp``: a folder that OpenTripPlanner builds from."""

import os
from collections.abc import Sequence
from pathlib import Path

from gtfs_sync.exporters.otp import lay_out
from gtfs_sync.feed.reading import FeedLike, read_feed


def otp(
    feed: FeedLike, folder: str | os.PathLike[str], *, other_feeds: Sequence[FeedLike] = ()
) -> str:
    """Write feeds and a build configuration into a folder, and return the command that serves it.

    ``feed`` and ``other_feeds`` are as for ``optimize``.
    """
    others = [other_feeds] if isinstance(other_feeds, str | os.PathLike) else other_feeds
    return lay_out(read_feed(feed), Path(folder), [read_feed(other) for other in others])
