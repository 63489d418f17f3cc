"""What ``--verbose`` says has changed."""

import pytest
from rich.console import Console

from gtfs_sync.model.plan import LinePlan, Plan, PlannedTrip
from gtfs_sync.report.terminal.details import result_details
from tests.support.crossing import optimize_by, write_city
from tests.support.methods import plan_instead


@pytest.mark.parametrize(
    ("kept", "minutes", "words"),
    [
        (slice(None), 30, "0 new headways, 1 line evened out and 0 holds: two."),
        (slice(0, -1), 30, "0 new headways, 1 trip removed and 0 holds: two."),
        (slice(0, None, 2), 60, "1 new headway, 3 trips removed and 0 holds: two."),
    ],
)
def test_removed_trips_are_counted_and_the_same_headway_is_not_new(
    tmp_path, monkeypatch, kept, minutes, words
):
    """N2 runs seven trips half an hour apart, and nobody rides it."""

    def plan_of(problem):
        line = problem.decisions.lines[-1]
        trips = tuple(PlannedTrip(trip, 0) for trip in line.trips.tolist()[kept])
        return Plan((LinePlan(line.line, trips, headway=60 * minutes),))

    plan_instead(monkeypatch, plan_of)
    write_city(tmp_path, riders="A,C,100")
    console = Console(width=200, record=True)
    console.print(result_details(optimize_by(tmp_path)))
    assert f"1 line changed, with {words}" in console.export_text()
