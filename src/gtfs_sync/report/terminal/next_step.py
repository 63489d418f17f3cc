"""The end of a summary: what the planner should do next."""

from pathlib import Path

from gtfs_sync.api.apply import AppliedResult
from gtfs_sync.api.result import Result
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.report.terminal.screen import Verbatim

_NOT_SEARCHED = StopReason.NO_RIDER_SERVED, StopReason.NO_MOVABLE_LINE, StopReason.CLOCK_CHANGE


def next_step(result: Result, report: Path | None, diff_command: str) -> list[str]:
    """Return a sentence, and after it ``diff_command`` if the report is still to be made."""
    if (advice := _advice(result)) is not None:
        return [advice] if advice else []
    if report:
        return [f"Open {report}, and have a scheduler read its timetables."]
    return ["To see the new timetables, make the report:", Verbatim(diff_command)]


def _advice(result: Result) -> str | None:
    """Return what to do: None for reading the report, and nothing where suggestions say it."""
    nights = result.nights
    if all(night.stopped == StopReason.CLOCK_CHANGE for night in nights):
        return "Choose another --date: a night when the clocks change is never retimed."
    if isinstance(result, AppliedResult):
        if result.unmatched:
            return "Check the parts of the plan that do not match this feed."
        if result.changes and all(night.stopped == StopReason.APPLIED for night in nights):
            if not result.changed:
                return "Try another --change: this one gives the times that are published."
            return "To retime the rest around this, give the same --change to optimize."
        if not (result.changed or result.changes):
            return "Give a trip in the plan file another time, and apply it again."
    if result.changed:
        return None
    if any(night.planned.cut_short for night in nights):
        return "Run it again with a longer --time-limit, or with none."
    if any(night.stopped == StopReason.INTERRUPTED for night in nights):
        return "Run it again to the end, or with a --time-limit."
    if all(night.stopped == StopReason.NO_MOVABLE_LINE for night in nights):
        return "See why with gtfs-sync inspect, which also suggests a window."
    if all(night.stopped in _NOT_SEARCHED for night in nights):
        return "Check the demand with gtfs-sync demand: no rider has a journey to improve."
    if result.settings.effort < 1 and result.settings.time_limit is None:
        return "Run it again with the full search: leave out --effort."
    if result.diagnosis and result.diagnosis.suggestions:
        return ""
    if result.inputs.estimated:
        return "Keep the timetable, or try again with your own counts (--demand)."
    return "Keep the timetable, or see what binds with gtfs-sync scenarios --limits."
