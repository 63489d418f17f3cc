"""Which buses wait for which: at pulses, and at the feed's timed transfers."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Longs, ranges
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.graph import Events, find_waits
from gtfs_sync.routing.links import FORBIDDEN, GUARANTEED, build_links

DUE_SECONDS = 5 * 60
"""A bus waits for those whose riders are due this long before it leaves, or later."""

_LONGEST_WALK = 30 * 60
_APART = 1 << 32


class Waits(NamedTuple):
    """Each ``onward`` call waits until ``walk`` seconds after the arrival at its ``feeder``."""

    feeder: Longs
    onward: Longs
    walk: Longs


def list_waits(night: Night) -> Waits:
    """Return the waits in a night's timetable, by its network's pulses and transfer rules."""
    timetable, links = night.timetable, build_links(night.network)
    events = Events.of(night.network, timetable, 0)
    of_rule = np.repeat(np.arange(len(links.to)), np.diff(links.first_rule))
    timed = np.union1d(np.flatnonzero(links.pulse), of_rule[links.rules[:, GUARANTEED] > 0])
    source = np.searchsorted(links.first, timed, side="right") - 1

    feeder = np.flatnonzero(events.can_alight & np.isin(timetable.stop, source))
    first, end = (np.searchsorted(source, timetable.stop[feeder], s) for s in ("left", "right"))
    link, feeder = timed[ranges(first, end - first)], np.repeat(feeder, end - first)

    leaves = timetable.can_board & np.isin(timetable.stop, links.to[timed])
    leaves[timetable.first_call[1:] - 1] = False
    onward = np.flatnonzero(leaves)
    keys = timetable.stop[onward].astype(np.int64) * _APART + timetable.departure[onward]
    onward, keys = onward[np.argsort(keys, kind="stable")], np.sort(keys)
    since = links.to[link].astype(np.int64) * _APART + timetable.arrival[feeder]
    reach = DUE_SECONDS + _LONGEST_WALK * ~links.pulse[link]
    first, end = np.searchsorted(keys, since), np.searchsorted(keys, since + reach, "right")
    onward = onward[ranges(first, end - first)]
    link, feeder = np.repeat(link, end - first), np.repeat(feeder, end - first)

    trips = timetable.trip[np.stack([feeder, onward], axis=1)].astype(np.int64)
    walk = np.zeros(len(link), dtype=np.int64)
    if len(link):
        find_waits(links, events, link, trips, walk)
    slack = timetable.departure[onward] - timetable.arrival[feeder] - walk
    kept = (walk != FORBIDDEN) & (trips[:, 0] != trips[:, 1])
    kept &= (slack >= 0) & (slack <= DUE_SECONDS)
    return Waits(feeder[kept], onward[kept], walk[kept])


def missed_calls(published: Timetable, plan: LinePlan, calls: Longs) -> list[int]:
    """Return those of a line's published calls at pulses that none of its planned trips makes."""
    new, missed = plan.timetable(published), []
    for call in calls.tolist():
        ends = call == published.first_call[published.trip[call] + 1] - 1
        early = published.departure[call] - new.departure[new.stop == published.stop[call]]
        missed += [call] * (not ((early >= 0) & (early <= DUE_SECONDS * ends)).any())
    return missed
