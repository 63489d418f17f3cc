"""``apply``: make a planner's changes or plan file, score it, and name the limits broken."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gtfs_sync.api.inputs import DemandLike, Inputs
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.api.own_plans import OwnPlans, PlanLike, stored_plan, with_own_changes
from gtfs_sync.api.result import Result
from gtfs_sync.api.revising import revise
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.loads import warn_of_full_trips
from gtfs_sync.feed.reading import FeedLike
from gtfs_sync.importers.plans.matching import Unmatched
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.wording import counted


@dataclass(frozen=True, eq=False)
class AppliedResult(Result):
    """The result of a planner's own changes or plan file, with any retiming around them.

    ``unmatched`` is what the plan file has and the feed lacks.
    """

    unmatched: tuple[Unmatched, ...] = ()

    @classmethod
    def of(cls, own: OwnPlans) -> "AppliedResult":
        """Return the feed under these plans, with each night's figures."""
        inputs, settings = own.inputs, own.settings
        result = revise(inputs, settings, own.tasks, own.planned)
        each = zip(result.nights, own.blocks_redone, strict=True)
        nights = tuple(replace(night, blocks_redone=redone) for night, redone in each)
        full = [(night.night, night.full_trips) for night in nights]
        warn_of_full_trips(full, settings, inputs.modelled)
        warnings = (*own.warnings, *result.warnings)
        return cls(
            nights,
            result.feed,
            settings,
            inputs,
            own.unmatched,
            warnings=warnings,
            changes=own.changes,
        )

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync apply``."""
        return super().to_dict() | {"unmatched": [own.to_dict() for own in self.unmatched]}

    def _why_unchanged(self) -> str:
        return "Riders gain nothing: the plan changes no trip."

    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        lines, notes = super()._caption()
        unmatched = f"Not in this feed: {counted(len(self.unmatched), 'part')} of the plan."
        return [*lines, *[unmatched] * bool(self.unmatched)], notes

    def _describe_night(self, night: NightResult) -> dict[str, object]:
        return night.to_dict() | {
            "limits_broken": night.limits_broken,
            "blocks_redone": night.blocks_redone,
        }


def apply(
    feed: FeedLike,
    plan: "PlanLike | Settings | None" = None,
    settings: Settings | None = None,
    *,
    changes: Sequence[str] | None = None,
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
) -> AppliedResult:
    """Make changes, or apply a plan file, and score the result. Its ``write`` saves the feed.

    What breaks a limit is applied all the same, and each night's ``limits_broken`` names it.

    Parameters
    ----------
    feed
        As for ``optimize``. With a plan, the feed that it was made for or a later release.
    plan
        The path of a file from ``Result.write_plan``. Without one, the settings may stand here.
    settings
        The costs and limits by which it is scored; by default, those in the file. The window, the
        dates, ``timed_transfers`` and ``write_blocks`` are always the file's, if there is one.
    changes
        Texts such as ``"N6 every 30"``, in place of those of the settings. They are made in order,
        on top of any plan file.
    demand
        A demand file or frame. Without one, demand is estimated.
    other_feeds
        Feeds of a railway, a ferry or a neighbour. Their trips carry riders, and never move.

    Raises
    ------
    GtfsSyncError
        With the line and the cause of a mistake in the file, or with a change that cannot be made.
    """
    if isinstance(plan, Settings):  # as every other function takes them
        plan, settings = None, plan
    if plan is None:
        settings = with_own_changes(settings or Settings(), changes)
        if not settings.changes:
            raise GtfsSyncError(
                'there is nothing to apply: give a plan, or a change such as "N6 every 30"'
            )
        own = OwnPlans.none(Inputs.open(feed, settings, demand, other_feeds), settings)
    else:
        stored = stored_plan(plan)
        written = {
            key: getattr(stored.settings, key) for key in ("timed_transfers", "write_blocks")
        }
        settings = with_own_changes(replace(settings or stored.settings, **written), changes)
        own = OwnPlans.of_file(feed, stored, settings, demand, other_feeds)
    return AppliedResult.of(own.with_changes())
