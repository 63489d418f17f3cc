"""The vehicle model as kernels read it, one route group at a time.

A *route group* is the routes that share buses in the search. A move changes the usage of its own
group alone, so only that is worked out again. Times count from the window's start.
"""

from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Ints, Longs, Records

NONE = -1

_GIVEN, _WORKED_OUT = ("start", "end", "node", "own", "label"), ("next_anchor", "pulled_out", "bus")
TRIP = np.dtype([(name, np.int64) for name in (*_GIVEN, "previous", *_WORKED_OUT)])
"""A trip that is a copy of the published trip ``node``, and its ``own`` self if its line keeps all
its trips. Chaining keeps the caller's ``label``, and gives it the ``previous`` trip of its bus."""


class Node(NamedTuple):
    """A published trip: a row of ``Night.vehicle_trips``.

    Attributes
    ----------
    home
        Its published block, as the group numbers them, or ``NONE``.
    fixed
        No plan changes it, so it is an *anchor*: the bus of that block has to run it.
    follows, published_gap, tied, ties_next
        The trip before it in that block and the gap between them, whether the two must stay
        together, and whether it must stay with the next.
    from_stop, to_stop
        ``stop_links[a.from_stop + b.to_stop]`` leads from the end of ``a`` to the start of ``b``.
    inferred, from_terminal, to_terminal
        Whether the fewest buses count it, and likewise its places in ``terminal_links``.
    pulls_in, out_before, out_after
        Whether its bus then goes to the depot. For a trip before the window, how long that bus has
        been out; for one after it, how long it stays out.
    route, one_way, longest_way, fixed_one_way
        As in ``OneWayTrips``, with routes numbered by group; the sum over the route's fixed trips.
    """

    start: int
    end: int
    lead: int
    trail: int
    home: int
    fixed: int
    follows: int
    published_gap: int
    tied: int
    ties_next: int
    from_stop: int
    to_stop: int
    inferred: int
    from_terminal: int
    to_terminal: int
    pulls_in: int
    out_before: int
    out_after: int
    route: int
    one_way: int
    longest_way: int
    fixed_one_way: int


class Group(NamedTuple):
    """A route group, with its ranges of anchors and layers.

    Attributes
    ----------
    late_buses, anchored_buses, blocks
        Its blocks are numbered so that those whose first anchor is not before the window come
        first, then the others with an anchor, then those with none.
    pull_outs, shortest_trip
        As published.
    width
        The width of the beam that chains its trips.
    """

    fleet: int
    first_anchor: int
    end_anchor: int
    late_buses: int
    anchored_buses: int
    blocks: int
    pull_outs: int
    shortest_trip: int
    width: int
    first_layer: int
    end_layer: int


class Layer(NamedTuple):
    """One count of a group's fewest buses, which goes into the usage ``column``.

    The fixed arrivals and departures that it may link to are ``first:middle`` and ``middle:end`` of
    ``fixed_ends``. That for ``PULL_OUTS`` gives the bus-hours too.
    """

    column: int
    layover: int
    longest_gap: int
    first: int
    middle: int
    end: int


class VehicleTables(NamedTuple):
    """All that kernels need to chain or count the buses of a group.

    Attributes
    ----------
    stop_links
        The ``deadhead`` and the ``shortest`` published link between two stops.
    fixed_ends
        A ``time``, a ``terminal`` and the ``longest_gap`` of a link to it.
    thinning, caps_pull_outs
        Whether buses are to be saved, and whether pull-outs may not grow.
    depot_run, short_piece
        As in the ``VehicleModel``.
    pull
        The seconds by which a pull-out or pull-in may move if blocks are kept, or else ``NONE``.
    first_minute, minutes
        When buses out are counted. There are no minutes where blocks are inferred.
    """

    groups: Records
    nodes: Records
    anchors: Longs
    stop_links: Records
    layers: Records
    fixed_ends: Records
    terminal_links: Ints
    layover: int
    recovery_share: float
    thinning: bool
    caps_pull_outs: bool
    depot_run: int
    short_piece: int
    pull: int
    first_minute: int
    minutes: int


class Workspace(NamedTuple):
    """One thread's memory. The caller lists a group's planned trips in ``trips``."""

    trips: Records
    events: Records
    children: Records
    states: Longs
    history: Ints
    scratch: Longs
