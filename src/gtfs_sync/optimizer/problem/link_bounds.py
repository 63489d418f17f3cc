"""The kernel that holds a corridor to the standards on gaps and on the first and last bus."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.evaluation.gaps import SERVICE_BREAK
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
def _keeps_gaps(links: LinkTables, planned: LinkTimes, series: Records) -> bool:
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
            longest, index = max(longest, published[index].longest), index + 1
        if previous != -FAR and 0 < longest < time - previous:
            return False
        previous = time


@subroutine
def keeps_links(links: LinkTables, planned: LinkTimes, corridor: int) -> bool:
    """Return whether a corridor's planned departures keep the standards on every date."""
    for at in range(links.corridors[corridor].first_series, links.corridors[corridor].end_series):
        series = links.series[at]
        if not _keeps_gaps(links, planned, series):
            return False
        for index in range(series.first, series.end):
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
