"""The third line of a summary: what the planner should do next."""

from pathlib import Path

from gtfs_sync.api.apply import AppliedResult
from gtfs_sync.api.result import Result
from gtfs_sync.parallel.control import StopReason

_NOT_SEARCHED = StopReason.NO_RIDER_SERVED, StopReason.NO_MOVABLE_LINE, StopReason.CLOCK_CHANGE


def next_step(result: Result, report: Path | None, diff_command: str) -> str:
    """Return one sentence. ``diff_command`` makes the report, if none has been written."""
    nights = result.nights
    if all(night.stopped == StopReason.CLOCK_CHANGE for night in nights):
        return "Next, choose another --date: a night when the clocks change is never retimed."
    if isinstance(result, AppliedResult):
        if any(night.limits_broken for night in nights):
            return "Next, mend or accept the limits that the plan breaks; they are named below."
        if result.unmatched:
            return "Next, check the parts of the plan that do not match this feed, listed below."
        if not result.changed:
            return "Next, give a trip in the plan file another time, and apply it again."
    if result.changed:
        if report:
            return f"Next, open {report}, and have a scheduler read its timetables."
        return f"Next, make the report: {diff_command}"
    if any(night.planned.cut_short for night in nights):
        return "Next, run it again with a longer --time-limit, or with none."
    if any(night.stopped == StopReason.INTERRUPTED for night in nights):
        return "Next, run it again to the end, or with a --time-limit."
    if all(night.stopped == StopReason.NO_MOVABLE_LINE for night in nights):
        return "Next, see why with gtfs-sync inspect, which also suggests a window."
    if all(night.stopped in _NOT_SEARCHED for night in nights):
        return "Next, check the demand with gtfs-sync demand: no rider has a journey to improve."
    if result.settings.effort < 1 and result.settings.time_limit is None:
        return "Next, run it again with the full search: leave out --effort."
    if result.inputs.estimated:
        return "Next, keep the timetable, or try again with your own counts (--demand)."
    return "Next, keep the timetable, or see what binds with gtfs-sync scenarios --limits."
