"""Hubs: groups of stops within a walk at which riders transfer, and their line-to-line flows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from gtfs_sync.analysis.line_summary import LineKey, LineName, place_name
from gtfs_sync.analysis.transfers import (
    ConnectionEvent,
    TransferAnalysis,
    TransferPair,
    TransferVolume,
    min_transfer_time_of,
    name_in,
)


@dataclass(frozen=True)
class TransferStats:
    """Transferring riders, their total wait in seconds, and the connection events."""

    riders: float
    total_wait: float
    events: tuple[ConnectionEvent, ...]

    @classmethod
    def total(cls, parts: Sequence["TransferStats"]) -> "TransferStats":
        """Return the sum of several flows' figures."""
        events = tuple(event for part in parts for event in part.events)
        return cls(sum(p.riders for p in parts), sum(p.total_wait for p in parts), events)

    @property
    def wait(self) -> float | None:
        """The mean wait in minutes, if anyone transfers."""
        return self.total_wait / self.riders / 60 if self.riders else None

    @property
    def made(self) -> int:
        """The number of connections made."""
        return sum(event.made for event in self.events)

    @property
    def missed(self) -> int:
        """The number of connections just missed."""
        return len(self.events) - self.made

    def to_dict(self) -> dict[str, object]:
        """Return the figures for JSON and CSV."""
        return {
            "riders": round(self.riders, 3),
            "wait_minutes": None if self.wait is None else round(self.wait, 2),
            "made": self.made,
            "just_missed": self.missed,
        }


@dataclass(frozen=True)
class TransferFlow:
    """The transfers from one line to another at a hub, with their figures on each side.

    The connection events are those of ``main_pair``, the two stops that most riders use.
    """

    from_line: LineName
    to_line: LineName
    main_pair: TransferPair
    stats: tuple[TransferStats, ...]

    @property
    def riders(self) -> float:
        """The riders of all sides together."""
        return sum(stats.riders for stats in self.stats)


@dataclass(frozen=True)
class Hub:
    """A transfer point, named and placed by its busiest stop. The busiest flows come first."""

    stop_id: str
    name: str
    longitude: float
    latitude: float
    flows: tuple[TransferFlow, ...]

    @property
    def stats(self) -> list[TransferStats]:
        """The figures of all flows together, on each side."""
        sides = zip(*(flow.stats for flow in self.flows), strict=True)
        return [TransferStats.total(side) for side in sides]


def find_hubs(sides: Sequence[TransferAnalysis], most: int | None = None) -> list[Hub]:
    """Return the hubs at which riders transfer on any of these sides, the busiest first."""
    riders: dict[TransferPair, float] = defaultdict(float)
    for side in sides:
        for pair, volume in side.volumes.items():
            riders[pair] += volume.riders
    centre = _centres(sides, riders)
    grouped: dict[str, dict[tuple[LineKey, LineKey], list[TransferPair]]] = {}
    for pair in sorted(riders, key=lambda p: (-riders[p], p)):
        flows = grouped.setdefault(centre[pair.from_stop], {})
        flows.setdefault((pair.from_line, pair.to_line), []).append(pair)
    totals = {
        stop_id: sum(riders[pair] for flow in flows.values() for pair in flow)
        for stop_id, flows in grouped.items()
    }
    return [
        _hub(sides, stop_id, [_flow(sides, pairs) for pairs in grouped[stop_id].values()])
        for stop_id in sorted(totals, key=lambda stop_id: -totals[stop_id])[:most]
    ]


def _centres(
    sides: Sequence[TransferAnalysis], riders: dict[TransferPair, float]
) -> dict[str, str]:
    """Map each stop to its hub's centre.

    The busiest stops, in turn, take the stops of their station and those within a walk.
    """
    weight: dict[str, float] = defaultdict(float)
    for pair, count in riders.items():
        weight[pair.from_stop] += count
        weight[pair.to_stop] += count
    centre: dict[str, str] = {}
    for stop_id in sorted(weight, key=lambda stop_id: (-weight[stop_id], stop_id)):
        if centre.setdefault(stop_id, stop_id) != stop_id:
            continue
        for network in (side.night.network for side in sides):
            stops, paths = network.stops, network.footpaths
            if (stop := stops.index.get(stop_id)) is not None:
                near = paths.to[paths.first[stop] : paths.first[stop + 1]].tolist()
                station = int(stops.station[stop])
                for other in near + (stops.members(station) if station >= 0 else []):
                    centre.setdefault(stops.ids[other], stop_id)
    return centre


def _flow(sides: Sequence[TransferAnalysis], pairs: list[TransferPair]) -> TransferFlow:
    main = pairs[0]
    stats = []
    for side in sides:
        volumes = [side.volumes.get(pair, TransferVolume()) for pair in pairs]
        events = tuple(side.connection_events(main, min_transfer_time_of(main, side, sides)))
        stats.append(
            TransferStats(
                sum(v.riders for v in volumes), sum(v.total_wait for v in volumes), events
            )
        )
    from_line, to_line = (name_in(sides[::-1], line) for line in (main.from_line, main.to_line))
    return TransferFlow(from_line, to_line, main, tuple(stats))


def _hub(sides: Sequence[TransferAnalysis], stop_id: str, flows: list[TransferFlow]) -> Hub:
    newest_first = (side.night.network.stops for side in reversed(sides))
    stops = next(own for own in newest_first if stop_id in own.index)
    stop = stops.index[stop_id]
    return Hub(
        stop_id,
        place_name(stops, stop),
        float(stops.longitude[stop]),
        float(stops.latitude[stop]),
        tuple(sorted(flows, key=lambda flow: -flow.riders)),
    )
