"""From plans to the revised feed: each is applied, scored as written, and kept if it pays."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from gtfs_sync.api.inputs import Inputs
from gtfs_sync.api.night_result import NightResult, reasons_to_withdraw
from gtfs_sync.api.result import Result
from gtfs_sync.api.scoring import for_writing, score_night
from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.solve import SolveResult, Task

log = logging.getLogger(__name__)


def revise(
    inputs: Inputs,
    settings: Settings,
    tasks: Sequence[Task],
    planned: Sequence[SolveResult],
    groups: Sequence[Sequence[int]] = (),
) -> Result:
    """Return the feed under the plans that riders can count on, with each night's figures.

    The nights of each of the ``groups`` share routes, and their gain is tested as a whole.
    """
    result = _apply(inputs, settings, tasks, planned, {})
    if withdrawn := withdrawals(result.nights, groups, settings):
        kept = [
            for_writing(task, replace(own, plan=Plan())) if night in withdrawn else own
            for night, (task, own) in enumerate(zip(tasks, planned, strict=True))
        ]
        known = {night: own for night, own in enumerate(result.nights) if night not in withdrawn}
        result = _apply(inputs, settings, tasks, kept, known)
        nights = (
            replace(own, withdrawn=withdrawn[night]) if night in withdrawn else own
            for night, own in enumerate(result.nights)
        )
        result = replace(result, nights=tuple(nights))
    for warning in result.warnings:
        log.warning("%s", warning)
    return result


def withdrawals(
    nights: Sequence[NightResult], groups: Sequence[Sequence[int]], settings: Settings
) -> dict[int, str]:
    """Return the nights whose plan is not worth a change, each with the reason."""
    withdrawn: dict[int, str] = {}
    for group in groups:
        reasons = reasons_to_withdraw([nights[night] for night in group], settings)
        withdrawn |= {night: own for night, own in zip(group, reasons, strict=True) if own}
    return withdrawn


def _apply(
    inputs: Inputs,
    settings: Settings,
    tasks: Sequence[Task],
    planned: Sequence[SolveResult],
    known: dict[int, NightResult],
) -> Result:
    """Apply the plans, and score each night that is not ``known`` from the revised feed's text."""
    pairs, warnings = list(zip(tasks, planned, strict=True)), list[str]()
    feed = revise_feed(
        inputs.schedule,
        [(task.night, own.to_write) for task, own in pairs],
        [(task.night, own.to_write, own.connections) for task, own in pairs if own.connections],
        holds_at_timepoints=settings.standards and settings.service.holds_at_timepoints,
        version_suffix=settings.version_suffix,
        warn=warnings.append,
    )
    revised = None if feed is inputs.schedule.feed else inputs.schedule_of(feed, settings)

    def score(task: Task, own: SolveResult) -> NightResult:
        night = task.night
        written = night if revised is None else night_on(revised, night.window, night.date)
        return score_night(inputs, task, own, written, effort=1 / len(tasks))

    results = tuple(known.get(night) or score(*pair) for night, pair in enumerate(pairs))
    return Result(results, feed, settings, inputs, warnings=tuple(warnings))
