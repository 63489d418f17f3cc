"""Sorting the movable routes into groups that share buses, and laying out their tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gtfs_sync.model.arrays import Flags, Longs, table
from gtfs_sync.model.timetable import NO_BLOCK
from gtfs_sync.model.trip_ends import UNKNOWN, TripEnds
from gtfs_sync.model.window import LONGEST_IDLE
from gtfs_sync.vehicles.blocks import adjoining_trips, block_links, busy_until, chains, find_pieces
from gtfs_sync.vehicles.chaining import CHILD
from gtfs_sync.vehicles.counting import SCRATCH_ROWS
from gtfs_sync.vehicles.deadheads import UNREACHABLE, deadhead_seconds
from gtfs_sync.vehicles.inference import COUNTS
from gtfs_sync.vehicles.layers import FixedEnd, GroupShare, LayerCutter
from gtfs_sync.vehicles.tables import NONE, TRIP, Group, Layer, Node, VehicleTables, Workspace
from gtfs_sync.vehicles.usage import FEWEST, PULL_OUTS, VehicleModel

_SMALL_NETWORK = 80  # movable trips, up to which all routes that meet at a terminal form one group
_BEAM_WORK, _BEAM_WIDTHS = 8000, (3, 24)  # the width is this over a group's trips times its buses


def find_groups(model: VehicleModel, trips: TripEnds, movable: Flags) -> Longs:
    """Return the group of each route, or ``NONE`` for a route without a movable trip.

    Routes are joined if they have one name or share a block. In a small network, so are those whose
    inferred blocks could change from one to the other. In a larger one the search makes no new
    handover between two routes, though the exact count credits one that arises.
    """
    fleet, own = model.fleets.of_route, trips[movable]
    routes, size = own.route.astype(np.int64), len(fleet)
    name = np.unique(fleet * size + model.terminals.name, return_inverse=True)[1]
    blocked = own.block != NO_BLOCK
    pairs = [(routes, size + name[routes]), (routes[blocked], 2 * size + own.block[blocked])]
    if 0 < len(inferred := own[model.is_inferred(own)]) <= _SMALL_NETWORK:
        keys = model.terminals.keys(inferred)
        a, b = (
            inferred.route[side]
            for side in np.nonzero(model.terminals.deadheads(*keys) < UNREACHABLE)
        )
        pairs.append((a[fleet[a] == fleet[b]], b[fleet[a] == fleet[b]]))
    joined = chains(
        2 * size + int(own.block.max(initial=0)) + 1, *map(np.concatenate, zip(*pairs, strict=True))
    )
    group = np.full(size, NONE)
    group[routes] = np.unique(joined[routes], return_inverse=True)[1]
    return group


def build_vehicle_tables(
    model: VehicleModel, trips: TripEnds, movable: Flags, group_of: Longs, columns: Sequence[int]
) -> VehicleTables:
    """Return the tables of the published ``trips``, with a layer for each of these columns."""
    settings, window = model.settings, model.night.window
    builder = _Builder(model, trips, movable, group_of)
    shares = builder.cut_layers(columns)
    groups = [
        builder.add_group(index, shares) for index in range(int(group_of.max(initial=NONE)) + 1)
    ]
    return VehicleTables(
        groups=table(groups, Group._fields),
        nodes=builder.nodes,
        anchors=np.array(builder.anchors, dtype=np.int64),
        stop_links=table(builder.stop_links, ("deadhead", "shortest")),
        layers=table(builder.layers, Layer._fields),
        fixed_ends=table(builder.fixed_ends, FixedEnd._fields),
        terminal_links=np.array(builder.terminal_links, dtype=np.int32),
        layover=int(settings.layover_seconds),
        recovery_share=float(settings.recovery_share),
        thinning=bool(settings.fewer_buses),
        caps_pull_outs=settings.hours is None,
        depot_run=model.depot_run,
        short_piece=model.short_piece,
        pull=round(60 * settings.pull_minutes) if settings.keep_blocks else NONE,
        first_minute=window.core.start - window.start,
        minutes=len(model.minutes),
    )


def make_workspace(tables: VehicleTables, trips: int) -> Workspace:
    """Return memory for groups of at most so many planned trips."""
    groups, layers = tables.groups, tables.layers
    events = trips + int((groups["end_anchor"] - groups["first_anchor"]).max(initial=0))
    width, blocks = int(groups["width"].max(initial=1)), int(groups["blocks"].max(initial=0))
    ends = trips + int((layers["end"] - layers["first"]).max(initial=0))
    return Workspace(
        trips=np.zeros(trips, dtype=TRIP),
        events=np.zeros(events + 1, dtype=TRIP),
        children=np.zeros(width + 1, dtype=CHILD),
        states=np.zeros((2, width, 2 * blocks + trips + 3), dtype=np.int64),
        history=np.zeros((events, width, 2), dtype=np.int32),
        scratch=np.zeros((SCRATCH_ROWS, max(ends, blocks)), dtype=np.int64),
    )


class _Builder:
    """Collects the rows of the tables, group by group."""

    def __init__(
        self, model: VehicleModel, trips: TripEnds, movable: Flags, group_of: Longs
    ) -> None:
        self._model, self._trips, window = model, trips, model.night.window
        self._owner = np.where(trips.route == UNKNOWN, NONE, group_of[trips.route])
        self._mover = np.where(movable, self._owner, NONE)
        in_window = (trips.start >= window.start) & (trips.start < window.end)
        self._may_anchor = (in_window & ~movable) | adjoining_trips(trips, window)
        self.anchors: list[int] = []
        self.stop_links: list[tuple[int, int]] = []
        self.layers: list[Layer] = []
        self.fixed_ends: list[FixedEnd] = []
        self.terminal_links: list[int] = []
        nodes = self.nodes = table(np.zeros((len(trips), len(Node._fields))), Node._fields)
        nodes["start"], nodes["end"] = trips.start - window.start, trips.end - window.start
        nodes["lead"], nodes["trail"] = trips.lead, busy_until(trips) - trips.end
        nodes["fixed"], nodes["inferred"] = ~movable, model.is_inferred(trips)
        nodes["home"] = nodes["follows"] = NONE
        links = block_links(trips)
        nodes["follows"][links.after], nodes["published_gap"][links.after] = links.before, links.gap
        pieces = find_pieces(trips, links)
        nodes["pulls_in"] = ~np.isin(np.arange(len(trips)), links.before)
        before, after = trips.start < window.start, trips.start >= window.end
        nodes["out_before"] = (trips.start - pieces.start[pieces.of_trip]) * before
        nodes["out_after"] = (pieces.end[pieces.of_trip] - trips.end) * after
        self._add_ways(trips.starts_in(window), movable)
        links = links.where(movable[links.before] | movable[links.after])
        pairs = zip(
            trips.identity[links.before].tolist(), trips.identity[links.after].tolist(), strict=True
        )
        tied = links.where(np.array([pair in model.layover.tied for pair in pairs], dtype=bool))
        nodes["ties_next"][tied.before] = nodes["tied"][tied.after] = 1

    def _add_ways(self, inside: Flags, movable: Flags) -> None:
        route, seconds, longest = self._model.one_way(self._trips[inside])
        fixed = np.bincount(route, seconds * ~movable[inside])
        for name, own in (
            ("route", route),
            ("one_way", seconds),
            ("longest_way", longest[route]),
            ("fixed_one_way", fixed[route]),
        ):
            self.nodes[name][inside] = own

    def cut_layers(self, columns: Sequence[int]) -> dict[tuple[int, int], dict[int, GroupShare]]:
        """Return the groups' shares of each count, by its column and layover."""
        model, inferred = self._model, self.nodes["inferred"] > 0
        if not columns or (self._mover[inferred] == NONE).all():
            return {}
        graph = model.link_graph(self._trips[inferred])
        cutter = LayerCutter(graph, model.terminals, self._mover[inferred], self._owner[inferred])
        rested = [c == PULL_OUTS or COUNTS[(c - FEWEST) % len(COUNTS)].layover for c in columns]
        layovers = [model.settings.layover_seconds * own for own in rested]
        return {pair: cutter.cut(*pair) for pair in zip(columns, layovers, strict=True)}

    def add_group(self, index: int, shares: dict[tuple[int, int], dict[int, GroupShare]]) -> Group:
        """Add a group's rows to the other tables, and return its own."""
        trips, own = self._trips, np.flatnonzero(self._mover == index)
        first_anchor, first_layer = len(self.anchors), len(self.layers)
        self.nodes["route"][own] = np.unique(self.nodes["route"][own], return_inverse=True)[1]
        blocked = own[trips.block[own] != NO_BLOCK]
        anchors = np.flatnonzero(self._may_anchor & np.isin(trips.block, trips.block[blocked]))
        self.anchors += anchors.tolist()
        events = np.append(blocked, anchors)
        late, anchored, blocks = self._number_blocks(events, anchors)
        self._add_stop_links(events)
        if len(inferred := own[self.nodes["inferred"][own] > 0]):
            self._add_layers(inferred, {pair: cut[index] for pair, cut in shares.items()})
        return Group(
            fleet=int(self._model.fleets.of_route[trips.route[own[0]]]),
            first_anchor=first_anchor,
            end_anchor=len(self.anchors),
            late_buses=late,
            anchored_buses=anchored,
            blocks=blocks,
            pull_outs=len(events) - len(block_links(trips[events]).gap),
            shortest_trip=int((trips.end - trips.start)[own].min()),
            width=int(np.clip(_BEAM_WORK // max(1, len(events) * (blocks + late)), *_BEAM_WIDTHS)),
            first_layer=first_layer,
            end_layer=len(self.layers),
        )

    def _number_blocks(self, events: Longs, anchors: Longs) -> tuple[int, int, int]:
        block, window = self._trips.block, self._model.night.window
        early = set(block[anchors[self._trips.start[anchors] < window.start]].tolist())
        anchored = set(block[anchors].tolist())
        # In order of their first trips, since the feed's ids may differ between dates.
        order = sorted(
            dict.fromkeys(block[events].tolist()), key=lambda b: (b not in anchored, b in early)
        )
        number = {own: index for index, own in enumerate(order)}
        self.nodes["home"][events] = [number[own] for own in block[events].tolist()]
        return len(anchored - early), len(anchored), len(order)

    def _add_stop_links(self, events: Longs) -> None:
        ends, end = np.unique(self._trips.destination[events], return_inverse=True)
        starts, start = np.unique(self._trips.origin[events], return_inverse=True)
        self.nodes["from_stop"][events] = len(self.stop_links) + end * len(starts)
        self.nodes["to_stop"][events] = start
        a, b = np.repeat(ends, len(starts)), np.tile(starts, len(ends))
        deadheads = deadhead_seconds(self._model.night.network.stops, a, b).tolist()
        self.stop_links += zip(
            deadheads, self._model.layover.shortest_between(a, b).tolist(), strict=True
        )

    def _add_layers(self, own: Longs, shares: dict[tuple[int, int], GroupShare]) -> None:
        trips = self._trips[own]
        terminals = self._model.terminals
        zero = self._model.night.window.start
        keys = terminals.keys(trips)
        ends, starts = (
            np.union1d(
                keys[side],
                np.array([f.terminal for s in shares.values() for f in s[side]], dtype=np.int64),
            )
            for side in (0, 1)
        )

        def place(side: int, key: Any) -> Any:
            if side:
                return np.searchsorted(starts, key)
            return len(self.terminal_links) + np.searchsorted(ends, key) * len(starts)

        self.nodes["from_terminal"][own], self.nodes["to_terminal"][own] = (
            place(0, keys[0]),
            place(1, keys[1]),
        )
        for (column, layover), share in shares.items():
            bounds = [len(self.fixed_ends)]
            for side, fixed in enumerate(share):
                self.fixed_ends += [
                    FixedEnd(f.time - zero, place(side, f.terminal), f.longest_gap) for f in fixed
                ]
                bounds.append(len(self.fixed_ends))
            longest = LONGEST_IDLE if column == PULL_OUTS else UNREACHABLE
            self.layers.append(Layer(column, layover, longest, *bounds))
        seconds, a, b = terminals.deadheads(ends, starts), ends[:, None], starts[None, :]
        handed_over = np.where(a.astype(np.int32) == b.astype(np.int32), 0, UNREACHABLE)
        self.terminal_links += np.where((a < 0) | (b < 0), handed_over, seconds).ravel().tolist()
