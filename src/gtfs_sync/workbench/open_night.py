"""A study's night in memory, made safe for the server's threads.

Scoring uses the night's router and block planner, and the expected saving its simulator. Each has
a lock of its own, so that an edit never waits for a simulation. Suggestions use both for a long
time, and so get a second night that lasts only while they are sought.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

from gtfs_sync.api.loaded_night import LoadedNight, load_night
from gtfs_sync.api.night_views import NightView
from gtfs_sync.api.suggestions import Suggestions
from gtfs_sync.feed.feed import Feed
from gtfs_sync.workbench.setups import Setup
from gtfs_sync.workbench.study import Changes, Option

_KEPT_VIEWS = 4  # each has the journeys of all riders

Json = dict[str, object]


class OpenNight:
    """A feed under a setup, with what has been worked out for its options."""

    def __init__(self, feed: Feed, setup: Setup) -> None:
        self.feed, self.setup = feed, setup
        self.loaded = load_night(
            feed, setup.settings, demand=setup.demand, other_feeds=setup.other_feeds
        )
        self.today = NightView(self.loaded.score([]))
        self._scoring, self._simulating, self._suggesting = (threading.Lock() for _ in range(3))
        self._views = OrderedDict[str, NightView]()
        self._simulated: dict[str, Json] = {}
        self._suggestions: dict[tuple[str, ...], Suggestions] = {}

    @cached_property
    def route_of_line(self) -> dict[int, int]:
        """For each line, the place of its route among those that the page lists."""
        return {line: index for index, own in enumerate(self.today.routes) for line in own.lines}

    def view(self, option: Option) -> NightView:
        """Return an option, scored with buses on time."""
        if option.is_empty:
            return self.today
        version = option.version
        if known := self._views.get(version):
            return known
        with self._scoring:
            if version not in self._views:
                self._views[version] = NightView(self.loaded.score(option.changes, option.plan))
                if len(self._views) > _KEPT_VIEWS:
                    self._views.popitem(last=False)
            return self._views[version]

    def edited(self, option: Option, add: str | None, remove: str | None) -> Changes:
        """Return an option's changes with one more, or one less."""
        with self._scoring:
            return self.loaded.edit(option.changes, add=add, remove=remove, start=option.plan)

    def simulated(self, option: Option, describe: Callable[[NightView], Json]) -> Json:
        """Return an option's description with delays, which is worked out once."""
        if option.version not in self._simulated:
            view = self.view(option)
            with self._simulating:
                if option.version not in self._simulated:
                    self._simulated[option.version] = describe(view)
        return self._simulated[option.version]

    def suggestions(self, lock: Sequence[str]) -> Suggestions:
        """Return the suggestions for the routes that are not locked."""
        with self._suggesting:
            if (key := tuple(lock)) not in self._suggestions:
                night = LoadedNight(self.loaded.inputs, replace(self.loaded.settings, lock=key))
                self._suggestions[key] = night.suggest()
            return self._suggestions[key]
