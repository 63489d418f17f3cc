"""Trips grouped into lines and stop patterns.

Directions and numbers depend only on which patterns exist, never on how many trips have them or
on the order of rows, so a re-timed feed has the same lines and patterns as its original.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtfs_sync.importers import fingerprints
from gtfs_sync.importers.calls import Calls
from gtfs_sync.importers.directions import Compass
from gtfs_sync.importers.fingerprints import Hashes
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.network import Line, Route, Stops


class Grouping(NamedTuple):
    """The feed's lines; and each trip's line, its pattern and a hash of that pattern."""

    lines: tuple[Line, ...]
    line: Ints
    pattern: Ints
    content: Hashes


def group_trips(
    calls: Calls, route: Ints, stated: Ints, stops: Stops, routes: Sequence[Route]
) -> Grouping:
    """Group trips, given each one's route and its direction_id (negative where there is none)."""
    course = fingerprints.of_sequences(
        calls.first,
        fingerprints.of_texts(stops.ids)[calls.stop],
        calls.can_board + calls.can_alight * np.int32(2),
    )
    course = fingerprints.of_rows(course, fingerprints.of_texts(r.id for r in routes)[route])
    direction = _directions(
        calls, route, np.where(np.isin(stated, (0, 1)), stated, -1), course, stops
    )
    content = fingerprints.of_rows(course, direction)

    by_id = sorted(range(len(routes)), key=lambda index: routes[index].id)
    keys, line = np.unique(np.argsort(by_id)[route] * 2 + direction, return_inverse=True)
    order = np.lexsort((content, line))
    _, first, inverse = np.unique(content[order], return_index=True, return_inverse=True)
    pattern = np.empty(len(order), dtype=np.int32)
    pattern[order] = np.argsort(np.argsort(first))[inverse]
    lines = tuple(Line(by_id[key // 2], key % 2) for key in keys.tolist())
    return Grouping(lines, line.astype(np.int32), pattern, content)


def _directions(calls: Calls, route: Ints, stated: Ints, course: Hashes, stops: Stops) -> Ints:
    """Return each trip's direction, inferred once a pattern where it is not stated."""
    if (stated >= 0).all():
        return stated
    _, examples, example_of = np.unique(
        fingerprints.of_rows(course, stated), return_index=True, return_inverse=True
    )
    direction = stated[examples]
    longest_first = np.lexsort(
        (direction, course[examples], -np.diff(calls.first)[examples], route[examples])
    )
    compass = Compass(stops)
    for _, group in itertools.groupby(longest_first.tolist(), key=lambda i: route[examples[i]]):
        members = list(group)
        patterns = [calls.stop[calls.first[t] : calls.first[t + 1]] for t in examples[members]]
        direction[members] = compass.directions(patterns, direction[members].tolist())
    return direction[example_of]
