"""A plan leaves hardly more riders unserved than the published timetable does."""

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.rider_limits import UNSERVED, RiderCountLimit


class UnservedLimit(RiderCountLimit):
    """As many riders may lose their journey as may lose a last connection.

    Today's riders nearly all have one, so no new journey can make up for one that is lost.
    """

    measure, weight, message = UNSERVED, 2.0, "the cap on unserved riders"

    @classmethod
    def of(cls, problem: Problem) -> list["UnservedLimit"]:
        """Return it unless the planner asks for a cut."""
        return [] if problem.settings.cuts_service else [cls(problem)]

    def share(self, evaluation: TimetableEvaluation) -> tuple[float, float]:
        """Return the share of riders who are unserved beyond today's, and the most that may be."""
        settings = self.problem.settings
        more = evaluation.score.stranded_share - self.problem.published.score.stranded_share
        return more, settings.service.lost_connection_share * settings.riders_follow_service
