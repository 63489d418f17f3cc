"""Editing a list of changes on a loaded night, and scoring it on top of a plan file."""

import pytest

from gtfs_sync import GtfsSyncError, Settings, apply, load_night
from tests.support.workbench import write_town


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def night(town):
    return load_night(town, demand=town.with_name("od.csv"))


@pytest.mark.parametrize(
    ("before", "new", "after"),
    [
        ("one shift +5; two shift +1", "one shift -2", "one shift -2; two shift +1"),
        ("one every 15; one drop 01:00", "one every 20", "one every 20"),
        ("one hold 2 at B; one shift +1", "one hold 3 at B", "one hold 3 at B; one shift +1"),
        (
            "one shift +5",
            "one shift +1 towards A",
            "one shift +5 towards C; one shift +1 towards A",
        ),
        ("one shift +5 towards C; one shift +1 towards A", "one shift +2", "one shift +2"),
        ("one shift +5; one drop 01:50", "one shift +7", "one shift +7; one drop 01:52"),
        ("one drop 01:45; one shift +5", "one shift +7", "one drop 01:45; one shift +7"),
        ("one add 01:30; two shift +1", "one drop 01:30", "two shift +1"),
        ("one every 15", "one drop 01:00", "one every 15; one drop 01:00"),
    ],
)
def test_a_new_change_replaces_what_it_contradicts(night, before, new, after):
    """The other direction keeps its change, and later changes keep their trips."""
    edited = night.edit(before.split("; "), add=new)
    assert "; ".join(edited) == after == "; ".join(night.score(edited).changes)


def test_removing_a_shift_renames_the_trips_of_later_changes(night):
    """A change that is not there cannot be removed."""
    changes = "one shift +5", "one every 15 from 00:50 to 01:50", "one drop 02:50"
    left = night.edit(changes, remove=changes[0])
    assert left == ("one every 15 from 00:45 to 01:45", "one drop 02:45")
    with pytest.raises(GtfsSyncError, match="no change 'one shift"):
        night.edit(left, remove=changes[0])


def test_changes_on_a_plan_are_scored_as_apply_scores_them(night, town, tmp_path):
    """One that the plan has is not made twice, and a plan for other dates is refused."""
    night.apply(["one every 15", "two shift +8"]).write_plan(plan := tmp_path / "plan.toml")
    for changes in [], ["two shift +8", "two shift +1", "one drop 01:00"]:
        scored = night.score(changes, start=plan)
        applied = apply(town, plan, changes=changes, demand=town.with_name("od.csv"))
        assert scored.outcome.plan == applied.nights[0].plan
        assert scored.warnings == applied.warnings
    with pytest.raises(GtfsSyncError, match="another window or other dates"):
        load_night(town, Settings(days=("fri",))).score([], start=plan)
