"""Grouping trips into lines and stop patterns, and inferring directions that are not stated.

Directions and numbers depend only on which patterns exist, never on how many trips have them or
on the order of rows, so a retimed feed has the same lines and patterns as its original.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.fingerprints import Hashes
from gtfs_sync.importers.gtfs.stop_times import Calls
from gtfs_sync.model.arrays import Floats, Ints, Longs
from gtfs_sync.model.network import Line, Route, Stops

_SAME_PLACE_METRES = 200.0
"""Metres within which two stops of one route count as one place."""
_REFERENCES = 16
"""How many of a route's longest patterns each other one is compared with."""


class Grouping(NamedTuple):
    """The feed's lines, with each trip's line, its stop pattern and a hash of that pattern."""

    lines: tuple[Line, ...]
    line: Ints
    pattern: Ints
    content: Hashes


def group_trips(
    calls: Calls, route: Ints, stated: Ints, stops: Stops, routes: Sequence[Route]
) -> Grouping:
    """Group trips, given each one's route and its direction_id (negative where there is none)."""
    pattern_hash = fingerprints.of_sequences(
        calls.first,
        fingerprints.of_texts(stops.ids)[calls.stop],
        calls.can_board + calls.can_alight * np.int32(2),
    )
    pattern_hash = fingerprints.of_rows(
        pattern_hash, fingerprints.of_texts(r.id for r in routes)[route]
    )
    direction = _directions(
        calls, route, np.where(np.isin(stated, (0, 1)), stated, -1), pattern_hash, stops
    )
    content = fingerprints.of_rows(pattern_hash, direction)

    by_id = sorted(range(len(routes)), key=lambda index: routes[index].id)
    keys, line = np.unique(np.argsort(by_id)[route] * 2 + direction, return_inverse=True)
    order = np.lexsort((content, line))
    _, first, inverse = np.unique(content[order], return_index=True, return_inverse=True)
    pattern = np.empty(len(order), dtype=np.int32)
    pattern[order] = np.argsort(np.argsort(first))[inverse]
    lines = tuple(Line(by_id[key // 2], key % 2) for key in keys.tolist())
    return Grouping(lines, line.astype(np.int32), pattern, content)


def _directions(
    calls: Calls, route: Ints, stated: Ints, pattern_hash: Hashes, stops: Stops
) -> Ints:
    """Return each trip's direction, inferred once a pattern where it is not stated."""
    if (stated >= 0).all():
        return stated
    _, examples, example_of = np.unique(
        fingerprints.of_rows(pattern_hash, stated), return_index=True, return_inverse=True
    )
    direction = stated[examples]
    longest_first = np.lexsort(
        (direction, pattern_hash[examples], -np.diff(calls.first)[examples], route[examples])
    )
    classifier = _DirectionClassifier(stops)
    for _, group in itertools.groupby(longest_first.tolist(), key=lambda i: route[examples[i]]):
        members = list(group)
        patterns = [calls.stop[calls.first[t] : calls.first[t + 1]] for t in examples[members]]
        direction[members] = classifier.directions(patterns, direction[members].tolist())
    return direction[example_of]


class _DirectionClassifier:
    """Infers the directions of a route's patterns from the order of their stops.

    The two directions seldom share platforms, so it matches places rather than stop ids.
    """

    def __init__(self, stops: Stops) -> None:
        self._stops = stops
        own = np.arange(len(stops))
        self._station = np.where(stops.station >= 0, stops.station, own)
        seen: dict[str, int] = {}
        names = enumerate(name.casefold() for name in stops.names)
        self._name: Longs = np.array([seen.setdefault(name, i) if name else i for i, name in names])

    def directions(self, patterns: Sequence[Ints], stated: Sequence[int]) -> list[int]:
        """Return 0 or 1 for each stop list of one route, keeping those ``stated`` as 0 or more.

        The patterns come longest first; with nothing stated, the first defines direction 0.
        """
        direction = list(stated)
        if max(direction) < 0:
            direction[0] = 0
        # A branch may touch only a pattern that comes after it, so it gets a second pass.
        for last_pass in (False, True):
            for i in [i for i, value in enumerate(direction) if value < 0]:
                known = [j for j, value in enumerate(direction) if value >= 0][:_REFERENCES]
                signs = np.array([1 - 2 * direction[j] for j in known])
                vote = signs @ [self._agreement(patterns[i], patterns[j]) for j in known]
                if vote == 0 and last_pass:
                    vote = signs[0] * self._heading(patterns[i]) @ self._heading(patterns[known[0]])
                if vote != 0 or last_pass:
                    direction[i] = int(vote < 0)
        return direction

    def _agreement(self, pattern: Ints, reference: Ints) -> int:
        """Count the pattern's steps forwards along the reference, less its steps backwards.

        Counting steps, not comparing ends, makes it work on loops, wherever they start.
        """
        a, b = pattern[:, None], reference[None, :]
        # The best match is the same stop, then the same station or name, then the nearest stop.
        apart = np.nan_to_num(self._stops.metres(a, b), nan=1e8)
        same_place = (self._station[a] == self._station[b]) | (self._name[a] == self._name[b])
        apart = np.where(a == b, -1.0, np.where(same_place, apart * 1e-8, apart))
        match = apart.argmin(axis=1)[apart.min(axis=1) <= _SAME_PLACE_METRES]
        return int(np.sign(np.diff(match)).sum())

    def _heading(self, pattern: Ints) -> Floats:
        """Return the way from the first stop to the last, as degrees east and north."""
        latitude, longitude = (
            values[pattern[[0, -1]]] for values in (self._stops.latitude, self._stops.longitude)
        )
        east = np.diff(longitude) * np.cos(np.radians(latitude[0]))
        return np.asarray(np.nan_to_num([east, np.diff(latitude)])).ravel()
