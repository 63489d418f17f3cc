"""Running the searches of all day types: some alone, then together those that share routes."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from threading import Event

from gtfs_sync.api.effort import allocate_effort
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.night import Night
from gtfs_sync.model.route_timetables import RouteTimetable
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.joint.sharing import movable_timetables, sharing_groups
from gtfs_sync.optimizer.joint_planning import JointTask
from gtfs_sync.optimizer.night_solution import NightSolution
from gtfs_sync.optimizer.planning import Task, chosen_routes
from gtfs_sync.optimizer.problem.movable import fixed_reasons
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.parallel.runner import Best, Job, Runner

log = logging.getLogger(__name__)

_JOINT_SHARE = 0.6  # of the progress and of a time limit, if any day types share a route
_OWN_SHARE = 0.5  # a night is first searched alone if it owns this share of its movable trips
_DATE_SHARE = 0.03  # and has this share of its group's dates, or leads the group


def search_task(inputs: Inputs, night: Night, settings: Settings) -> Task:
    """Return the task of a night. Where its demand is a sample, the search gets one of its own."""
    demand = inputs.demand(night)
    movable = night.dates and None in fixed_reasons(night, settings).values()
    second = inputs.demand.second_sample(night) if movable else None
    if second and not demand.is_sample:  # every draw of a small town has all of its pairs
        second = demand
    return Task(night, demand, settings, second_sample=second)


@dataclass(frozen=True)
class Scheduler:
    """Plans the nights of one call of ``optimize``, whose parameters these are."""

    progress: Callable[[float], None] | None
    stop: Event | None
    executor: Executor | None

    def plan(self, tasks: Sequence[Task]) -> tuple[list[NightSolution], list[list[int]]]:
        """Return each night's plan, and the groups of nights whose plans stand or fall together."""
        settings = tasks[0].settings
        chosen = chosen_routes(tasks, RunControl(settings.effort, stop=self.stop or Event()))
        tasks = [replace(task, chosen=chosen) for task in tasks]
        timetables = [movable_timetables(task.night, task.settings, chosen) for task in tasks]
        together = settings.standards and settings.service.one_timetable
        groups = _ordered(
            sharing_groups(timetables if together else [{}] * len(tasks)), tasks, timetables
        )
        joint = [group for group in groups if group[1:]]
        first = dict(sorted(own for g in groups for own in _searched_alone(g, tasks, timetables)))
        tied = {night for group in joint for night in group}
        starts = [_without_figures(own) if n in tied else own for n, own in enumerate(tasks)]
        split = 1 - _JOINT_SHARE * bool(joint)
        planned = self._alone(starts, first, (0.0, split))
        jobs = [
            Job(
                [
                    JointTask(
                        [tasks[n] for n in group],
                        [planned[n].solution if n in planned else None for n in group],
                    )
                ],
                settings.effort,
                len(group) / len(tied),
            )
            for group in joint
        ]
        found = self._runner(jobs, tasks, (split, 1.0)).try_each(self.executor) if jobs else []
        for group, answer in zip(joint, found, strict=True):
            if isinstance(answer, GtfsSyncError):
                log.warning(
                    "the rules need a timetable for each day type: with one for all, %s",
                    answer,
                )
                planned |= self._alone(tasks, dict.fromkeys(sorted(group), 1.0), (1.0, 1.0))
                groups = [own for own in groups if own != group] + [[night] for night in group]
            else:
                planned |= dict(zip(group, answer.nights, strict=True))
        return [planned[night] for night in range(len(tasks))], groups

    def _alone(
        self, tasks: Sequence[Task], owned: dict[int, float], span: tuple[float, float]
    ) -> dict[int, NightSolution]:
        """Search these nights, each with its share of its usual effort."""
        chosen = [tasks[night] for night in owned]
        allocations = allocate_effort(
            [task.night for task in chosen],
            chosen[0].settings,
            list(owned.values()),
            chosen[0].chosen,
        )
        jobs = [
            task.as_job(own.effort, own.time, own.warm_start_from)
            for task, own in zip(chosen, allocations, strict=True)
        ]
        return dict(zip(owned, self._runner(jobs, tasks, span).run(self.executor), strict=True))

    def _runner(
        self, jobs: Sequence[Job[Best]], tasks: Sequence[Task], span: tuple[float, float]
    ) -> Runner[Best]:
        """Return a runner whose jobs take this span of the progress and of a time limit."""
        (since, until), progress, limit = span, self.progress, tasks[0].settings.time_limit

        def report(done: float) -> None:
            if progress:
                progress(until if done >= 1 else since + (until - since) * done)

        return Runner(jobs, limit and limit * (until - since or 1), report, self.stop)


def _without_figures(task: Task) -> Task:
    """Return a task that scores its plan on the search's own sample, as it is only a start."""
    return replace(task, demand=task.searched, second_sample=None)


def _ordered(
    groups: list[list[int]], tasks: Sequence[Task], timetables: Sequence[dict[RouteTimetable, int]]
) -> list[list[int]]:
    """Put first in each group the night with most movable trips over all its dates."""

    def size(night: int) -> int:
        return len(tasks[night].night.dates) * sum(timetables[night].values())

    return [sorted(group, key=size, reverse=True) for group in groups]


def _searched_alone(
    group: list[int], tasks: Sequence[Task], timetables: Sequence[dict[RouteTimetable, int]]
) -> Iterator[tuple[int, float]]:
    """Yield the nights that are worth a search of their own, and their share of owned trips.

    A night owns the timetables that none before it in the group has.
    """
    seen, dates = set[RouteTimetable](), sum(len(tasks[night].night.dates) for night in group)
    for night in group:
        own, common = timetables[night], len(tasks[night].night.dates) >= _DATE_SHARE * dates
        owned = 1 - sum(own[known] for known in seen & own.keys()) / max(1, sum(own.values()))
        if night == group[0] or (common and owned >= _OWN_SHARE):
            yield night, owned
        seen.update(own)
