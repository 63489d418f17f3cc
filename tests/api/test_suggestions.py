"""``suggest``, and the diagnosis of a feed that is left alone."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

from gtfs_sync import Settings, apply, load_night, optimize, suggest
from gtfs_sync.api import diagnosis
from gtfs_sync.changes.candidates import KINDS, Candidates
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.limits import every_kind
from tests.support.hub_town import DATE, Town, shuttle_town
from tests.support.pulse_town import DATE as PULSE_DATE
from tests.support.pulse_town import pulse_town

SETTINGS = Settings(date=DATE, effort=0.05)
ON_TIME = replace(SETTINGS, expected=False, robust=False)
ROUTES = "Night Owl", "深夜 1", "Ночной", "7", "add 01:00", "A towards B", "Zürich–Süd", "x shift 2"
STOPS = "Main St at 5th", "Hub towards North", "中央駅", "Náměstí  Míru", '"Old" Mill'


def inputs(town, folder, riders="W,E,60\nE,H,2"):
    (folder / "od.csv").write_text(f"origin,destination,riders\n{riders}\n")
    return town.write(folder / "feed.zip"), {"demand": folder / "od.csv"}


def random_town(seed):
    """Return three routes through H with awkward names, uneven times and a bus each."""
    rng, town = np.random.default_rng(seed), Town()
    for route, (a, b) in zip("ABC", ("WE", "SN", "WN"), strict=True):
        first, leg = int(rng.integers(30, 50)), int(rng.integers(6, 11))
        for direction, (here, there) in enumerate([(a, b), (b, a)]):
            for trip in range(4):
                start = first + 60 * trip + 28 * direction + int(rng.integers(3))
                calls = f"{here}=0 H={leg} {there}={2 * leg}"
                own = {"direction_id": direction, "block_id": route * (seed % 2)}
                town.trip(f"{route}{direction}{trip}", route, start, calls, **own)
    for row, name in zip(town["routes"], rng.permutation(ROUTES), strict=False):
        row["route_short_name"] = name
    for row, name in zip(town["stops"], rng.permutation(STOPS), strict=True):
        row["stop_name"] = name
    return town


@pytest.mark.parametrize("seed", range(6))
def test_each_suggestions_text_gives_the_plan_that_was_scored(tmp_path, seed):
    """``apply`` reads the text anew, writes the feed, and finds the same figures in that."""
    feed, demand = inputs(random_town(seed), tmp_path, "W,N,30\nS,E,30\nE,S,20\nN,W,5")
    settings = SETTINGS if seed < 2 else ON_TIME
    loaded = load_night(feed, settings, **demand)
    found = loaded.suggest(count=2).suggestions
    assert {own.kind for own in found} >= {"purchase", "cut"}
    for own in found:
        result = apply(feed, settings, changes=[own.change], **demand)
        night = result.nights[0]
        assert night.plan == loaded.score(own.change).outcome.plan != Plan()
        before, after = (score.cost_per_rider for score in night.on_time)
        saving = night.expected.saving if night.expected else 1 - after / before
        assert own.saving == pytest.approx(saving, abs=1e-5)
        assert own.hours == result.spending(night).hours
        assert set(own.limits_broken) == set(night.limits_broken)


@pytest.mark.parametrize("seed", range(6))
def test_every_route_gets_candidates_of_every_kind_whatever_its_name(tmp_path, seed):
    """Each names its own route alone, and a hold is made at the hub."""
    feed, demand = inputs(random_town(seed), tmp_path, "W,N,30\nS,E,30\nE,S,20\nN,W,5")
    loaded = load_night(feed, ON_TIME, **demand)
    scorer = loaded.score([]).outcome.scorer
    network, found = loaded.night.network, set()
    each = Candidates(scorer.problem, scorer.names)
    for kind, text in [(own, text) for own in KINDS for text in each.of_kind(own)]:
        try:
            lines = scorer.draft([text]).plan.lines
        except GtfsSyncError as error:
            assert "outside the window" in str(error) or "already" in str(error), text
            continue
        routes = {network.route_of(own.line).id for own in lines}
        assert len(routes) <= 1
        assert all(network.stops.ids[hold.stop] == "H" for own in lines for hold in own.holds)
        found |= {(kind, route) for route in routes}
    assert len(found) == 9


def test_suggestions_are_of_their_kind_and_in_order(tmp_path):
    """B would do better sooner, which is free. Hours have their price, and a lock is kept."""
    feed, demand = inputs(shuttle_town(), tmp_path, "W,E,60\nW,H,20")
    found = suggest(feed, replace(SETTINGS, cost_per_hour=100), **demand)
    free, more, less = (
        [own for own in found.suggestions if own.kind == kind]
        for kind in ("free", "purchase", "cut")
    )
    assert free[0].change.split()[1] == "shift"
    assert (free[0].saving > 0.05, free[0].hours) == (True, pytest.approx(0, abs=0.1))
    assert more and all(own.hours >= 0 and own.saving > 0 for own in more)
    assert less and all(own.hours < 0 and own.cost_per_night == 100 * own.hours for own in less)
    for some in more, less:
        rates = [own.saving / max(abs(own.hours), 1 / 60) for own in some]
        assert rates == sorted(rates, reverse=True)
    assert found.summary["change"].tolist() == [own.change for own in found.suggestions]
    locked = suggest(feed, replace(ON_TIME, lock=("B",)), **demand)
    assert {own.change[0] for own in locked.suggestions} == {"A"}


def test_a_later_last_bus_is_suggested_for_the_journeys_that_it_opens(tmp_path):
    """Service ends at 01:45, so the riders after that are no part of any saving."""
    feed, demand = inputs(Town().hourly("A", 45, "W=0 H=15", count=2), tmp_path, "W,H,30")
    (later,) = (
        own for own in suggest(feed, SETTINGS, **demand).suggestions if own.new_journeys_share
    )
    assert later.change == "A add 02:45"
    assert later.new_journeys_share == pytest.approx(60 / 240)


def test_the_likeliest_routes_come_first(tmp_path):
    """Most riders take B, so more service is tried there first, and less on A."""
    feed, demand = inputs(shuttle_town(), tmp_path, "H,E,60\nW,H,2")
    scorer = load_night(feed, ON_TIME, **demand).score([]).outcome.scorer
    each = Candidates(scorer.problem, scorer.names)
    assert (each.of_kind("purchase")[0], each.of_kind("cut")[0]) == ("B every 30", "A drop 00:45")


def test_a_feed_that_is_left_alone_gets_its_headroom_and_worst_connection(tmp_path):
    """Riders wait 20 minutes at H, of which 18 are needless and count double."""
    feed, demand = inputs(shuttle_town(), tmp_path, "W,E,60")
    result = optimize(feed, replace(ON_TIME, max_changes=0), **demand)
    found = result.diagnosis
    assert found.headroom == pytest.approx(
        36 / result.nights[0].on_time[0].cost_per_rider, rel=0.02
    )
    (worst,) = found.connections
    assert (worst.stop, worst.from_line.route, worst.to_line.route) == ("H", "A", "B")
    assert worst.wait_minutes == pytest.approx(20)
    assert all(leaves - arrives == 1200 for arrives, leaves in worst.times)
    assert (found.limit, found.option) == ("No route may change.", "--max-changes 3")
    assert result.to_dict()["diagnosis"]["headroom"] == found.headroom
    assert optimize(feed, ON_TIME, **demand).diagnosis is None


def test_the_diagnosis_names_a_pulse_and_suggests_more_service(tmp_path):
    """Its buses meet already, so only more of them help."""
    feed, demand = pulse_town(tmp_path), tmp_path / "od.csv"
    result = optimize(feed, Settings(date=PULSE_DATE, effort=0.05), demand=demand)
    found = result.diagnosis
    assert (found.option, "must keep their minutes" in found.limit) == ("--move-pulses", True)
    assert found.suggestions and all(own.saving > 0 for own in found.suggestions)
    assert found.summary["change"].tolist() == [own.change for own in found.suggestions]


def test_every_setting_that_lifts_a_limit_has_an_option():
    """A limit that names another would fail only when it holds a plan back."""
    assert {kind.lifted_by for kind in every_kind()} == {None, "hours", *diagnosis.OPTIONS}


def test_the_diagnosis_names_the_option_that_lets_a_mode_move(tmp_path):
    """With no line to retime there is nothing to suggest."""
    feed, demand = inputs(shuttle_town(), tmp_path)
    found = optimize(feed, replace(ON_TIME, modes=("tram",)), **demand).diagnosis
    assert (found.option, found.suggestions) == ("--modes all", ())


def test_plzen_gets_a_purchase_that_apply_confirms(data):
    """Its routes run through the hub, with short trips at both ends of the night."""
    settings, feed = Settings(date=datetime.date(2026, 2, 13)), data / "feeds/plzen.zip"
    loaded = load_night(feed, settings, demand=data / "demand/plzen-night.csv")
    best = next(own for own in loaded.suggest(count=1).suggestions if own.kind == "purchase")
    assert best.saving > 0.005
    assert loaded.apply([best.change]).nights[0].expected.saving == pytest.approx(
        best.saving, abs=1e-4
    )
