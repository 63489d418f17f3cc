"""Planning day types that share routes, as one task that can run on any machine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gtfs_sync.optimizer.joint.problem import JointProblem
from gtfs_sync.optimizer.joint.search import search_together
from gtfs_sync.optimizer.joint.sharing import share_lines
from gtfs_sync.optimizer.night_solution import NightSolution
from gtfs_sync.optimizer.planning import Task
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.parallel.threads import in_parallel


class JointSolution(NamedTuple):
    """The plan of each night of a ``JointTask``."""

    nights: tuple[NightSolution, ...]

    @property
    def objective(self) -> float:
        """The sum of their objectives."""
        return sum(night.objective for night in self.nights)


@dataclass(frozen=True, eq=False)
class JointTask:
    """One search of several nights. A line that they share is owned by the first that has it.

    ``starts`` has what the nights that were searched alone found for their lines.
    """

    tasks: Sequence[Task]
    starts: Sequence[Solution | None]

    def starting_from(self, earlier: JointSolution) -> "JointTask":
        """Return the task itself, which has its start."""
        return self

    def run(self, control: RunControl) -> JointSolution:
        """Optimize the nights together."""
        spaces = [DecisionSpace(task.night, task.settings, task.chosen) for task in self.tasks]
        lines = share_lines(spaces)
        problems = in_parallel(
            lambda own: own[0].problem(own[0].settings, own[1]),
            list(zip(self.tasks, spaces, strict=True)),
        )
        joint = JointProblem.of(problems, lines)
        results = search_together(joint, joint.from_owners(self.starts), control)
        each = list(zip(self.tasks, joint.problems, results, strict=True))
        return JointSolution(tuple(in_parallel(lambda own: own[0].describe(*own[1:]), each)))
