"""Chaining a route group's trips onto its buses, around the fixed trips of the feed's blocks.

Trips keep their published blocks wherever that works. Otherwise a beam search takes the trips in
order of time. A state has the last trip of each bus, in *slots*: first the anchored blocks, then a
new bus that is expected to become each late one, then other new buses. A new bus becomes a late
block by running that block's first anchor. The cost is the idle time and deadheads, a price for
each pull-out, and a small one for each trip that leaves its published block. If the result has more
pull-outs than today and those are capped, it runs once more with a price that no wait reaches.

This is no matching, as each bus must reach its own next anchor. The beam may miss a chaining that
exists, which costs saving but never breaks a rule.
"""

import numpy as np

from gtfs_sync.kernels.compiled import inlined, subroutine
from gtfs_sync.model.arrays import Floats, Longs, Records
from gtfs_sync.model.window import LONGEST_IDLE
from gtfs_sync.vehicles.deadheads import UNREACHABLE
from gtfs_sync.vehicles.layover import least_layover
from gtfs_sync.vehicles.tables import NONE, VehicleTables, Workspace
from gtfs_sync.vehicles.tally import stays_out
from gtfs_sync.vehicles.usage import BROKEN_LINKS

CHILD = np.dtype(
    [(name, np.int64) for name in ("rank", "cost", "key", "parent", "slot", "source", "previous")]
)
"""The next state: its bus goes from its ``parent``'s slot ``source`` to ``slot``."""

_MOVED = 300  # the cost of a trip that leaves its published block, in seconds of idling
_PULL_OUT = 3600  # and that of a pull-out
_THINNING_PULL_OUT = 1200  # where trips are cut to save a bus, which then has to go home
_ANY_WAIT = 4 * LONGEST_IDLE  # a price for a pull-out that is above the cost of any link
_BROKEN = 10**7
_least_layover = inlined(least_layover)


@inlined
def _least_gap(tables: VehicleTables, a: Records, b: Records) -> int:
    """Return what ``LayoverRule`` asks between two trips."""
    first, second = tables.nodes[a.node], tables.nodes[b.node]
    link = tables.stop_links[first.from_stop + second.to_stop]
    layover = int(_least_layover(a.end - a.start, tables.layover, tables.recovery_share))
    least = max(first.trail + second.lead, min(link.deadhead + layover, link.shortest))
    if second.follows == a.node and a.own and b.own:
        return int(min(least, second.published_gap))
    return UNREACHABLE if first.ties_next else int(least)


@inlined
def _idle_cost(gap: int) -> int:
    """Return a cost that grows a little faster than the gap, so the first bus in goes first."""
    return gap + gap * gap // (8 * LONGEST_IDLE) if gap > 0 else 0


@inlined
def _link_cost(tables: VehicleTables, a: Records, b: Records, moved: bool, price: int) -> int:
    """Return the cost of running ``b`` after ``a``; ``_BROKEN`` or more against the rule."""
    first, second, gap = tables.nodes[a.node], tables.nodes[b.node], b.start - a.end
    if gap > LONGEST_IDLE:
        return price + _MOVED * moved + _BROKEN * int(second.tied)
    if gap < _least_gap(tables, a, b) or (second.tied and second.follows != a.node):
        return _BROKEN
    cost = _idle_cost(gap) + tables.stop_links[first.from_stop + second.to_stop].deadhead * moved
    if not moved and price >= _PULL_OUT:  # no new pull-out is to replace a published wait
        cost = min(cost, price * 9 // 10)
    return int(cost + _MOVED * moved)


@inlined
def _key(group: Records, slot: int, event: int) -> int:
    """Return a hash of a slot's last trip. New buses that no block expects are all alike."""
    mixed = (
        event * 4099 + min(slot, group.anchored_buses + group.late_buses) + 1
    ) * 0x2545F4914F6CDD1D
    return int((mixed ^ mixed >> 29) * 0x2545F4914F6CDD1D)


@inlined
def _is_open(work: Workspace, group: Records, slot: int, last: int, now: int) -> bool:
    """Return whether a slot's bus is still out, or has an anchor to come."""
    if last == NONE:
        return False
    awaited = slot < group.anchored_buses and work.scratch[0, slot] != NONE
    return bool(awaited or now - work.events[last].end <= LONGEST_IDLE)


@inlined
def _outlook(work: Workspace, group: Records, slot: int, idle: int, price: int) -> int:
    """Return what an open slot is expected to add to a state's cost, or to save."""
    waiting = min(_idle_cost(idle), price)
    if slot < group.anchored_buses:
        return waiting if work.scratch[0, slot] != NONE else 0
    return waiting - price if slot < group.anchored_buses + group.late_buses else 0


@inlined
def _offer(children: Records, size: int, width: int) -> int:
    """Keep the child at ``width`` if it is among the best ``width`` distinct ones so far."""
    child, place = children[width], size
    for other in range(size):
        if children[other].key == child.key:
            place = other
            break
        if size == width and (place == size or children[other].rank > children[place].rank):
            place = other
    if place == size or child.rank < children[place].rank:
        children[place] = child
    return max(size, place + 1)


@inlined
def _misses_anchor(
    tables: VehicleTables, work: Workspace, group: Records, slot: int, trip: Records
) -> bool:
    """Return whether a bus could not reach its next anchor after this trip, by any way."""
    if slot >= group.anchored_buses or work.scratch[0, slot] == NONE:
        return False
    anchor = work.events[work.scratch[0, slot]]
    return bool(
        anchor.start - trip.end < min(_least_gap(tables, trip, anchor), group.shortest_trip)
    )


@inlined
def _new_slot(work: Workspace, group: Records, last: Longs, trip: Records, home: int) -> int:
    """Return the slot of a bus that pulls out: the one that its home block expects, if free."""
    expected = group.anchored_buses + home
    late = home < group.late_buses and last[home] == NONE
    if late and not _is_open(work, group, expected, last[expected], trip.start):
        return int(expected)
    slot = group.anchored_buses + group.late_buses
    while _is_open(work, group, slot, last[slot], trip.start):
        slot += 1
    return int(slot)


@inlined
def _expand(
    tables: VehicleTables,
    work: Workspace,
    group: Records,
    event: int,
    parent: int,
    slots: int,
    size: int,
    price: int,
) -> int:
    """Offer each way to run a trip from one state, whose last column is its cost."""
    trip, last = work.events[event], work.states[event & 1, parent]
    node, buses, child = tables.nodes[trip.node], group.anchored_buses, work.children[group.width]
    key = outlook = 0
    for slot in range(slots):
        if _is_open(work, group, slot, last[slot], trip.start):
            key += _key(group, slot, last[slot])
            outlook += _outlook(work, group, slot, trip.start - work.events[last[slot]].end, price)
    begun = node.fixed and last[node.home] != NONE
    first = node.home if begun else buses if node.fixed else 0
    for source in range(first, first + 1 if begun else slots + 1):
        child.key, child.rank, child.parent, child.source = key, outlook, parent, source
        child.slot = node.home if node.fixed else source
        if source == slots:
            child.previous, cost = NONE, price + _BROKEN * node.tied
            child.source = child.slot = (
                node.home if node.fixed else _new_slot(work, group, last, trip, node.home)
            )
        elif _is_open(work, group, source, last[source], trip.start):
            before = work.events[last[source]]
            home = source if source < buses else tables.nodes[before.node].home
            child.previous = last[source]
            cost = _link_cost(tables, before, trip, home != node.home, price)
            if not begun and (cost >= _BROKEN or _misses_anchor(tables, work, group, source, trip)):
                continue
            child.key -= _key(group, source, last[source])
            child.rank -= _outlook(work, group, source, trip.start - before.end, price)
        else:
            continue
        child.cost = last[-1] + cost
        child.key += _key(group, child.slot, event)
        child.rank += child.cost + _outlook(work, group, child.slot, 0, price)
        size = _offer(work.children, size, group.width)
    return size


@subroutine
def _beam_search(
    tables: VehicleTables, work: Workspace, group: Records, events: int, price: int
) -> int:
    """Give each event its ``previous``, and return the work done.

    The first row of ``scratch`` has the next anchor of each bus.
    """
    for bus in range(group.anchored_buses):
        work.scratch[0, bus] = NONE
    for event in range(events - 1, -1, -1):
        node = tables.nodes[work.events[event].node]
        if node.fixed:
            work.events[event].next_anchor = work.scratch[0, node.home]
            work.scratch[0, node.home] = event
    slots, states, done = group.anchored_buses + group.late_buses, 1, 0
    for slot in range(slots + 1):
        work.states[0, 0, slot] = NONE
    work.states[0, 0, -1] = 0
    for event in range(events):
        size, before, after = 0, work.states[event & 1], work.states[1 - (event & 1)]
        for parent in range(states):
            size = _expand(tables, work, group, event, parent, slots, size, price)
        states, known, done = size, slots + 1, done + states * slots
        for state in range(states):
            child = work.children[state]
            for slot in range(known):
                after[state, slot] = before[child.parent, slot]
            after[state, known], after[state, child.source] = NONE, NONE
            after[state, child.slot], after[state, -1] = event, child.cost
            work.history[event, state, 0] = child.parent
            work.history[event, state, 1] = child.previous
            slots = max(slots, child.slot + 1)
        node = tables.nodes[work.events[event].node]
        if node.fixed:
            work.scratch[0, node.home] = work.events[event].next_anchor
    best = 0
    for state in range(states):
        best = state if work.children[state].cost < work.children[best].cost else best
    for event in range(events - 1, -1, -1):
        work.events[event].previous = work.history[event, best, 1]
        best = work.history[event, best, 0]
    return int(done)


@inlined
def _is_later(a: Records, b: Records) -> bool:
    return bool((a.start, a.end, a.node) > (b.start, b.end, b.node))


@inlined
def _list_events(tables: VehicleTables, work: Workspace, group: Records, size: int) -> int:
    """Put the planned trips that have a block, and the anchors, in ``events`` in order of time."""
    events, count = work.events, 0
    for index in range(size):
        if tables.nodes[work.trips[index].node].home != NONE:
            events[count], count = work.trips[index], count + 1
    for anchor in tables.anchors[group.first_anchor : group.end_anchor]:
        event, node, count = events[count], tables.nodes[anchor], count + 1
        event.start, event.end, event.node, event.own = node.start, node.end, anchor, 1
    step, spare = count // 3 + 1, events[-1]  # Shell sort, as kernels allocate nothing
    while step:
        for index in range(step, count):
            events[-1] = events[index]
            while index >= step and _is_later(events[index - step], spare):
                events[index], index = events[index - step], index - step
            events[index] = spare
        step = step // 3 + 1 if step > 2 else step - 1
    return count


@inlined
def _keep_blocks(tables: VehicleTables, work: Workspace, group: Records, events: int) -> bool:
    """Leave each trip in its published block, and return whether that is to stand."""
    last, unchanged, works = work.scratch[0], True, True
    for block in range(group.blocks):
        last[block] = NONE
    for event in range(events):
        trip = work.events[event]
        node = tables.nodes[trip.node]
        trip.previous, last[node.home] = last[node.home], event
        unchanged &= trip.start == node.start and trip.end == node.end
        works &= trip.own and not _is_broken(tables, work, trip)
    if tables.pull != NONE:
        return True
    return bool(works and (unchanged or _pull_outs(work, events) <= group.pull_outs))


@inlined
def _pull_outs(work: Workspace, events: int) -> int:
    count = 0
    for trip in work.events[:events]:
        count += not stays_out(work, trip)
    return count


@inlined
def _is_broken(tables: VehicleTables, work: Workspace, trip: Records) -> bool:
    if trip.previous == NONE:
        return bool(tables.nodes[trip.node].tied)
    return _link_cost(tables, work.events[trip.previous], trip, False, 0) >= _BROKEN


@subroutine
def chain_trips(
    tables: VehicleTables, work: Workspace, index: int, size: int, usage: Floats
) -> tuple[int, int]:
    """Chain the first ``size`` trips of the workspace in a group, and count the broken links.

    Return the number of events, and the work done.
    """
    group = tables.groups[index]
    events = _list_events(tables, work, group, size)
    done = 8 * events
    price = 0 if _keep_blocks(tables, work, group, events) else _PULL_OUT
    for trip in work.events[: events * tables.thinning]:
        price = price if trip.own else _THINNING_PULL_OUT
    while price:
        done += 2 * _beam_search(tables, work, group, events, price)
        settled = price != _PULL_OUT or not (tables.minutes and tables.caps_pull_outs)
        price = 0 if settled or _pull_outs(work, events) <= group.pull_outs else _ANY_WAIT
    for trip in work.events[:events]:
        usage[BROKEN_LINKS] += _is_broken(tables, work, trip)
    return events, done
