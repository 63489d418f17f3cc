"""The baseline against which a cut is measured."""

from benchmarks.budgets import even_cut
from gtfs_sync import Settings
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from gtfs_sync.optimizer.solve import build_problem
from tests.support.depot_towns import shuttles
from tests.support.revisions import SATURDAY, small_feed
from tests.support.towns import riders


def test_an_even_cut_takes_round_trips_from_every_route():
    """Though only one of them has riders, and until the hours are saved."""
    feed = small_feed(f"{shuttles('X')}\n{shuttles('Y', 15, 'N2', 'EG')}")
    (night,) = find_nights(Schedule(feed), NIGHT, SATURDAY)
    problem = build_problem(night, riders(night, ("B", "D", 9)), Settings(hours="-10%"))
    plan = even_cut(problem, 0.1)
    one, back, other, other_back = (len(line.trips) for line in plan.lines)
    assert (one, other) == (back, other_back) and abs(one - other) <= 1 and max(one, other) < 13
    usage = problem.evaluator.vehicles.usage(plan.timetable(night))
    assert problem.budget.excess(usage.matrix, problem.budget.caps[0]) <= 0
