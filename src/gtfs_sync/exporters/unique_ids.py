"""Generating ids that a feed does not use yet."""

from collections import Counter
from collections.abc import Iterable

from gtfs_sync.exporters.optional import optional_table
from gtfs_sync.feed.feed import Feed

SUFFIX = "_sync"


class UniqueIds:
    """Makes unique ids by adding a suffix to an existing one: ``N1_sync1``, ``N1_sync2``.

    ``columns`` are the (file, column) pairs whose values are taken. They include references, so
    that a new id never matches a dangling one by accident.
    """

    def __init__(self, feed: Feed, columns: Iterable[tuple[str, str]]) -> None:
        self._taken: set[str] = set()
        for name, column in columns:
            self._taken.update(optional_table(feed, name).distinct(column).to_pylist())
        self._count: Counter[str] = Counter()

    def after(self, parent: str) -> str:
        """Return an unused id that starts with ``parent``."""
        while True:
            self._count[parent] += 1
            name = f"{parent}{SUFFIX}{self._count[parent]}"
            if name not in self._taken:
                self._taken.add(name)
                return name
