"""Every edit of a plan file is honoured, or refused or warned of with its line."""

import datetime
import random
import re

import pytest

from gtfs_sync import GtfsSyncError, apply
from gtfs_sync.importers.gtfs.nights import day_type_hashes
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.plans.matching import feed_digest
from gtfs_sync.importers.plans.reading import read_plan
from gtfs_sync.model.window import NIGHT
from gtfs_sync.report.terminal.details import result_details
from tests.support.revisions import CALENDAR, by_trip, small_feed

TOWN = """
    a N1 daily x: A 25:00, B 25:10, C 25:20, D 25:30
    b N1 daily y: A 26:00, B 26:10, C 26:20, D 26:30
    c N1 daily z: A 27:00, B 27:10, C 27:20, D 27:30
    d N1 daily x: D 25:50, C 26:00, B 26:10, A 26:20
    e N2 daily w: B 25:20, C 25:30, E 25:40
"""
FEED = small_feed(TOWN)
JULY = small_feed(TOWN, calendar=f"{CALENDAR}\ndaily,1,1,1,1,1,1,1,20260629,20260726")
PLAN = f"""plan_version = 1
window = "night"
[made_for]
digest = "{feed_digest(FEED)}"
first_date = 2026-06-01
last_date = 2026-06-28
[settings]
robust = false
expected = false
timed_transfers = true
[[routes]]
route = "N1"
days = ["Fri", "Sat"]
first_date = 2026-06-05
last_date = 2026-06-27
except_dates = [2026-06-19]
extra_dates = [2026-06-10]
[[routes.lines]]
direction = 0
from = "A"
holds = [{{ stop = "B", stop_id = "B", minutes = 2 }}]
trips = [
  {{ published = "01:00", departs = "01:03" }},
  {{ published = "02:00", departs = "02:03" }},
  {{ published = "03:00", departs = "03:03" }},
]
[[day_types]]
date = 2026-06-05
blocks = [{{ route = "N1", direction = 0, departs = "03:03", block = "x" }}]
[[day_types.timed_transfers]]
from = {{ route = "N1", direction = 0, departs = "01:03", stop_id = "B" }}
to = {{ route = "N2", direction = 0, departs = "01:20", stop_id = "B" }}
"""
TIMES = PLAN[: PLAN.index("[[day_types]]")]
HOLDS_ONLY = re.sub(r'(..):03"', r'\1:00"', TIMES)


@pytest.fixture
def applied(tmp_path):
    def run(text, feed=FEED):
        (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
        return apply(feed, tmp_path / "plan.toml")

    return run


def edited(old, new, text=PLAN):
    assert old in text
    return text.replace(old, new, 1)


def line_of(part, text=PLAN):
    return text[: text.index(part)].count("\n") + 1


def retimed(result):
    """Return the dates whose trips differ in the written feed, as MM-DD."""
    was, now = (
        day_type_hashes(Schedule(f), NIGHT) for f in (result.inputs.schedule.feed, result.feed)
    )
    return [f"{date:%m-%d}" for date in was if was[date] != now[date]]


def single_edits(rng):
    """Yield the plan with one value below its settings changed in meaning, or one key added."""
    choices = {
        r"\d\d:\d\d": lambda old: f"{old[:3]}{int(old[3:]) + rng.randint(1, 30):02d}",
        r"2026-06-\d\d": lambda old: str(
            datetime.date.fromisoformat(old) + datetime.timedelta(rng.choice([-7, 7, 14]))
        ),
        r'(?<=")[A-E](?=")': lambda old: rng.choice([own for own in "ABCDEQ" if own != old]),
        r"N[12]": lambda old: rng.choice([own for own in ("N1", "N2", "77") if own != old]),
        r"Fri|Sat": lambda old: rng.choice(["Mon", f"{old}, Sun", f"Thu-{old[:2]}x", f"{old} Tue"]),
        r"(?<== )\d(?!\d)": lambda old: str(int(old) + rng.randint(1, 2)),
        r'(?<=")x(?=")': lambda _: rng.choice("wyzq"),
        r"(?= })": lambda _: rng.choice([", nth = 2", ", visit = 2", ', to = "C"', ', from = "B"']),
        r"(?=\ndays|\nfrom = \")": lambda _: rng.choice(['\nagency = "Z"', '\nroute_id = "Z"']),
    }
    for pattern, change in choices.items():
        for found in re.compile(pattern).finditer(PLAN, PLAN.index("[[routes]]")):
            # Any date of the day type stands for it, and that has a test of its own.
            if not PLAN[: found.start()].endswith("\ndate = "):
                yield PLAN[: found.start()] + change(found[0]) + PLAN[found.end() :]


def test_a_single_edit_changes_the_feed_or_gets_a_message_with_a_line(applied):
    """For each value of the routes and the day types."""

    def outcome(text):
        try:
            result = applied(text)
        except GtfsSyncError as error:
            return None, [str(error)]
        return [result.feed.raw(name) for name in result.feed.file_names], list(result.warnings)

    files, messages = outcome(PLAN)
    edits = list(single_edits(random.Random(0)))
    assert files and not messages and len(edits) > 35
    for text in edits:
        written, messages = outcome(text)
        named = any(re.search(r"plan.toml.*line \d+", message) for message in messages)
        assert named or written not in (None, files), set(text.splitlines()) - set(
            PLAN.splitlines()
        )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('stop_id = "B", min', 'stop_id = "C", min', "are not one stop"),
        ('stop_id = "B", min', 'stop_id = "Q", min', "are not one stop"),
        ('stop = "B"', 'stop = "Q"', "are not one stop"),
        ("direction = 0\n", "direction = 1\n", "are direction 0, not 1"),
        ('"02:03" }', '"02:03", to = "Q" }', "ends at 'Q'"),
        ('[{ route = "N1"', '[{ route = "77"', "route 77: the feed has no such route"),
        (
            '"x" }',
            '"x" }, { route = "N1", direction = 0, departs = "03:03", block = "x" }',
            "twice",
        ),
        ("\ndate = 2026-06-05", "\ndate = 2026-08-05", "no night to retime on 2026-08-05"),
        ('"01:20", stop_id = "B"', '"01:20", stop_id = "A"', "does not call at 'A'"),
        ('"Fri", "Sat"', '"FriSat"', "a list of Mon"),
    ],
)
def test_an_edit_that_cannot_be_honoured_is_refused_with_its_line(applied, old, new, cause):
    """On the feed that the plan was made for. That of a direction is its section's."""
    line = line_of(old) + old.startswith("\n") - old.startswith("direction")
    with pytest.raises(GtfsSyncError, match=f"plan.toml, line {line}: .*{cause}"):
        applied(edited(old, new))


@pytest.mark.parametrize(
    ("old", "new", "feed", "warning"),
    [
        ('"03:03", block', '"03:04", block', FEED, "line 29: route N1: no trip .* at 03:04"),
        ('"03:03", block = "x"', '"02:03", block = "x"', FEED, "line 29: these blocks leave"),
        ("[2026-06-19]", "[2026-06-21]", FEED, "line 11: .*Sun 2026-06-21, which the section"),
        ("[2026-06-10]", "[2026-08-10]", FEED, "line 11: .*nothing changes on Mon 2026-08-10"),
        ("timed_transfers = true", "", FEED, "line 31: timed_transfers is off"),
        ("robust", "effort = 2\nrobust", FEED, "line 8: effort .* has no effect"),
        ('stop_id = "B", min', 'stop_id = "C", min', JULY, "line 21: .*would be at 'B'"),
        ("2026-06-27", "2026-06-13", JULY, "line 11: .*also applies on 8 dates from 2026-07-03"),
    ],
)
def test_an_edit_that_may_not_do_what_was_meant_gets_a_warning(applied, old, new, feed, warning):
    """The JSON has it too."""
    warnings = applied(edited(old, new), feed).to_dict()["warnings"]
    assert any(re.search(warning, own) for own in warnings)


@pytest.mark.parametrize(
    ("old", "new", "feed", "dates"),
    [
        ("[2026-06-19]", "[2026-06-10, 2026-06-19]", FEED, "05 06 12 13 20 26 27"),
        ("[2026-06-19]", "[2026-07-10]", JULY, "03 04 11 17 18 24 25"),
        ('"Fri", "Sat"', '"Fri"', JULY, "03 10 17 24"),
        ("2026-06-27", "2026-07-11", JULY, "03 04 10 11"),
    ],
)
def test_edited_dates_are_honoured(applied, old, new, feed, dates):
    """An exception beats an extra date, and holds in the next release too."""
    assert [own[3:] for own in retimed(applied(edited(old, new, TIMES), feed))] == dates.split()


def test_a_section_still_reaches_a_holiday_with_its_trips(applied):
    """In July the route runs only at weekends, and on one Tuesday."""
    feed = small_feed(
        TOWN.replace("N1 daily", "N1 end"),
        calendar=f"{CALENDAR}\ndaily,1,1,1,1,1,1,1,20260629,20260726\n"
        "end,0,0,0,0,1,1,0,20260629,20260712",
        calendar_dates="service_id,date,exception_type\nend,20260714,1",
    )
    assert retimed(applied(TIMES, feed)) == ["07-03", "07-04", "07-10", "07-11", "07-14"]


@pytest.mark.parametrize("days", ['"Fri, Sat, Sun"', '["Fri Sat", "sun"]', '"Friday to Sunday"'])
def test_one_string_may_hold_several_days(tmp_path, days):
    """As a list or a range."""
    (tmp_path / "plan.toml").write_text(edited('["Fri", "Sat"]', days), encoding="utf-8")
    assert read_plan(tmp_path / "plan.toml").routes[0].dates.weekdays == (4, 5, 6)


@pytest.mark.parametrize("date", ["2026-06-05", "2026-06-13", "2026-06-19"])
def test_blocks_may_be_given_on_any_date_of_the_day_type(applied, date):
    """Even on one that is excepted."""
    result = applied(edited("\ndate = 2026-06-05", f"\ndate = {date}"))
    assert by_trip(result.feed, "block_id")["c_sync1"].startswith("x") and not result.warnings


@pytest.mark.parametrize("text", [PLAN, HOLDS_ONLY], ids=["shifts", "holds"])
def test_a_feed_that_has_the_plan_already_is_refused(applied, text):
    """Or its holds would double."""
    with pytest.raises(GtfsSyncError, match=r"plan.toml, line \d+: .* has the plan already"):
        applied(text, applied(text).feed)


def test_a_line_that_has_the_plan_is_left_and_the_rest_is_applied(applied):
    """A route has been added to the plan since."""
    more = TIMES[TIMES.index("[[routes]]") : TIMES.index("direction")].replace("N1", "N2")
    more += 'direction = 0\ntrips = [{ published = "01:20", departs = "01:25" }]'
    result = applied(TIMES + more, applied(TIMES).feed)
    assert [own.cause for own in result.unmatched] == [
        "direction 0 has the plan already, and is left as it is"
    ]
    assert [own["route"] for n in result.nights for own in n.to_dict()["lines_changed"]] == ["N2"]


def test_a_longer_published_dwell_is_not_taken_for_the_hold(applied):
    """It gets a warning, and the hold."""
    result = applied(HOLDS_ONLY, small_feed(re.sub(r"B (..):10, C", r"B \1:10/\1:15, C", TOWN)))
    assert result.changed and "they hold twice" in result.warnings[0]


def test_thousands_of_equal_trips_are_refused_at_the_first_too_many(applied):
    """They would take gigabytes to check."""
    copies = '  { copy_of = "01:00", departs = "01:30" },\n' * 20_000
    line = line_of("trips = [") + 241
    with pytest.raises(GtfsSyncError, match=f"line {line}: a direction can add 240 trips at most"):
        applied(edited("trips = [\n", f"trips = [\n{copies}"))


ADDED = '"03:03" }, { copy_of = "01:00", departs = "01:33" }'


@pytest.mark.parametrize(
    ("new", "counts"),
    [
        (ADDED, "0 new headways, 1 trip added and"),
        (ADDED + ', { copy_of = "01:00", departs = "02:33" }', "1 new headway, 2 trips added and"),
        ('"03:03" }, { copy_of = "02:00", departs = "01:48" }', "0 new headways and"),
    ],
)
def test_only_even_gaps_count_as_a_new_headway(applied, new, counts):
    """In the last case a copy takes the place of the 02:00, and nothing is evened out."""
    text = edited('"03:03" }', new, TIMES)
    text = edited('departs = "02:03"', "removed = true", text) if "01:48" in new else text
    parts = result_details(applied(text)).renderables
    assert f"1 line changed, with {counts} 1 hold: N1." in map(str, parts)
