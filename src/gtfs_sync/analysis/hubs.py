"""Transfer places: stops within a walk of each other, with the line-to-line flows there."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from gtfs_sync.analysis.line_summary import LineKey, LineName, place_name
from gtfs_sync.analysis.transfers import (
    ConnectionEvent,
    TransferAnalysis,
    TransferPair,
    Use,
    min_transfer_time_of,
    name_in,
)


@dataclass(frozen=True)
class Traffic:
    """Riders who change, all their seconds of waiting, and how the vehicles meet."""

    riders: float
    waited: float
    meetings: tuple[ConnectionEvent, ...]

    @classmethod
    def total(cls, parts: Sequence["Traffic"]) -> "Traffic":
        """Add up."""
        meetings = tuple(meeting for part in parts for meeting in part.meetings)
        return cls(sum(p.riders for p in parts), sum(p.waited for p in parts), meetings)

    @property
    def wait(self) -> float | None:
        """The mean wait in minutes, if anyone changes."""
        return self.waited / self.riders / 60 if self.riders else None

    @property
    def made(self) -> int:
        """The number of connections made."""
        return sum(meeting.made for meeting in self.meetings)

    @property
    def missed(self) -> int:
        """The number of connections just missed."""
        return len(self.meetings) - self.made

    def to_dict(self) -> dict[str, object]:
        """Return the figures for JSON and CSV."""
        return {
            "riders": round(self.riders, 3),
            "wait_minutes": None if self.wait is None else round(self.wait, 2),
            "made": self.made,
            "just_missed": self.missed,
        }


@dataclass(frozen=True)
class Flow:
    """From one line to another at a hub, with its traffic in each version of the feed.

    The meetings are those between the two stops of ``movement``, which most riders use.
    """

    from_line: LineName
    to_line: LineName
    movement: TransferPair
    traffic: tuple[Traffic, ...]

    @property
    def riders(self) -> float:
        """The riders of all versions together."""
        return sum(traffic.riders for traffic in self.traffic)


@dataclass(frozen=True)
class Hub:
    """A transfer place, named and placed by its busiest stop. The busiest flows come first."""

    stop_id: str
    name: str
    longitude: float
    latitude: float
    flows: tuple[Flow, ...]

    @property
    def traffic(self) -> list[Traffic]:
        """All flows together, in each version."""
        sides = zip(*(flow.traffic for flow in self.flows), strict=True)
        return [Traffic.total(side) for side in sides]


def find_hubs(sides: Sequence[TransferAnalysis], most: int | None = None) -> list[Hub]:
    """Return the places where riders change in any of these versions, the busiest first."""
    riders: dict[TransferPair, float] = defaultdict(float)
    for side in sides:
        for movement, use in side.uses.items():
            riders[movement] += use.riders
    centre = _centres(sides, riders)
    grouped: dict[str, dict[tuple[LineKey, LineKey], list[TransferPair]]] = {}
    for movement in sorted(riders, key=lambda m: (-riders[m], m)):
        flows = grouped.setdefault(centre[movement.from_stop], {})
        flows.setdefault((movement.from_line, movement.to_line), []).append(movement)
    totals = {
        stop_id: sum(riders[movement] for flow in flows.values() for movement in flow)
        for stop_id, flows in grouped.items()
    }
    return [
        _hub(sides, stop_id, [_flow(sides, movements) for movements in grouped[stop_id].values()])
        for stop_id in sorted(totals, key=lambda stop_id: -totals[stop_id])[:most]
    ]


def _centres(
    sides: Sequence[TransferAnalysis], riders: dict[TransferPair, float]
) -> dict[str, str]:
    """Let the busiest stops, in turn, claim those of their station and those within a walk."""
    weight: dict[str, float] = defaultdict(float)
    for movement, count in riders.items():
        weight[movement.from_stop] += count
        weight[movement.to_stop] += count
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


def _flow(sides: Sequence[TransferAnalysis], movements: list[TransferPair]) -> Flow:
    main = movements[0]
    traffic = []
    for side in sides:
        uses = [side.uses.get(movement, Use()) for movement in movements]
        meetings = tuple(side.meetings(main, min_transfer_time_of(main, side, sides)))
        traffic.append(Traffic(sum(u.riders for u in uses), sum(u.waited for u in uses), meetings))
    from_line, to_line = (name_in(sides[::-1], line) for line in (main.from_line, main.to_line))
    return Flow(from_line, to_line, main, tuple(traffic))


def _hub(sides: Sequence[TransferAnalysis], stop_id: str, flows: list[Flow]) -> Hub:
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
