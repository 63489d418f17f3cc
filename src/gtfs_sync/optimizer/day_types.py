"""Planning a feed's day types: the common ones are searched in turn, and the rare ones checked.

The first day type that has a route's published timetable gives it its new times. Later ones take
those where their limits allow, and else keep the route as published.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from threading import Event

import numpy as np

from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan, Plan
from gtfs_sync.model.route_timetables import RouteTimetable, route_timetables, trip_digests
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.movable import RouteKeys, fixed_reasons
from gtfs_sync.optimizer.route_choice import choose_routes
from gtfs_sync.optimizer.solve import SolveResult, Task
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.parallel.runner import Runner
from gtfs_sync.vehicles.blocks import chains

log = logging.getLogger(__name__)

RARE = 1 / 8
"""A day type is rare if it has under this share of the dates of the commonest that may change."""

_TOTAL_EFFORT = 2.5  # all day types together, as a multiple of the effort for a single one


def are_searched(nights: Sequence[Night], settings: Sequence[Settings]) -> list[bool]:
    """Return which day types get a search. A rare one does only where it takes no shared times."""
    each = zip(nights, settings, strict=True)
    dates = [len(night.dates) * (None in fixed_reasons(night, own).values()) for night, own in each]
    least = RARE * max(dates) * _share_times(settings[0])
    return [bool(own) and own >= least for own in dates]


def with_chosen_routes(tasks: Sequence[Task], stop: Event | None) -> list[Task]:
    """Return the tasks with the routes that ``max_changes`` lets change on all of them."""
    settings = tasks[0].settings
    if (most := settings.max_changes) is None:
        return list(tasks)
    chosen: RouteKeys | None = None
    if len({own.route for task in tasks for own in _movable_timetables(task)}) > most:
        problems = (task.problem() for task in tasks if task.searched and most)
        chosen = choose_routes(
            list(problems), most, RunControl(settings.effort, stop=stop or Event())
        )
    return [replace(task, chosen=chosen) for task in tasks]


def plan_day_types(
    tasks: Sequence[Task],
    progress: Callable[[float], None] | None,
    stop: Event | None,
    executor: Executor | None,
) -> tuple[list[SolveResult], list[list[int]]]:
    """Return the plan of each task, and the groups of them that share a route's timetable.

    The tasks come with the most dates first. Those that wait for no other run side by side.
    """
    owners, turns = _owners(tasks), list[int]()
    for index, own in enumerate(owners):
        turns.append(max((turns[owner] + 1 for owner in own.values() if owner != index), default=0))
    dates = np.array([max(1, len(task.night.dates)) for task in tasks])
    shares = dates / dates.sum()
    efforts = np.minimum(1, _TOTAL_EFFORT * shares)
    limit, found, done = tasks[0].settings.time_limit, dict[int, SolveResult](), 0.0
    for turn in range(max(turns) + 1):
        due = [index for index, own in enumerate(turns) if own == turn]
        part = float(shares[due].sum())

        def report(share: float, done: float = done, part: float = part) -> None:
            if progress:
                progress(min(1.0, round(done + part * share, 9)))

        inheriting = (_inheriting(tasks, index, owners[index], found) for index in due)
        jobs = [
            task.as_job(float(efforts[index]), float(shares[index]) / part)
            for index, task in zip(due, inheriting, strict=True)
        ]
        # Once stopped, a job only checks its start. On a cluster it would hear the signal late.
        where = None if stop and stop.is_set() else executor
        results = Runner(jobs, limit and limit * part, report, stop).run(where)
        found, done = found | dict(zip(due, results, strict=True)), done + part
    for index, result in found.items():
        if result.yielded and set(owners[index].values()) - {index}:
            date = tasks[index].night.date
            log.warning("the rules need a timetable for each day type: %s has its own", date)
    pairs = [(index, owner) for index, own in enumerate(owners) for owner in own.values()]
    group = chains(len(tasks), *np.array(pairs, dtype=np.int64).reshape(-1, 2).T)
    groups = [np.flatnonzero(group == own).tolist() for own in np.unique(group)]
    return [found[index] for index in range(len(tasks))], groups


def _share_times(settings: Settings) -> bool:
    return settings.standards and settings.service.one_timetable


def _movable_timetables(task: Task) -> set[RouteTimetable]:
    reasons = fixed_reasons(task.night, task.settings, task.chosen)
    routes = {task.night.network.route_of(line).key for line, why in reasons.items() if not why}
    timetables = route_timetables(task.night) if routes else {}
    return {timetables[route] for route in routes}


def _owners(tasks: Sequence[Task]) -> list[dict[tuple[str, str], int]]:
    """Return for each task, by route, the first task that has the same published timetable."""
    if not (_share_times(tasks[0].settings) and tasks[1:]):
        return [{} for _ in tasks]
    first: dict[RouteTimetable, int] = {}
    return [
        {own.route: first.setdefault(own, index) for own in sorted(_movable_timetables(task))}
        for index, task in enumerate(tasks)
    ]


def _inheriting(
    tasks: Sequence[Task],
    index: int,
    owners: dict[tuple[str, str], int],
    found: dict[int, SolveResult],
) -> Task:
    """Return a task with the times that earlier day types have given to its routes."""
    night, lines, given = tasks[index].night, list[LinePlan](), set[int]()
    routes = defaultdict(list)
    for line in np.unique(night.inside.line).tolist():
        routes[night.network.route_of(line).key].append(line)
    for route, owner in owners.items():
        if owner != index:
            given.update(routes[route])
            theirs = found[owner].plan.without_blocks().lines
            changed = [own for own in theirs if night.network.route_of(own.line).key == route]
            lines += _on_night(changed, tasks[owner].night, night, routes[route])
    return replace(tasks[index], start=Plan(tuple(lines)), given=frozenset(given))


def _on_night(
    plans: Sequence[LinePlan], old: Night, new: Night, lines: Sequence[int]
) -> list[LinePlan]:
    """Return a route's plans for its ``lines`` of another night, if those have the same trips."""
    if not plans:
        return []
    trips = {line: _trips_by_digest(new, line) for line in lines}
    moved = []
    for plan in plans:
        was, digests = _trips_by_digest(old, plan.line)
        if (line := next((own for own in trips if trips[own][1] == digests), None)) is None:
            return []
        now = dict(zip(was, trips.pop(line)[0], strict=True))
        copies = tuple(replace(trip, source=now[trip.source]) for trip in plan.trips)
        moved.append(replace(plan, line=line, trips=copies))
    return moved


def _trips_by_digest(night: Night, line: int) -> tuple[list[int], list[bytes]]:
    timetable = night.timetable
    trips = np.flatnonzero((timetable.line == line) & timetable.starts_in(night.window))
    pairs = sorted(zip(trip_digests(night, timetable.take(trips)), trips.tolist(), strict=True))
    return [trip for _, trip in pairs], [digest for digest, _ in pairs]
