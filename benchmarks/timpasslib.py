"""Our search on TimPassLib (Schiewe, Goerigk and Lindner, 2023), scored by the library's rules.

A periodic instance is unrolled into a long window with every activity at its lower bound. Riders
wait at home for free, so each pays for the best journey of the period. Holding stands for the
slack in the wait activities; drives are never stretched.
"""

import argparse
import datetime
import statistics
import time
from pathlib import Path

import numpy as np

from benchmarks.tables import data_folder, table
from benchmarks.timpasslib_checker import Activity, Instance, objective, read_instance
from gtfs_sync.model.arrays import Ints, offsets
from gtfs_sync.model.costs import Costs
from gtfs_sync.model.demand import Demand, Place
from gtfs_sync.model.network import Footpaths, Line, Network, Route, Stops
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.window import Window
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.solve import build_problem, solve
from gtfs_sync.parallel.control import RunControl

# The best known value, and that of LinTim 2021.10's MATCH heuristic (November 2026).
RECORDS = {
    "toy_2": (19_114, 19_226),
    "grid": (48_827, 50_087),
    "regional": (1_827_124, 2_068_934),
    "Erding_NDP_S020": (12_228_304, 12_287_664),
}
SEEDS = 8
_JOURNEY_MINUTES = 180  # service goes on for this long after the last rider sets out

Run = list[Activity]


def _ints(values: object) -> Ints:
    return np.array(values, dtype=np.int32)


def _runs(instance: Instance) -> dict[tuple[str, str], list[Run]]:
    """Return each line's repetitions in order, as chains of drive and wait activities."""
    onward = {a.tail: a for a in instance.activities if a.kind in ("drive", "wait")}
    firsts = onward.keys() - {activity.head for activity in onward.values()}
    lines: dict[tuple[str, str], list[Run]] = {}
    for first in sorted(firsts, key=lambda event: instance.events[event][2:]):
        run = [onward[first]]
        while run[-1].head in onward:
            run.append(onward[run[-1].head])
        lines.setdefault(instance.events[first].line, []).append(run)
    return lines


def _night(instance: Instance, lines: list[list[Run]], riders_from: int) -> Night:
    ids = tuple(sorted({event.stop for event in instance.events.values()}))
    # Stops in one place would let any bus take any trip, and counting the buses would take long.
    apart, each = np.arange(len(ids)) / 10, np.arange(len(ids) + 1, dtype=np.int32)
    stops = Stops(ids, ids, apart, apart, np.full(len(ids), -1, dtype=np.int32))
    names = [instance.events[runs[0][0].tail].line for runs in lines]
    routes = sorted({name for name, _ in names})
    network = Network(
        stops,
        tuple(map(Route, routes)),
        tuple(Line(routes.index(name), int(direction == "<")) for name, direction in names),
        Footpaths(each, each[:-1], np.zeros(len(ids), dtype=np.int32)),
    )
    end, trips = riders_from + instance.period + _JOURNEY_MINUTES, []
    for line, (run, *_) in enumerate(lines):
        called = [
            stops.index[instance.events[e].stop] for e in (run[0].tail, *(a.head for a in run[::2]))
        ]
        elapsed = np.cumsum([0, 0, *(activity.lower for activity in run), 0])
        # Each line starts as early as its trips can matter, on the same minutes past the hour.
        first = (riders_from - elapsed[-1] - instance.period) // instance.period * instance.period
        for start in range(first, end, instance.period // len(lines[line])):
            trips.append((line, called, 60 * (start + elapsed)))
    calls = np.concatenate([times for _, _, times in trips])
    timetable = Timetable(
        offsets(_ints([len(called) for _, called, _ in trips])),
        *[_ints([line for line, _, _ in trips])] * 2,
        _ints(range(len(trips))),
        _ints([NO_BLOCK] * len(trips)),
        _ints([stop for _, called, _ in trips for stop in called]),
        _ints(calls[::2]),
        _ints(calls[1::2]),
        *[np.ones(len(calls) // 2, dtype=bool)] * 2,
    )
    margin = 60 * instance.period
    window = Window(int(timetable.start.min()) - margin, 60 * end + margin)
    date = datetime.date(2000, 1, 1)
    return Night(date, (date,), window, network, timetable, timetable.take(_ints([])))


def _problem(instance: Instance, lines: list[list[Run]], seed: int) -> Problem:
    riders_from = 12 * 60
    night = _night(instance, lines, riders_from)
    stops, (origins, ends, customers) = night.network.stops, zip(*instance.demand, strict=True)
    instant = _ints([60 * riders_from] * len(origins))
    demand = Demand(
        tuple(Place(stop, (stop,)) for stop in stops.ids),
        _ints([stops.index[stop] for stop in origins]),
        _ints([stops.index[stop] for stop in ends]),
        np.array(customers),
        instant,
        instant,
    )
    (change,) = {a.lower for a in instance.activities if a.kind == "change"}
    costs = Costs(
        stand=1,
        wait=1,
        transfer=instance.change_penalty,
        stranded=600,
        bus=0,
        buffer_seconds=60 * change,
        first_wait_share=0,
        legs=6,
    )
    settings = Settings(
        window=night.window,
        seed=seed,
        frequencies="keep",
        budget="priced",
        costs=costs,
        robust=False,
        expected=False,
        riders_follow_service=False,
        timed_transfer_stops=(),
        standards=False,
        uneven=False,
    )
    decisions = DecisionSpace(night, settings)
    (slack,) = {a.upper - a.lower for a in instance.activities if a.kind == "wait"}
    decisions.hold_limit = decisions.hold_limit.clip(max=slack)
    return build_problem(night, demand, settings, decisions)


def timetable_for(instance: Instance, seed: int = 0, effort: float = 1.0) -> dict[str, int]:
    """Return the minute of every event, as the search plans it."""
    lines = list(_runs(instance).values())
    problem = _problem(instance, lines, seed)
    planned = solve(problem, RunControl(effort)).plan.timetable(problem.night)
    times = {}
    for line, runs in enumerate(lines):
        for run, trip in zip(runs, np.flatnonzero(planned.line == line).tolist(), strict=False):
            calls = planned.calls(trip)
            seconds = np.stack([planned.arrival[calls], planned.departure[calls]], axis=1).ravel()
            events = [run[0].tail, *(activity.head for activity in run)]
            minutes = (seconds[1:-1] // 60 % instance.period).tolist()
            times |= dict(zip(events, minutes, strict=True))
    return times


def write_timetable(times: dict[str, int], path: Path) -> None:
    """Write the minute of each event, in the form of the library's own files."""
    rows = (f"{event}; {times[event]}" for event in sorted(times, key=int))
    path.write_text("\n".join(["# event_id; time", *rows, ""]), encoding="utf-8")


def report(data: Path, folder: Path | None = None) -> str:
    """Return the table of all four instances, and write each best timetable into a folder."""
    rows = []
    for name, (best_known, match) in RECORDS.items():
        instance, began = read_instance(data / "timpasslib" / name), time.monotonic()
        timetables = [timetable_for(instance, seed) for seed in range(SEEDS)]
        values = [objective(instance, times) for times in timetables]
        if folder:
            write_timetable(timetables[values.index(min(values))], folder / f"{name}.csv")
        seconds, median = (time.monotonic() - began) / SEEDS, statistics.median(values)
        figures = (
            f"{value:,.0f}" for value in (min(values), median, max(values), best_known, match)
        )
        rows.append([name, *figures, f"{min(values) / best_known - 1:+.2%}", f"{seconds:.0f}"])
    columns = ("Ours, best", "Median", "Worst", "Best known", "MATCH", "Over best known", "Seconds")
    return table(["Instance", *columns], rows)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.timpasslib")
    parser.add_argument("--write", type=Path, metavar="DIR", help="for the best timetables")
    folder, data = parser.parse_args().write, data_folder()
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    print(report(data, folder))


if __name__ == "__main__":
    main()
