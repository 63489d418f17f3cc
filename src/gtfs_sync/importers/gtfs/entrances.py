"""Walks between the street and a platform, which pass through an entrance of its station."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np

from gtfs_sync.importers.gtfs.pathways import Pathways, Walks
from gtfs_sync.importers.gtfs.stops import find_footpaths, walking_seconds
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.costs import Walking
from gtfs_sync.model.network import Footpaths, Stops

_Doors = dict[int, dict[int, int]]
"""For each platform, the seconds between it and each place where riders meet the street."""


def street_walks(stops: Stops, boardable: Flags, pathways: Pathways, walking: Walking) -> Walks:
    """Return the walks from and to the platforms that have entrances, but for those inside.

    They reach the stops within a walk of the platform or of an entrance.
    """
    if not pathways.entrances:
        return {}
    exits, entries = _doors(stops, boardable, pathways.entrances)
    behind, on_street = defaultdict(set), boardable.copy()
    for platform in exits:
        for door in *exits[platform], *entries[platform]:
            behind[door].add(platform)
    on_street[list(behind)] = True
    paths, pairs = find_footpaths(stops, on_street, walking), set[tuple[int, int]]()

    def served(place: int) -> list[int]:
        return [place] if boardable[place] else list(behind[place])

    for place in {*exits, *behind}:
        for other in paths.to[paths.first[place] : paths.first[place + 1]].tolist():
            pairs.update(product(served(place), served(other)))
    walks = {}
    for a, b in sorted((pairs | {(b, a) for a, b in pairs}) - pathways.between.keys()):
        out, into = (
            np.array([*own.get(s, {s: 0}).items()]) for own, s in ((exits, a), (entries, b))
        )
        street = walking_seconds(stops.metres(out[:, :1], into[:, 0]), walking)
        seconds = np.nan_to_num(
            out[:, 1:] + street + into[:, 1], nan=math.inf, posinf=math.inf
        ).min()
        if a != b and seconds < math.inf:
            walks[a, b] = int(seconds)
    return walks


def _doors(stops: Stops, boardable: Flags, entrances: Walks) -> tuple[_Doors, _Doors]:
    """Return the ways out and the ways in. Where a platform lacks one, the other stands for it.

    An entrance with no coordinates is taken to be above its platform.
    """
    exits: _Doors = defaultdict(dict)
    entries: _Doors = defaultdict(dict)
    for (a, b), seconds in sorted(entrances.items(), key=lambda item: -item[1]):
        doors, platform, door = (exits, a, b) if boardable[a] else (entries, b, a)
        doors[platform][door if stops.positions[door] else platform] = seconds
    return {**entries, **exits}, {**exits, **entries}


def with_walks(paths: Footpaths, walks: Walks) -> Footpaths:
    """Return footpaths that take as long as these walks, or the quicker of the two directions."""
    seconds = paths.seconds.copy()
    for (a, b), own in walks.items():
        near = slice(paths.first[a], paths.first[a + 1])
        seconds[near][paths.to[near] == b] = min(own, walks.get((b, a), own))
    return replace(paths, seconds=seconds)
