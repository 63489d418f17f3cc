import pytest

from benchmarks.timpasslib import RECORDS, timetable_for, write_timetable
from benchmarks.timpasslib_checker import objective, read_instance

LOWER_BOUNDS = {"toy_2": 19_114, "grid": 47_824, "regional": 1_804_642}


@pytest.mark.parametrize("name", LOWER_BOUNDS)
def test_the_checker_finds_the_librarys_lower_bounds(data, name):
    """With every activity at its lower bound, the objective is the published figure."""
    assert objective(read_instance(data / "timpasslib" / name), None) == LOWER_BOUNDS[name]


def test_a_plan_comes_back_feasible_and_beats_match(data, tmp_path):
    """The checker accepts the search's timetable, and refuses it with one event moved."""
    instance = read_instance(data / "timpasslib" / "toy_2")
    times = timetable_for(instance)
    write_timetable(times, tmp_path / "toy_2.csv")
    header, *rows = (tmp_path / "toy_2.csv").read_text().splitlines()
    assert header == "# event_id; time"
    assert {event: int(time) for event, time in (row.split("; ") for row in rows)} == times
    best_known, match = RECORDS["toy_2"]
    assert best_known <= objective(instance, times) < match
    with pytest.raises(ValueError, match="lasts"):
        objective(instance, times | {"1": times["1"] + 7})
