import csv
import datetime
import gzip
from collections import Counter

import numpy as np
import pytest

from gtfs_sync import Settings
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.ridership import following_service
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.demand.excluded_rows import ExcludedRows
from gtfs_sync.importers.demand.fitting import balance
from gtfs_sync.importers.demand.writing import write_demand
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT, clock
from tests.support.gravity import HALF_HOURLY, TOWN, make_night, provider_of, rows_of, save

STREET = ["A", "B", "007", "NA", "S1"]
TOWN_NIGHT = make_night(TOWN, [(STREET, HALF_HOURLY), (STREET[::-1], HALF_HOURLY)])


def sums(demand, end):
    """Return the riders who start (0) or end (1) at each place."""
    total = Counter()
    for row in rows_of(demand):
        total[row[end]] += row[4]
    return dict(total)


def test_balance_meets_both_sums_and_keeps_the_odds():
    """Fitting changes a matrix only by a factor for each row and each column."""
    rng = np.random.default_rng(3)
    start, target = rng.random((2, 6, 6))
    fitted = balance(start, target.sum(axis=1), target.sum(axis=0))
    assert fitted.sum(axis=0) == pytest.approx(target.sum(axis=0))
    assert fitted.sum(axis=1) == pytest.approx(target.sum(axis=1))
    assert np.linalg.matrix_rank(fitted / start, tol=1e-9) == 1


def test_journeys_add_up_to_the_counts(tmp_path, caplog):
    """Boardings are met, alightings are met in proportion, and a station counts at its platform."""
    counts = "stop_id,boardings,alightings\nA,40,5\nB,30,10\n007,20,15\nCentral,10,20\n"
    provider = provider_of(save(tmp_path, counts))
    demand = provider(TOWN_NIGHT)
    assert provider.kind == "boardings"
    assert sums(demand, 0) == pytest.approx({"A": 40, "B": 30, "007": 20, "S1": 10}, rel=1e-4)
    assert sums(demand, 1) == pytest.approx({"A": 10, "B": 20, "007": 30, "S1": 40}, rel=1e-4)
    assert not caplog.messages


def test_only_counts_in_the_window_at_served_stops_are_used(tmp_path, caplog):
    """An hour that straddles the window keeps its share; the rest is reported, once a job."""
    rows = "A,0,20\nB,1,10\nNA,2,10\nNA,12,25\nX,1,20\nC1,1,15\n"
    provider = provider_of(save(tmp_path, "stop,hour,boardings\n" + rows))
    for _ in range(2):
        demand = provider(TOWN_NIGHT)
        assert sums(demand, 0) == pytest.approx({"A": 10, "B": 10, "NA": 10}, rel=1e-4)
        assert sums(demand, 1) == pytest.approx(sums(demand, 0), rel=1e-4)
    assert provider.excluded_rows(TOWN_NIGHT) == (
        ExcludedRows("unmatched", 1, 20, 0.2, ("X",)),
        ExcludedRows("outside_window", 1, 25, 0.25, ("12:00–13:00",)),
        ExcludedRows("unserved", 1, 15, 0.15, ("C1",)),
    )
    assert len(caplog.messages) == 3


def test_counts_that_cannot_be_met_are_reported(tmp_path, caplog):
    """Most riders board at one stop, so they cannot also alight there."""
    demand = provider_of(save(tmp_path, "stop,boardings\nA,80\nB,10\nNA,10\n"))(TOWN_NIGHT)
    assert sums(demand, 0) == pytest.approx({"A": 80, "B": 10, "NA": 10}, rel=1e-4)
    assert "60% of the counts cannot be met" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"),
    [("X,1\n", "gives no demand.*'X'"), ("C1,1\n", "no trip .* serves"), ("A,1\n", "no journeys")],
)
def test_counts_that_give_no_journey_are_an_error(tmp_path, rows, message):
    """Unknown stops, unserved stops or a single stop leave nothing to fit."""
    with pytest.raises(GtfsSyncError, match=message):
        provider_of(save(tmp_path, "stop,boardings\n" + rows))(TOWN_NIGHT)


def test_the_santiago_boardings(data):
    """Every boarding is used or reported, and each district sends about the riders it counted."""
    path = data / "demand/santiago-boardings-2020-05-08.csv.gz"
    schedule = Schedule(read_feed(data / "feeds/santiago-2026-rebuilt.zip"))
    night = night_on(schedule, NIGHT, datetime.date(2026, 7, 14))
    columns = {"stop": "CodigoUsuario", "boardings": "Subidas"}
    provider = provider_of(path, schedule.stops, columns=columns)
    demand = provider(night)

    with gzip.open(path, "rt", encoding="latin-1") as file:
        rows = list(csv.DictReader(file, delimiter=";"))
    excluded = sum(entry.riders for entry in provider.excluded_rows(night))
    total = sum(int(row["Subidas"]) for row in rows)
    assert demand.riders.sum() + excluded == pytest.approx(total, rel=1e-4)

    timetable = night.timetable
    served = {
        schedule.stops.ids[s] for s in timetable.stop[timetable.starts_in(NIGHT)[timetable.trip]]
    }
    district = {row["CodigoUsuario"]: row["Comuna"] for row in rows}
    gap = Counter()
    for row in rows:
        if row["CodigoUsuario"] in served:
            gap[district[row["CodigoUsuario"]]] += int(row["Subidas"])
    for stop, riders in sums(demand, 0).items():
        gap[district[stop]] -= riders
    assert sum(map(abs, gap.values())) / 2 < 0.1 * demand.riders.sum()


def starts(demand):
    """Return the riders who set out from each stop in each period."""
    total = Counter()
    for origin, _, start, end, riders in rows_of(demand.by_slot()):
        total[f"{origin} {clock(start)}-{clock(end)}"] += riders
    return dict(total)


def test_riders_set_out_when_they_were_counted(tmp_path):
    """In the nominal score and the expected one alike, though buses leave all night."""
    rows = "A,01:00,30\nA,03:00,10\nB,01:30,20\nNA,01:00,20\nNA,01:30,5\n"
    demand = provider_of(save(tmp_path, "stop,time,boardings\n" + rows))(TOWN_NIGHT)
    counted = {"A 01:00-01:30": 30, "A 03:00-03:30": 10, "B 01:30-02:00": 20}
    counted |= {"NA 01:00-01:30": 20, "NA 01:30-02:00": 5}
    assert starts(demand) == pytest.approx(counted, rel=1e-4)
    assert starts(following_service(TOWN_NIGHT, demand)) == starts(demand)
    write_demand(demand.by_slot(), tmp_path / "pairs.csv")
    written = provider_of(tmp_path / "pairs.csv")(TOWN_NIGHT)
    ours, again = (
        Evaluator(TOWN_NIGHT, own, Settings()).evaluate().score for own in (demand, written)
    )
    assert vars(again) == pytest.approx(vars(ours), rel=1e-6)


def test_counts_of_instants_and_without_hours_mix_with_periods(tmp_path):
    """Those of an instant come in the minute before it, and the others all through the window."""
    rows = "A,02:00,02:00,10\nB,,,240\nNA,04:29,04:31,20\n007,01:00,01:01,240\n"
    found = starts(provider_of(save(tmp_path, "stop,start,end,boardings\n" + rows))(TOWN_NIGHT))
    each_minute = {key: riders for key, riders in found.items() if key.startswith("B ")}
    assert list(each_minute.values()) == pytest.approx([1] * 240, rel=1e-4)
    others = {"A 01:59-02:00": 10, "NA 04:29-04:30": 10, "007 01:00-01:01": 240}
    assert found == pytest.approx(each_minute | others, rel=1e-4)


def test_counts_without_hours_follow_the_service(tmp_path):
    """They get no profile of their own."""
    demand = provider_of(save(tmp_path, "stop,boardings\nA,10\nB,10\n"))(TOWN_NIGHT)
    assert demand.profiles is None and not demand.has_hours.any() and not demand.is_sample
