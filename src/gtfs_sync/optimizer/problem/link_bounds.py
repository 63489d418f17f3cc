"""The kernel for a corridor's standards on gaps, bunching, and the first and last bus."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.evaluation.gaps import LONGEST_NEARBY, NEARBY, SERVICE_BREAK
from gtfs_sync.kernels.compiled import inlined, subroutine
from gtfs_sync.model.arrays import Ints, Records
from gtfs_sync.optimizer.problem.stop_links import FAR, LinkTables


class LinkTimes(NamedTuple):
    """The planned departures over each link of one corridor: ``counts`` of them, in order."""

    times: Ints
    counts: Ints


def make_link_times(links: LinkTables, lines: Records) -> LinkTimes:
    """Return room for any corridor."""
    most = int(links.corridors["links"].max(initial=0))
    trips = int(np.bincount(links.corridor, lines["max_trips"]).max(initial=0))
    return LinkTimes(
        np.zeros((most, trips * links.most_passes), np.int32), np.zeros(most, np.int32)
    )


@inlined
def add_departure(planned: LinkTimes, link: int, time: int) -> None:
    """Insert a departure among those of its link."""
    at = planned.counts[link]
    while at and planned.times[link, at - 1] > time:
        planned.times[link, at] = planned.times[link, at - 1]
        at -= 1
    planned.times[link, at] = time
    planned.counts[link] += 1


@inlined
def _departs(
    links: LinkTables, planned: LinkTimes, series: Records, since: int, until: int
) -> bool:
    """Return whether a planned or a fixed departure lies between two times."""
    found = False
    for index in range(planned.counts[series.link]):
        found |= since <= planned.times[series.link, index] <= until
    for index in range(series.first, series.end):
        found |= (
            since <= links.departures[index].time <= until and not links.departures[index].moves
        )
    return found


@inlined
def _bunches(links: LinkTables, series: Records, overlapped: int, since: int, until: int) -> bool:
    """Return whether a gap is too short for each published one near the first that it overlaps."""
    published, gap = links.departures, until - since
    if gap >= links.bunching_share * LONGEST_NEARBY - 1e-6:
        return False
    index, shortest = overlapped, FAR
    while index > series.first and published[index].time > since - NEARBY:
        index -= 1
    while index + 1 < series.end and published[index].time < until + NEARBY:
        shortest, index = (
            min(shortest, published[index + 1].time - published[index].time),
            index + 1,
        )
    return bool(shortest != FAR and gap < links.bunching_share * shortest - 1e-6)


@inlined
def _keeps_gaps(links: LinkTables, planned: LinkTimes, series: Records, cut: bool) -> bool:
    """Walk the planned and the fixed departures in order, beside the published ones."""
    published, count = links.departures, planned.counts[series.link]
    own, fixed, overlapped, previous = 0, series.first, series.first, -FAR
    while True:
        while fixed < series.end and published[fixed].moves:
            fixed += 1
        time = published[fixed].time if fixed < series.end else FAR
        if own < count and planned.times[series.link, own] < time:
            time, own = planned.times[series.link, own], own + 1
        elif time == FAR:
            return True
        else:
            fixed += 1
        while overlapped + 1 < series.end and published[overlapped + 1].time <= previous:
            overlapped += 1
        longest, index = 0, overlapped
        while index < series.end and published[index].time < time:
            if time - previous > SERVICE_BREAK or not published[index].breaks:
                longest = max(longest, published[index].longest)
            index += 1
        grows = previous != -FAR and not cut and 0 < longest < time - previous
        if grows or _bunches(links, series, overlapped, previous, time):
            return False
        previous = time


@subroutine
def keeps_links(links: LinkTables, planned: LinkTimes, corridor: int, cut: bool) -> bool:
    """Return whether a corridor keeps the standards on every date: if ``cut``, that on bunching."""
    for at in range(links.corridors[corridor].first_series, links.corridors[corridor].end_series):
        series = links.series[at]
        if not _keeps_gaps(links, planned, series, cut):
            return False
        for index in range(series.first, series.end * (not cut)):
            bus = links.departures[index]
            since, until = bus.time - SERVICE_BREAK + 1, bus.time + SERVICE_BREAK - 1
            if bus.last and not _departs(
                links, planned, series, bus.time - links.last_sooner, until
            ):
                return False
            if bus.first and not _departs(
                links, planned, series, since, bus.time + links.first_later
            ):
                return False
    return True
