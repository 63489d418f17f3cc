"""Where riders may change vehicles: footpaths merged with the transfer rules."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined
from gtfs_sync.model.arrays import Flags, Ints, offsets
from gtfs_sync.model.network import ANY, Network

FORBIDDEN = -1
FROM_ROUTE, FROM_TRIP, TO_ROUTE, TO_TRIP, WALK, GUARANTEED = range(6)


class Links(NamedTuple):
    """Stop ``s`` has the links ``first[s]:first[s + 1]``, each with its rows of ``rules``.

    ``walk`` is the seconds by geometry, or ``FORBIDDEN`` for a link that only a rule makes.
    ``pulse`` marks the links within a pulse. ``sooner`` is the seconds by which a bus may leave the
    link's end before a time that is only estimated.
    """

    first: Ints
    to: Ints
    walk: Ints
    first_rule: Ints
    rules: Ints
    pulse: Flags
    sooner: Ints


def build_links(network: Network) -> Links:
    """Return a link for every footpath and for every pair of stops that a rule names."""
    size, paths, rules = len(network.stops), network.footpaths, network.transfer_rules
    walked = np.repeat(np.arange(size, dtype=np.int64), np.diff(paths.first)) * size + paths.to
    ruled = np.array([rule.from_stop * size + rule.to_stop for rule in rules], dtype=np.int64)
    pairs = np.union1d(walked, ruled)
    walk = np.full(len(pairs), FORBIDDEN, dtype=np.int32)
    walk[np.searchsorted(pairs, walked)] = paths.seconds
    rows = [
        (
            *(rule.from_route, rule.from_trip, rule.to_route, rule.to_trip),
            FORBIDDEN if rule.walk is None else rule.time_needed(network.street_buffer),
            rule.guaranteed,
        )
        for rule in rules
    ]
    sooner = np.zeros(size, dtype=np.int32)
    for own in network.estimated_times if network.street_buffer else ():
        sooner[own.stop] = max(sooner[own.stop], own.sooner)
    return Links(
        offsets(np.bincount(pairs // size, minlength=size)),
        (pairs % size).astype(np.int32),
        walk,
        offsets(np.bincount(np.searchsorted(pairs, ruled), minlength=len(pairs))),
        np.array(rows, dtype=np.int32).reshape(-1, 6)[np.argsort(ruled, kind="stable")],
        np.isin(pairs // size, network.pulse_stops) & np.isin(pairs % size, network.pulse_stops),
        sooner[pairs % size],
    )


@inlined
def _fits(named: int, actual: int) -> bool:
    return (named == ANY) | (named == actual)


@inlined
def next_rule(links: Links, rule: int, end: int, side: int, route: int, trip: int) -> int:
    """Return the first of ``rule:end`` that fits a trip on one side, or ``end``.

    ``side`` is ``FROM_ROUTE`` or ``TO_ROUTE``.
    """
    while rule < end:
        if _fits(links.rules[rule, side], route) and _fits(links.rules[rule, side + 1], trip):
            break
        rule += 1
    return rule
