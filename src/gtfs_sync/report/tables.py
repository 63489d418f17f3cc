"""CSV output: the tables behind the report, and the row writer that ``scenarios`` uses too."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from gtfs_sync.analysis.line_summary import in_minutes
from gtfs_sync.api.diff import Comparison, NightChange
from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.importers.demand.sheets import escape
from gtfs_sync.model.window import clock
from gtfs_sync.report.folders import make_folder
from gtfs_sync.report.phrases import in_order, what_changed

CsvRow = dict[str, object]

_SIDES = ("before", "after")
_LINE = "route_id route direction heading"


def _both(names: str) -> str:
    return " ".join(f"{name}_{side}" for name in names.split() for side in _SIDES)


_COLUMNS = {
    "lines.csv": f"""{_LINE} changed {_both("trips headway_minutes first last")}
        least_shift_minutes most_shift_minutes trips_added trips_removed description""",
    "holds.csv": f"{_LINE} trip_id trip_start stop_id stop arrival departure added_minutes",
    "transfers.csv": f"""hub_stop_id hub from_route_id from_route from_direction from_heading
        to_route_id to_route to_direction to_heading
        {_both("riders wait_minutes made just_missed")}""",
    "od_pairs.csv": f"""origin origin_name destination destination_name riders {_both("cost")}
        cost_change {_both("stranded_share")}""",
    "blocks.csv": """feed block inferred trip_id route_id route start origin end destination
        in_window pull_out deadhead_minutes layover_minutes""",
}
FILES = tuple(_COLUMNS)


def write_tables(comparison: Comparison, folder: Path) -> None:
    """Write ``FILES`` into a folder. With no window, the last three have only a header."""
    sides = comparison.old, comparison.new
    trip_ids = [side.schedule.feed.table("trips.txt").strings("trip_id") for side in sides]
    makers: list[Callable[[NightChange], Iterator[CsvRow]]]
    makers = [_lines, partial(_holds, trip_ids=trip_ids[1]), _transfers, _pairs]
    makers.append(partial(_blocks, trip_ids=trip_ids))
    demand = comparison.inputs and comparison.inputs.demand_origin
    make_folder(folder)
    for (name, columns), rows in zip(_COLUMNS.items(), makers, strict=True):
        header = ["date", "dates", *columns.split(), *["demand"] * ("riders" in columns)]
        dated = (
            {"date": night.date, "dates": len(night.dates), "demand": demand} | row
            for night in comparison.featured
            for row in rows(night)
        )
        write_rows(folder / name, header, dated)


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Write the cells that the header names, blank where a row has none. No text is a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    for row in rows:
        cells = (row.get(column) for column in header)
        writer.writerow(escape(cell) if isinstance(cell, str) else cell for cell in cells)
    # Without the byte-order mark, Excel reads names in the machine's code page.
    write_atomically(path, text.getvalue().encode("utf-8-sig"))


def _by_side(figures: Iterable[Mapping[str, object]]) -> CsvRow:
    return {
        f"{name}_{side}": value
        for side, own in zip(_SIDES, figures, strict=True)
        for name, value in own.items()
    }


def _lines(night: NightChange) -> Iterator[CsvRow]:
    for line in in_order(night.lines):
        sides = (side.to_dict() if side else {"trips": 0} for side in (line.before, line.after))
        words = {
            "changed": "yes" if line.changed else "no",
            "description": "; ".join(what_changed(line)),
        }
        yield line.to_dict() | _by_side(sides) | words


def _holds(night: NightChange, trip_ids: list[str]) -> Iterator[CsvRow]:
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


def _transfers(night: NightChange) -> Iterator[CsvRow]:
    for hub in night.impact.hubs if night.impact else ():
        for flow in hub.flows:
            row: CsvRow = {"hub_stop_id": hub.stop_id, "hub": hub.name}
            for end, line in ("from", flow.from_line), ("to", flow.to_line):
                row |= {f"{end}_{key}": value for key, value in line.to_dict().items()}
            yield row | _by_side(stats.to_dict() for stats in flow.stats)


def _pairs(night: NightChange) -> Iterator[CsvRow]:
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
        } | _by_side({"cost": cost[s][pair], "stranded_share": unserved[s][pair]} for s in (0, 1))


def _blocks(night: NightChange, trip_ids: list[list[str]]) -> Iterator[CsvRow]:
    for side, ids, buses in zip(
        _SIDES, trip_ids, night.impact.buses if night.impact else (), strict=False
    ):
        for bus in buses:
            for trip in bus.trips:
                flags = {
                    "inferred": bus.inferred,
                    "in_window": trip.in_window,
                    "pull_out": trip.pull_out,
                }
                yield (
                    trip._asdict()
                    | {name: "yes" if flag else "no" for name, flag in flags.items()}
                    | {
                        "feed": side,
                        "block": bus.name,
                        "trip_id": ids[trip.row],
                        "start": _time(trip.start),
                        "end": _time(trip.end),
                        "deadhead_minutes": in_minutes(trip.deadhead),
                        "layover_minutes": in_minutes(trip.layover),
                    }
                )
