"""The depot can run what is written: a checker of its own reads each feed."""

import pytest

from gtfs_sync import Settings, optimize, read_feed
from gtfs_sync.analysis.service_cuts import service_cuts
from gtfs_sync.report.phrases import cuts
from tests.support.depot import Depot, faults
from tests.support.depot_towns import DATES, random_feed, shuttles
from tests.support.revisions import SATURDAY, by_trip, small_feed


@pytest.fixture
def run(tmp_path):
    """A function that optimizes a feed, and returns the result and what it writes."""

    def optimized(feed, riders=None, **settings):
        pairs = (f"{a},{b},5" for a in "BCDEF" for b in "BCDEF" if a != b)
        (tmp_path / "od.csv").write_text(
            "\n".join(["origin,destination,riders", *(riders or pairs)])
        )
        result = optimize(
            feed,
            Settings(**{"effort": 0.03, "robust": False} | settings),
            demand=tmp_path / "od.csv",
        )
        result.write(tmp_path / "out.zip")
        return result, read_feed(tmp_path / "out.zip")

    return optimized


@pytest.mark.parametrize("blocks", [True, False], ids=["blocks", "inferred"])
@pytest.mark.parametrize(
    ("seed", "settings"),
    [(0, {}), (1, {}), (2, {}), (3, {"uneven": True}), (5, {"method": "paper", "effort": 0.1})],
    ids=str,
)
def test_random_towns_ask_no_more_of_the_depot(run, seed, settings, blocks):
    """On every kind of night, and the score has the checker's figures."""
    feed = random_feed(seed, blocks)
    result, written = run(feed, **settings)
    assert any(night.plan.lines for night in result.nights)
    for date in DATES:
        old, new = Depot(feed, date), Depot(written, date)
        assert faults(old, new) == []
        after = next(night.after for night in result.nights if date in night.night.dates)
        assert after.buses == (new.buses_out() if blocks else new.fewest(180, 0))
        if blocks:
            assert 3600 * after.bus_hours == pytest.approx(new.bus_seconds())
        outside = [set(depot.runs) - set(depot.near()) for depot in (old, new)]
        assert outside[0] == outside[1]


def test_the_checker_finds_a_plan_that_spends_more(run):
    """Two more buses are a fault by every measure but the layover."""
    feed = small_feed(shuttles("X", headway=30))
    _, written = run(feed, ["B,D,500", "D,B,500"], date=SATURDAY, extra_buses=2)
    found = faults(Depot(feed, SATURDAY), Depot(written, SATURDAY))
    assert found == ["driving", "buses out", "pull-outs", "bus-hours"]


def test_blocks_stay_where_nothing_is_gained(run):
    """Though one bus would do for both."""
    feed = small_feed("a N1 daily X: B 25:30, D 25:50\nb N1 daily Y: D 26:00, B 26:20")
    result, written = run(feed, ["B,D,5"], lock=("N1",))
    assert (result.changed, by_trip(written, "block_id")) == (False, {"a": "X", "b": "Y"})


@pytest.mark.parametrize("block", ["X", ""], ids=["blocks", "inferred"])
def test_one_bus_fewer_costs_riders_and_says_how(run, block):
    """Four buses every 15 minutes become three, and no layover is cut for it."""
    feed = small_feed(shuttles(block))
    result, written = run(feed, ["B,D,50", "D,B,50"], date=SATURDAY, extra_buses=-1)
    (night,), old, new = result.nights, Depot(feed, SATURDAY), Depot(written, SATURDAY)
    assert (night.before.buses, night.after.buses) == (4, 3)
    assert (new.buses_out() if block else new.fewest(180, 0), new.too_tight(old)) == (3, [])
    assert night.after.first_wait > night.before.first_wait
    given_up = night.to_dict()["service_cuts"]
    lost = sum(cut["trips_before"] - cut["trips_after"] for cut in given_up)
    assert lost == len(old.near()) - len(new.near()) > 0
    assert cuts(service_cuts(night.night, night.plan)).startswith("Service given up: N1")


def test_the_budget_hours_lets_idle_buses_run_more_trips(run):
    """Two buses stand for 40 minutes in each hour, between trips that stay."""
    rows = []
    for hour in range(23, 30):
        for bus, minute in ("X", 0), ("Y", 30):
            times = f"B {hour}:{minute:02d}, D {hour}:{minute + 9:02d}, B {hour}:{minute + 20}"
            rows.append(f"{bus}{hour} N1 daily {bus}: {times}")
    feed, found = small_feed("\n".join(rows)), {}
    for budget in "today", "hours":
        result, written = run(feed, ["B,D,100"], date=SATURDAY, budget=budget)
        found[budget] = faults(Depot(feed, SATURDAY), Depot(written, SATURDAY))
    assert found == {"today": [], "hours": ["driving"]}
    assert result.nights[0].saving > 0.1


def test_inferred_blocks_are_written_on_request(run):
    """They are as many as the score has buses, and each can be run."""
    feed = random_feed(0, blocks=False)
    assert set(by_trip(run(feed, date=DATES[0])[1], "block_id").values()) == {""}
    result, written = run(feed, date=DATES[0], write_blocks=True)
    depot = Depot(written, DATES[0])
    assert [run for run in depot.runs if run.block] == depot.near()
    assert len({run.block for run in depot.near()}) == result.nights[0].after.buses
    assert all(depot.may_follow(a, b, 180) for a, b in depot.links())


def test_a_feed_with_blocks_has_none_to_infer(run, caplog):
    """The planner is told."""
    run(small_feed(shuttles("X")), ["B,D,5"], date=SATURDAY, write_blocks=True)
    assert "has blocks of its own" in caplog.text


@pytest.mark.parametrize(
    ("trip", "cause"),
    [
        ("D 01:40, E 01:52", "'X0' has two trips at once at 01:40"),
        ("H 02:01, G 02:03", "'X0' has 1 min from D to H at 02:00"),
    ],
)
def test_an_impossible_block_is_named_and_gets_no_worse(run, trip, cause):
    """The run goes on, and no other link becomes too tight."""
    feed = small_feed(f"{shuttles('X', headway=30)}\nodd N2 daily X0: {trip}")
    result, written = run(feed, ["B,D,50", "B,E,50", "D,B,5"], date=SATURDAY)
    (warning,) = [text for text in result.to_dict()["warnings"] if "cannot be run" in text]
    assert cause in warning
    old, new = Depot(feed, SATURDAY), Depot(written, SATURDAY)
    lacking = [
        sum(max(0, a.end + depot.deadhead(a, b) - b.start) for a, b in depot.links())
        for depot in (old, new)
    ]
    assert lacking[0] >= lacking[1]
    assert set(faults(old, new)) <= {"tight links"}
    assert all("N2" in (a.route, b.route) for a, b in new.too_tight(old))
