"""Pull-outs, pull-ins and other deadheads that a feed lists as trips."""

from collections.abc import Iterator, Sequence

import numpy as np

from gtfs_sync.importers.gtfs.attachments import Attached, Attachment
from gtfs_sync.model.arrays import Flags, Ints
from gtfs_sync.model.datesets import DateSet, later
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.window import DAY, LONGEST_IDLE


def is_deadhead(first_call: Ints, can_board: Flags, can_alight: Flags) -> Flags:
    """Return the trips that nobody may board.

    One that sets down at several stops is service all the same, for riders who stay seated.
    """
    boards, alights = can_board.copy(), can_alight.copy()
    boards[first_call[1:] - 1] = alights[first_call[:-1]] = False
    boardings, alightings = (
        np.add.reduceat(own, first_call[:-1], dtype=np.int32) for own in (boards, alights)
    )
    return np.asarray((boardings == 0) & (alightings < 2))


def attach_deadheads(
    trips: Timetable, dates: Sequence[DateSet], deadhead: Flags
) -> Iterator[Attachment]:
    """Give each deadhead to the nearest trip of its block, if it has one on all its dates."""
    order = np.flatnonzero(~deadhead)
    order = order[np.argsort(trips.block[order], kind="stable")]
    blocks = trips.block[order]
    for trip in np.flatnonzero(deadhead & (trips.block != NO_BLOCK)).tolist():
        own = order[slice(*np.searchsorted(blocks, trips.block[trip] + np.arange(2)))]
        near = []
        for days in (0, -1, 1):
            start, end = trips.start[trip] + days * DAY, trips.end[trip] + days * DAY
            sides = (
                (Attached.AFTER, start - trips.end[own]),
                (Attached.BEFORE, trips.start[own] - end),
            )
            for kind, gaps in sides:
                close = np.flatnonzero((gaps >= 0) & (gaps <= LONGEST_IDLE))
                near += [(int(gaps[at]), int(own[at]), kind, days) for at in close]
        left, found = dates[trip], []
        for _, host, kind, days in sorted(near, key=lambda candidate: candidate[0]):
            if both := later(left, -days) & dates[host]:
                left &= ~later(both, days)
                found.append(Attachment(trip, host, kind, both, days))
        yield from () if left else found
