"""Feeds beside the one that is planned, such as a railway's. Their trips only carry riders."""

import copy
import datetime
import itertools
import re
from collections import ChainMap
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.limits import MAX_OTHER_FEEDS
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.agency import TimeZone
from gtfs_sync.importers.gtfs.entrances import street_walks, with_walks
from gtfs_sync.importers.gtfs.pathways import Pathways
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.gtfs.stops import find_footpaths, nearest_metres
from gtfs_sync.importers.gtfs.trip_instances import TripInstances
from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.model.costs import Walking
from gtfs_sync.model.network import ANY, Line, Network, Stops, TransferRule
from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import NO_BLOCK, OTHER_FEEDS, Timetable
from gtfs_sync.model.window import LOOKAHEAD, SHOULDER, Window
from gtfs_sync.model.wording import counted

_WIDEST_ZONES = 27 * 3600  # seconds by which two clocks can differ


class OtherFeed:
    """Another feed's ``schedule``, with its indices placed after those of ``before``.

    ``own`` is the schedule that is planned, on whose clock this one's trips are given.
    """

    def __init__(
        self, label: str, schedule: Schedule, own: Schedule, before: Sequence["OtherFeed"]
    ) -> None:
        self.label, self.schedule, self._own = label, schedule, own
        earlier = [own, *(other.schedule for other in before)]
        self._stop, self._route, self._line, self._block = (
            sum(len(getattr(one, name)) for one in earlier)
            for name in ("stops", "routes", "lines", "blocks")
        )
        self._pattern = sum(len(one.trips) for one in earlier)
        self._identity = OTHER_FEEDS + sum(len(one.feed.table("trips.txt")) for one in earlier[1:])
        self._possible: dict[Window, TripInstances] = {}
        # Its trips go straight from their own clock to the planned feed's, whatever its stops say.
        self._as_timed = copy.copy(schedule)
        self._as_timed.time_zone = TimeZone()

    @cached_property
    def metres_away(self) -> Floats:
        """The distance from each of its stops to the nearest that the planned feed serves."""
        return nearest_metres(self.schedule.stops, self._own.stops, np.unique(self._own.trips.stop))

    @property
    def pathways(self) -> Pathways:
        """Its pathways, between the stops of the joint network."""
        by, each = self._stop, self.schedule.pathways
        return Pathways(*({(a + by, b + by): s for (a, b), s in own.items()} for own in each))

    def added_to(self, network: Network) -> Network:
        """Return a network with this feed's stops, routes and rules, and as yet no new walks."""
        other, label = self.schedule.network, f"{self.label}:"
        a, b = network.stops, other.stops
        stops = Stops(
            (*a.ids, *(label + stop_id for stop_id in b.ids)),
            a.names + b.names,
            np.append(a.latitude, b.latitude),
            np.append(a.longitude, b.longitude),
            np.append(a.station, np.where(b.station < 0, -1, b.station + self._stop)),
            a.foreign + len(b),
        )
        routes = (
            replace(route, id=label + route.id, agency=label + route.agency, feed=self.label)
            for route in other.routes
        )
        offsets = {"stop": self._stop, "route": self._route, "trip": self._identity}
        ends = {f"{side}_{noun}": by for noun, by in offsets.items() for side in ("from", "to")}
        rules = (
            replace(
                rule, **{k: v + ends[k] for k, v in vars(rule).items() if k in ends and v != ANY}
            )
            for rule in other.transfer_rules
        )
        estimated = (
            own._replace(route=own.route + self._route, stop=own.stop + self._stop)
            for own in other.estimated_times
        )
        return replace(
            network,
            stops=stops,
            routes=(*network.routes, *routes),
            lines=(
                *network.lines,
                *(Line(n.route + self._route, n.direction) for n in other.lines),
            ),
            transfer_rules=(*network.transfer_rules, *rules),
            blocks=(*network.blocks, *(label + block for block in other.blocks)),
            estimated_times=(*network.estimated_times, *estimated),
        )

    def instances(self, window: Window, date: datetime.date) -> TripInstances:
        """Return the trips that riders of a date's window, or the hours beside it, could take."""
        schedule, until = self._as_timed, window.end + LOOKAHEAD
        if window not in self._possible:
            since = window.start - SHOULDER - schedule.longest_trip - _WIDEST_ZONES
            self._possible[window] = schedule.possible_instances(since, until + _WIDEST_ZONES)
        found = self._possible[window]
        found = found[schedule.running(found, date)]
        days, day = np.unique(found.day, return_inverse=True)
        here, there = self._own.time_zone, self.schedule.time_zone
        zero = [here.start_of(there, window, date, own) for own in days.tolist()]
        midnight = np.array(zero, dtype=np.int32)[day]
        shift = midnight - found.midnight
        found = replace(found, midnight=midnight, start=found.start + shift, end=found.end + shift)
        return found[(found.end > window.start - SHOULDER) & (found.start < until)]

    def timetable(self, instances: TripInstances) -> Timetable:
        """Return instances with the indices of the joint network."""
        trips = self.schedule.timetable(instances)
        return replace(
            trips,
            line=trips.line + self._line,
            pattern=trips.pattern + self._pattern,
            identity=trips.identity + self._identity,
            block=np.where(trips.block == NO_BLOCK, NO_BLOCK, trips.block + self._block),
            stop=trips.stop + self._stop,
        )

    def signature(self, window: Window, date: datetime.date) -> int:
        """Return a hash of its calls in the window that riders of the planned feed can walk to."""
        instances = self.instances(window, date)
        trips = self.schedule.timetable(instances[instances.start < window.end])
        met = self.metres_away[trips.stop] <= self._own.walking.radius_metres
        met &= (trips.departure >= window.start) & (trips.arrival < window.end)
        calls: tuple[Ints, ...] = trips.line[trips.trip], trips.stop, trips.arrival, trips.departure
        return fingerprints.of_multiset(fingerprints.of_rows(*(column[met] for column in calls)))

    def warnings(self, nights: Sequence[Night]) -> Iterator[str]:
        """Yield its own defects, and why it is of no use on these nights, if it is not."""
        name, own, span = self.schedule.feed.name, self._own, self.schedule.date_range
        yield from (f"{name}: {warning}" for warning in self.schedule.warnings)
        if unknown := [one.feed.name for one in (self.schedule, own) if not one.time_zone.known]:
            yield (
                f"{unknown[0]}: agency.txt has no agency_timezone that can be read, so {name} and "
                f"{own.feed.name} are taken to be in the same time zone"
            )
        nearest = self.metres_away[self.schedule.trips.stop].min(initial=np.inf)
        if nearest > own.walking.radius_metres:
            apart = f"; the nearest is {nearest / 1000:,.1f} km away" if nearest < np.inf else ""
            yield (
                f"{name} has no stop within a walk ({own.walking.radius_metres:g} m) of "
                f"{own.feed.name}, so nobody can change between them{apart}"
            )
        idle = [
            n for n in nights if not self._under_way(self.instances(n.window, n.date), n.window)
        ]
        if idle:
            more = sum(max(1, len(night.dates)) for night in idle) - 1
            dates = f"{idle[0].date}" + f" or {counted(more, 'more date')}" * bool(more)
            calendar = f"; its calendar is from {span[0]} to {span[1]}" if span else ""
            yield f"{name} does not run in {idle[0].window} on {dates}{calendar}"

    @staticmethod
    def _under_way(instances: TripInstances, window: Window) -> bool:
        return bool(((instances.start < window.end) & (instances.end > window.start)).any())


class JointSchedule(Schedule):
    """A feed's schedule, whose network and nights also have the trips of ``others``.

    ``others`` are their schedules by label. All other attributes are of the feed itself.
    """

    def __init__(
        self,
        feed: Feed,
        walking: Walking,
        ignored: Collection[str],
        others: Mapping[str, Schedule],
        like: Schedule | None = None,
    ) -> None:
        super().__init__(feed, walking, ignored, like)
        self.others: list[OtherFeed] = []
        for label, schedule in others.items():
            self.others.append(OtherFeed(label, schedule, self, self.others))

    @cached_property
    def network(self) -> Network:
        """The network of all feeds, with the walks between them."""
        network = self.own_network
        for other in self.others:
            network = other.added_to(network)
        boardable = np.concatenate([self.boardable, *(o.schedule.boardable for o in self.others)])
        every = [self.pathways, *(other.pathways for other in self.others)]
        pathways = Pathways(*(dict(ChainMap(*walks)) for walks in zip(*every, strict=True)))
        walks = street_walks(network.stops, boardable, pathways, self.walking)
        # Those within one feed come after its own rules for them, which therefore win.
        rules = (TransferRule(*pair, seconds) for pair, seconds in walks.items())
        return replace(
            network,
            footpaths=with_walks(find_footpaths(network.stops, boardable, self.walking), walks),
            transfer_rules=(*network.transfer_rules, *rules),
        )


def others_of(schedule: Schedule) -> Sequence[OtherFeed]:
    """Return the other feeds of a schedule, if it has any."""
    return schedule.others if isinstance(schedule, JointSchedule) else ()


def labelled(feeds: Iterable[Feed], own: Feed) -> dict[str, Feed]:
    """Return other feeds by their labels: the stems of their names, numbered where those repeat.

    Raises
    ------
    GtfsSyncError
        If a feed is given twice, or there are too many.
    """
    found: dict[str, Feed] = {}
    for feed in feeds:
        if any(_same(feed, other) for other in (own, *found.values())):
            raise GtfsSyncError(f"{feed.name} is given twice; its trips would run twice")
        if len(found) == MAX_OTHER_FEEDS:
            raise GtfsSyncError(f"there are more other feeds than the limit of {MAX_OTHER_FEEDS}")
        stem = (
            re.sub(r"(?i)(\.gtfs)?(\.zip)?$", "", feed.name, count=1).replace(":", "-") or "other"
        )
        numbered = (f"{stem}-{number}" for number in itertools.count(2))
        labels = itertools.chain([stem], numbered)
        taken = {
            stop_id.partition(":")[0]
            for stop_id in own.table("stops.txt").strings("stop_id")
            if ":" in stop_id
        }
        found[next(label for label in labels if label not in found and label not in taken)] = feed
    return found


def _same(a: Feed, b: Feed) -> bool:
    names = [name for name in ("stops.txt", "trips.txt", "stop_times.txt") if name in a.paths]
    return all(name in b.paths and a.raw(name) == b.raw(name) for name in names)
