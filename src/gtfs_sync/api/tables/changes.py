"""The tables of what differs between two feeds, which the CSV files and the frames share."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from gtfs_sync.analysis.diff.lines import ADDED
from gtfs_sync.analysis.line_summary import in_minutes
from gtfs_sync.analysis.line_wording import in_order, what_changed
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import clock

if TYPE_CHECKING:
    from gtfs_sync.api.comparison import Comparison, NightChange

Row = dict[str, object]

_SIDES = ("before", "after")

_LINE = "route_id route direction heading"


def _both(names: str) -> str:
    return " ".join(f"{name}_{side}" for name in names.split() for side in _SIDES)


_COLUMNS = {
    "lines": f"""{_LINE} changed {_both("trips headway_minutes first last")}
        least_shift_minutes most_shift_minutes trips_added trips_removed description""",
    "trips": f"""{_LINE} change {_both("trip_id start end")} shift_minutes""",
    "holds": f"{_LINE} trip_id trip_start stop_id stop arrival departure added_minutes",
    "transfers": f"""hub_stop_id hub from_route_id from_route from_direction from_heading
        to_route_id to_route to_direction to_heading
        {_both("riders wait_minutes made just_missed")}""",
    "pairs": f"""origin origin_name destination destination_name riders {_both("cost")}
        cost_change {_both("stranded_share")}""",
    "blocks": """feed block inferred trip_id route_id route start origin end destination
        in_window pull_out deadhead_minutes layover_minutes""",
}
COLUMNS = {
    name: ["date", "dates", *columns.split(), *["demand"] * ("riders" in columns)]
    for name, columns in _COLUMNS.items()
}


def rows_of(comparison: "Comparison", table: str) -> Iterator[Row]:
    """Yield the rows of one of ``COLUMNS``. A row may have further keys, or lack some."""
    sides = comparison.old, comparison.new
    trip_ids = [side.schedule.feed.table("trips.txt").strings("trip_id") for side in sides]
    makers: dict[str, Callable[[NightChange], Iterator[Row]]] = {
        "lines": _lines,
        "trips": partial(_trips, trip_ids=trip_ids),
        "holds": partial(_holds, trip_ids=trip_ids[1]),
        "transfers": _transfers,
        "pairs": _pairs,
        "blocks": partial(_blocks, trip_ids=trip_ids),
    }
    return dated(comparison, makers[table])


def dated(
    comparison: "Comparison", rows: Callable[["NightChange"], Iterable[Row]]
) -> Iterator[Row]:
    """Yield the rows of each day type that changes, with its date and its kind of demand."""
    demand = comparison.inputs and comparison.inputs.demand_origin
    for night in comparison.featured:
        about = {"date": night.date, "dates": len(night.dates), "demand": demand}
        yield from (about | row for row in rows(night))


def by_side(figures: Iterable[Mapping[str, object]]) -> Row:
    return {
        f"{name}_{side}": value
        for side, own in zip(_SIDES, figures, strict=True)
        for name, value in own.items()
    }


def _lines(night: "NightChange") -> Iterator[Row]:
    for line in in_order(night.lines):
        sides = (side.to_dict() if side else {"trips": 0} for side in (line.before, line.after))
        yield line.to_dict() | by_side(sides) | {"description": "; ".join(what_changed(line))}


def _trips(night: "NightChange", trip_ids: list[list[str]]) -> Iterator[Row]:
    for line in in_order(night.lines):
        sides = zip((line.before, line.after), trip_ids, strict=True)
        old, new = ([*_trip_cells(side.trips, ids)] if side else [] for side, ids in sides)
        rows: list[tuple[dict[str, Any], dict[str, Any], str]]
        rows = [(old[trip], {}, "removed") for trip in line.removed.tolist()]
        for now, origin, same in zip(new, line.origin.tolist(), line.identical, strict=True):
            change = "added" if origin == ADDED else "same" if same else "retimed"
            rows.append(({} if origin == ADDED else old[origin], now, change))
        for was, now, change in sorted(rows, key=lambda row: (row[1] or row[0])["seconds"]):
            shift = in_minutes(now["seconds"] - was["seconds"]) if was and now else None
            yield (
                line.name.to_dict()
                | by_side((was, now))
                | {"change": change, "shift_minutes": shift}
            )


def _trip_cells(trips: Timetable, ids: list[str]) -> Iterator[dict[str, Any]]:
    for row, start, end in zip(trips.identity, trips.start.tolist(), trips.end, strict=True):
        yield {"trip_id": ids[row], "start": _time(start), "end": _time(end), "seconds": start}


def _holds(night: "NightChange", trip_ids: list[str]) -> Iterator[Row]:
    for line in in_order(night.lines):
        if line.after is None:
            continue
        trips = line.after.trips
        holds = {call: hold for hold in line.holds for call in hold.calls}
        for call, hold in sorted(holds.items()):
            yield line.name.to_dict() | {
                "trip_id": trip_ids[trips.identity[trips.trip[call]]],
                "trip_start": _time(trips.start[trips.trip[call]]),
                "stop_id": hold.stop_id,
                "stop": hold.stop,
                "arrival": _time(trips.arrival[call]),
                "departure": _time(trips.departure[call]),
                "added_minutes": in_minutes(hold.seconds),
            }


def _time(seconds: int) -> str:
    return f"{clock(seconds)}:{seconds % 60:02d}"


def _transfers(night: "NightChange") -> Iterator[Row]:
    for hub in night.impact.hubs if night.impact else ():
        for flow in hub.flows:
            row: Row = {"hub_stop_id": hub.stop_id, "hub": hub.name}
            for end, line in ("from", flow.from_line), ("to", flow.to_line):
                row |= {f"{end}_{key}": value for key, value in line.to_dict().items()}
            yield row | by_side(stats.to_dict() for stats in flow.stats)


def _pairs(night: "NightChange") -> Iterator[Row]:
    if night.impact is None:
        return
    pairs = night.impact.nominal_pairs
    cost, unserved = pairs.cost.round(3).tolist(), pairs.unserved.round(4).tolist()
    for pair in (-pairs.change * pairs.riders).argsort(kind="stable").tolist():
        yield {
            "origin": pairs.ids[pair][0],
            "origin_name": pairs.names[pair][0],
            "destination": pairs.ids[pair][1],
            "destination_name": pairs.names[pair][1],
            "riders": round(float(pairs.riders[pair]), 6),
            "cost_change": round(float(pairs.change[pair]), 3) + 0.0,
        } | by_side({"cost": cost[s][pair], "stranded_share": unserved[s][pair]} for s in (0, 1))


def _blocks(night: "NightChange", trip_ids: list[list[str]]) -> Iterator[Row]:
    for side, ids, buses in zip(
        _SIDES, trip_ids, night.impact.buses if night.impact else (), strict=False
    ):
        for bus in buses:
            for trip in bus.trips:
                yield (
                    trip._asdict()
                    | {
                        "feed": side,
                        "block": bus.name,
                        "inferred": bus.inferred,
                        "trip_id": ids[trip.row],
                        "start": _time(trip.start),
                        "end": _time(trip.end),
                        "deadhead_minutes": in_minutes(trip.deadhead),
                        "layover_minutes": in_minutes(trip.layover),
                    }
                )
