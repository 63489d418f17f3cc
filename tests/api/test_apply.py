"""Plan files: the same bytes unedited, the limits that an edit breaks, and later feeds."""

import datetime
import re
from dataclasses import replace

import pytest

from gtfs_sync import Settings, apply, optimize
from gtfs_sync.api import revising
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer import limits
from tests.support.crossing import FIRST, crossing, optimize_by, read_times, trips, write_city
from tests.support.depot_towns import DATES, random_feed
from tests.support.methods import plan_instead
from tests.support.plans import random_plan
from tests.support.revisions import FREQUENCIES, by_trip, line_plan, small_feed
from tests.support.schedules import calendar_of

ON_TIME = Settings(robust=False, expected=False, standards=False)


def assert_same_bytes(result, feed, folder):
    result.write(folder / "optimized.zip")
    result.write_plan(folder / "plan.toml")
    applied = apply(feed, folder / "plan.toml")
    applied.write(folder / "applied.zip")
    assert (folder / "applied.zip").read_bytes() == (folder / "optimized.zip").read_bytes()
    assert result.changed and applied.unmatched == () and applied.warnings == result.warnings
    return applied


AWKWARD = """
    a N1 daily: A 25:00, B 25:10, A 25:20, B 25:30, C 25:40
    b N1 daily: A 25:00, B 25:10, D 25:20
    twin N1 daily: A 25:00, B 25:10, D 25:20
    c N1 week: B 25:00, D 25:10
    d N1 daily: A 02:30, B, D 02:50
    e N1 daily: D 26:00, B 26:10, A 26:20
    f N2 daily: B 24:00, E 24:10, F 24:20
"""


@pytest.mark.parametrize("seed", range(12))
def test_an_unedited_plan_gives_the_same_bytes(tmp_path, monkeypatch, seed):
    """For random plans on towns with blocks or none, and with loops, twins and frequency rows."""
    feed = random_feed(seed, blocks=seed % 3 == 0)
    if seed % 3 == 2:
        feed = small_feed(AWKWARD, frequencies=f"{FREQUENCIES}f,24:10:00,28:00:00,1700,1")
    plan_instead(monkeypatch, lambda problem: random_plan(problem.night, seed))
    monkeypatch.setattr(limits, "every_kind", tuple)
    monkeypatch.setattr(revising, "reasons_to_withdraw", lambda nights, _: [None] * len(nights))
    settings = replace(
        ON_TIME,
        date=DATES[seed % 4] if seed > 5 else None,
        timed_transfers=seed % 2 == 0,
        write_blocks=seed % 4 == 1,
    )
    assert_same_bytes(optimize(feed, settings), feed, tmp_path)


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    """A town with blocks, its demand file, and the result of a search."""
    demand = tmp_path_factory.mktemp("searched") / "od.csv"
    demand.write_text("origin,destination,riders\nB,F,30\nE,C,20\nF,B,9\n")
    feed, settings = random_feed(1), replace(ON_TIME, effort=0.05, timed_transfers=True)
    return feed, demand, optimize(feed, settings, demand=demand)


def test_a_searched_plan_gives_the_same_bytes_and_breaks_no_limit(searched, tmp_path):
    """Its timed transfers were chosen for one demand, and are applied without it."""
    feed, demand, result = searched
    assert_same_bytes(result, feed, tmp_path)
    applied = apply(feed, tmp_path / "plan.toml", demand=demand)
    assert [(own.after, own.limits_broken) for own in applied.nights] == [
        (own.after, []) for own in result.nights
    ]


def test_a_real_feed_gives_the_same_bytes(data, tmp_path):
    """Austin has blocks, and the plan moves trips between them."""
    feed, date = data / "feeds/austin-2018.zip", datetime.date(2018, 7, 7)
    result = optimize(feed, replace(ON_TIME, date=date, effort=0.03, timed_transfers=True))
    assert_same_bytes(result, feed, tmp_path)
    assert "block = " in (tmp_path / "plan.toml").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The plan for the crossing in which N2 leaves 8 minutes later, and N1 as published."""
    folder = tmp_path_factory.mktemp("plan")
    write_city(folder)
    rules = 'frequencies = "keep"\nholding = false\nlock = ["N1"]\nuneven = false'
    with pytest.MonkeyPatch.context() as patch:
        plan_instead(patch, lambda problem: Plan((line_plan(problem.night, "N2", shift=8),)))
        optimize_by(folder, rules).write_plan(folder / "plan.toml")
    text = (folder / "plan.toml").read_text(encoding="utf-8")
    assert '{ published = "01:39", departs = "01:47" }' in text
    return folder, text


def applied(folder, text, feed):
    (folder / "edited.toml").write_text(text, encoding="utf-8")
    result = apply(feed, folder / "edited.toml", demand=feed.with_name("od.csv"))
    result.write(folder / "applied.zip")
    return result, [trip["D"][1] - FIRST for trip in read_times(folder / "applied.zip")["N2"]]


def test_an_edited_departure_is_written_and_scored(planned, tmp_path):
    """The limits that it breaks are named, with the worst values."""
    folder, text = planned
    whole, _ = applied(tmp_path, text, folder / "feed.zip")
    result, starts = applied(tmp_path, text.replace('"01:47"', '"01:58"'), folder / "feed.zip")
    (night,) = result.nights
    assert starts[:4] == [2, 32, 73, 92] and 0 < night.saving < whole.nights[0].saving
    assert night.limits_broken == [
        "the cap on buses, by 1",
        "the cap on pull-outs, by 1",
        "the standard on gaps",
        "the standard on the clock face",
    ]
    assert (night.standards[0].worst, night.standards[0].limit) == (11, 10)


@pytest.mark.parametrize(
    ("edit", "limit"),
    [
        (('lock = ["N1"]', 'lock = ["N2"]'), "the lock on route two"),
        (
            ("trips = [", 'trips = [{ copy_of = "01:09", departs = "01:20" },'),
            "running time, by 16 min",
        ),
        (
            ("trips = [", 'holds = [{ stop = "B", minutes = 6 }]\ntrips = ['),
            "the ban on holding at B",
        ),
        (
            ("[[routes]]", '[[settings.routes]]\nroute = "N2"\nmax_shift = 5\n[[routes]]'),
            "max_shift",
        ),
        (
            ("[[routes]]", '[[settings.routes]]\nroute = "N2"\nmax_headway = 20\n[[routes]]'),
            "headway range",
        ),
        (
            (
                "[[routes]]",
                '[[settings.connections]]\nfrom_route = "N2"\nfrom_stop = "B"\n'
                'to_route = "N1"\n[[routes]]',
            ),
            "the connection from two",
        ),
        (('departs = "03:47"', 'departs = "03:30"'), "the standard on the last bus"),
    ],
)
def test_each_kind_of_limit_is_named(planned, tmp_path, edit, limit):
    """The settings in the file are those that it is judged by."""
    folder, text = planned
    result, _ = applied(tmp_path, text.replace(*edit), folder / "feed.zip")
    assert any(limit in own for own in result.nights[0].limits_broken)


def test_a_plan_that_costs_riders_is_named_as_such(planned, tmp_path):
    """N2 leaves two minutes sooner than published, and its last trip goes."""
    folder, text = planned
    text = re.sub(r'(published = "(..):(.)9", departs = )"..:.."', r'\1"\2:\g<3>7"', text)
    text = text.replace('departs = "03:37"', "removed = true").replace("robust = false\n", "")
    broken = " ".join(applied(tmp_path, text, folder / "feed.zip")[0].nights[0].limits_broken)
    for limit in "unserved riders", "worse than published", "do not lose with buses on time":
        assert limit in broken


def test_a_missed_pulse_is_named(tmp_path):
    """Three routes meet at B, and the plan takes one away."""
    feed = write_city(tmp_path, crossing(early=0) + trips("N3", "FBD"))
    text = """
        plan_version = 1
        window = "night"
        [[routes]]
        route = "two"
        days = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
        first_date = 2026-06-01
        last_date = 2026-08-31
        lines = [{ direction = 0, trips = [{ published = "01:45", departs = "01:47" }] }]
    """
    result, starts = applied(tmp_path, text, feed)
    assert "the pulse at B, which route two misses at 01:53" in result.nights[0].limits_broken
    assert starts[:4] == [0, 30, 62, 90] and result.unmatched == ()
    assert "does not name keep their start: 00:45, 01:15, 02:15, 02:45 and 2" in result.warnings[0]


def test_a_deleted_route_is_as_published_and_the_blocks_still_work(searched, tmp_path):
    """Its buses are shared with the routes that do change."""
    feed, _, result = searched
    result.write_plan(tmp_path / "plan.toml")
    text = (tmp_path / "plan.toml").read_text(encoding="utf-8")
    assert text.count("[[routes]]\n") > 1 and "block = " in text
    (tmp_path / "plan.toml").write_text(
        re.sub(r'(?s)\[\[routes]]\nroute = "N0".*?(?=\[\[routes]])', "", text), encoding="utf-8"
    )
    edited = apply(feed, tmp_path / "plan.toml")
    edited.write(tmp_path / "out.zip")
    before, after = (
        {own["route"] for own in r.nights[0].to_dict()["lines_changed"]} for r in (result, edited)
    )
    assert after == before - {"N0"} != before
    assert not any("layover" in limit for limit in edited.nights[0].limits_broken)
    assert all(by_trip(edited.feed, "block_id").values())


def next_release(folder, lines):
    """Return the crossing in autumn, with other ids and its directions numbered the other way."""
    lines = [f"new-{line}".replace("/0 daily", "-b/1 autumn") for line in lines]
    routes = "route_id,route_short_name,route_type\nN1-b,one,3\nN2-b,two,3"
    calendar = calendar_of(autumn="1111111 20260901 20260930")
    return write_city(folder, lines, routes=routes, calendar=calendar)


def test_on_the_next_release_it_still_applies(planned, tmp_path, caplog):
    """What no longer matches is listed with its line: one trip there runs two minutes later."""
    lines = crossing()
    lines[9] = trips("N2", "DBE", FIRST + 56, count=1)[0]
    (tmp_path / "plan.toml").write_text(planned[1], encoding="utf-8")
    result = apply(next_release(tmp_path, lines), tmp_path / "plan.toml")
    result.write(tmp_path / "out.zip")
    starts = [trip["D"][1] - FIRST for trip in read_times(tmp_path / "out.zip")["N2-b"]]
    assert starts == [2, 32, 56, 92, 122, 152, 182]
    (gone,) = result.unmatched
    assert '"01:39"' in planned[1].splitlines()[gone.line - 1] and len(gone.dates) == 30
    assert "is published at 01:39" in gone.cause and "keep their start: 01:41" in result.warnings[1]
    assert "are direction 1, not 0" in result.warnings[0]
    assert "left out: no route has the id or short name 'N1'" in caplog.text
