"""What hours buy and what a cut costs, against cutting all routes evenly; and kept blocks."""

import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.commands import DATES, night_of, optimize_city, run
from benchmarks.tables import table
from gtfs_sync import Settings
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.evaluation.expected import expected_saving
from gtfs_sync.model.plan import LinePlan, Plan, PlannedTrip
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.solve import build_problem
from gtfs_sync.vehicles.usage import PAID_SECONDS

CITIES = "nyc-bus-brooklyn", "austin-2018", "vilnius"
BUDGETS = "-8%", "0", "+8%"
CUTS = "-20%,-16%,-12%,-8%,-4%,-2%,-1%"


def round_trips(problem: Problem) -> Iterator[tuple[float, int, list[int]]]:
    """Yield each route's round trips, each after the share of them that goes up to and with it.

    They go in an order that spreads the gaps, and the first and the last trips stay. A round trip
    is a trip of the route's first line, and the next to start on each of its others.
    """
    timetable, decisions = problem.night.timetable, problem.decisions
    for route in np.unique(decisions.routes).tolist():
        out, *back = (decisions.lines[i].trips for i in np.flatnonzero(decisions.routes == route))
        inner, gone = out[1:-1], set[int]()
        order = np.argsort((np.arange(len(inner)) * 0.618 + 0.381 * route) % 1)
        for turn, trip in enumerate(inner[order].tolist(), 1):
            trips = [trip]
            for own in back:
                later = own[1:-1][timetable.start[own[1:-1]] >= timetable.end[trip]]
                trips += [other for other in later.tolist() if other not in gone][:1]
            gone.update(trips)
            yield (turn - 0.5) / len(out), route, trips


def even_cut(problem: Problem, share: float) -> Plan:
    """Return the plan in which all routes drop the same share of round trips, to save these hours.

    Its trips are chained anew as a search's are, but none is retimed.
    """
    today, dropped = problem.published.vehicles, set[int]()
    most = today.matrix[-1, PAID_SECONDS] - share * today.seconds_in_window[-1]
    for *_, trips in sorted(round_trips(problem)):
        dropped.update(trips)
        lines = tuple(
            LinePlan(
                own.line, tuple(PlannedTrip(t, 0) for t in own.trips.tolist() if t not in dropped)
            )
            for own in problem.decisions.lines
            if not dropped.isdisjoint(own.trips.tolist())
        )
        plan = problem.planner.with_blocks(Plan(lines))
        usage = problem.evaluator.vehicles.usage(plan.timetable(problem.night))
        if usage.matrix[-1, PAID_SECONDS] <= most:
            return plan
    raise ValueError(f"dropping every round trip does not save {share:.0%} of the hours")


def even_saving(data: Path, name: str, share: float = 0.08) -> float:
    """Return the expected saving of an even cut on a city's night, which is a loss."""
    settings = Settings(date=datetime.date.fromisoformat(DATES[name]), hours=f"{-share:%}")
    inputs = Inputs.open(data / f"feeds/{name}.zip", settings, data / f"demand/{name}-night.csv")
    night = inputs.nights[0]
    problem = build_problem(night, inputs.demand(night), settings)
    new = night.with_timetable(even_cut(problem, share).timetable(night))
    return expected_saving(night, new, problem.assumptions, settings).saving


def report(data: Path) -> str:
    """Return the saving under each budget with the hours that it changes, and with kept blocks."""
    rows = []
    for name in CITIES:
        runs = [optimize_city(data, name, f"--hours={own}") for own in BUDGETS]
        cells = [f"{own.saving:z.1%} ({own.night['hours']['share']:+z.1%})" for own in runs]
        kept = optimize_city(data, name, "--keep-blocks").saving
        rows.append([name, f"{even_saving(data, name):z.1%}", *cells, f"{kept:z.1%}"])
    budgets = (f"`--hours={own}`" for own in BUDGETS)
    return table(["Feed", "An even cut of 8%", *budgets, "`--keep-blocks`"], rows)


def break_even(data: Path) -> str:
    """Return the deepest of ``CUTS`` that leaves riders no worse off, and under no reading."""
    rows = []
    for name in (name for name in DATES if not name.startswith("santiago")):
        options = *night_of(data, name), f"--frontier={CUTS}", "--json"
        found = run("scenarios", data / f"feeds/{name}.zip", "--night", *options).json
        if found["break_even"]:
            rows.append([name, *_break_even_figures(found)])
    figures = "Cut", "Bus-hours a night", "Expected", "Worst reading"
    return table(["Feed", *figures, "Deepest cut that loses under no reading"], rows)


def _break_even_figures(found: dict[str, Any]) -> list[str]:
    points = {own["name"]: own for own in found["frontier"] if own.get("expected")}
    worst = {name: min(own["readings"].values()) for name, own in points.items()}
    name = found["break_even"]
    safe = (cut for cut, own in points.items() if min(worst[cut], own["expected"]["saving"]) >= 0)
    return [
        name.lstrip("-"),
        f"{-points[name]['hours_change']['change']:.0f}",
        f"{points[name]['expected']['saving']:.1%}",
        f"{worst[name]:.1%}",
        next(safe, "none").lstrip("-"),
    ]
