import re
from dataclasses import replace

import pytest

from gtfs_sync import ServiceStandards
from gtfs_sync.api.diff import compare_days
from gtfs_sync.report.charts.bars import cost_parts
from gtfs_sync.report.html import page
from gtfs_sync.report.html.page import render_report
from tests.api.test_one_timetable import shifts, two_kinds
from tests.support.comparisons import HOURLY, hub_feed, scored, trips_at
from tests.support.revisions import small_feed
from tests.support.schedules import calendar_of, feed_of

FREE = ServiceStandards(loser_share=1, lost_connection_share=1)


def test_the_headline_and_the_same_bytes(tmp_path):
    """The verdict is the scores' own difference, and a second rendering is identical."""
    comparison = scored(hub_feed(21), hub_feed(23), tmp_path, "A,E,100,25:20,26:00")
    html = render_report(comparison)
    expected = comparison.nights[0].expected
    saved = round(expected.before.journey_minutes, 1) - round(expected.after.journey_minutes, 1)
    size = f"{expected.saving:.1%} ± {expected.saving_standard_error:.1%}"
    assert f"The average journey gets {saved:.1f} minutes shorter, with " in html
    assert f"riders save {size} of their time" in html
    nominal = replace(comparison, nights=(replace(comparison.nights[0], simulate=None),))
    assert f"Riders save {nominal.nights[0].impact.saving:.1%} of" in render_report(nominal)
    assert "Demand is from a file" in html
    assert "No last connection is lost" in html
    assert render_report(comparison) == html


def test_a_change_for_the_worse_says_so(tmp_path):
    """Losses, lost connections and assumed phases are not softened."""
    old = hub_feed(
        23,
        frequencies="trip_id,start_time,end_time,headway_secs\nN1/0-25:00,25:00:00,25:30:00,3600",
    )
    html = render_report(scored(old, hub_feed(21), tmp_path))
    assert re.search(r"riders lose [\d.]+% ± [\d.]+% of their time", html)
    assert re.search(r"(39|40)\.\d% lose a last connection", html)
    assert "in 03:20, none out" in html
    assert "Only a headway is published for 1 line." in html


def test_dates_that_keep_published_times_are_listed(tmp_path):
    """The first page counts them, and a table gives the routes and the reason."""
    result, _ = shifts(tmp_path, two_kinds(tmp_path), service=FREE)
    html = render_report(result._comparison, result)
    assert '<a href="#exceptions">8 dates</a>,</b> some routes keep their published times' in html
    row = html.split('<section id="exceptions">')[1].split("</section>")[0]
    assert "Sat 2026-06-06, Sun 2026-06-07" in row and ">one<" in row
    assert "no plan is worse than published" in row


def test_the_first_page_has_no_word_that_needs_the_manual(tmp_path):
    """Nor has it a cost that is no money. It names the change before any saving."""
    html = render_report(scored(hub_feed(21), hub_feed(23), tmp_path))
    first = html.split('<section class="first-page">')[1].split("</section>")[0]
    assert not re.search(r"(?i)nominal|reading|generalized|expected cost|middle half", first)
    assert first.index("leaves 2 minutes later and now meets route one at C.") < first.index("±")


def test_an_unchanged_timetable_is_drawn_once(tmp_path):
    """There is no "after" to set beside today, and nobody who loses."""
    html = render_report(scored(hub_feed(23), hub_feed(23), tmp_path))
    assert "The timetable stays as it is." in html and ">Today<" in html
    assert ">After<" not in html and "Who is worse off" not in html


def test_whole_days_with_no_change():
    """A report needs neither riders nor a difference."""
    html = render_report(compare_days(hub_feed(21), hub_feed(21)))
    assert "The service stays as it is." in html
    assert "Who is worse off" not in html


@pytest.mark.parametrize(
    "files",
    [
        {"shapes": "shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence\nN1,east,0,1"},
        {"stops": "stop_id,stop_lat,stop_lon\nA,,\nB,,\nC,,\nD,,\nE,,"},
        {"stops": "stop_id,stop_lat,stop_lon\nA,1,179.99\nB,1,180\nC,,\nD,,\nE,1,-179.9"},
    ],
    ids=["bad shapes", "no coordinates", "hub nowhere, by the date line"],
)
def test_faulty_geometry_costs_at_most_the_map(files, tmp_path):
    """The rest of the report is there, and no picture has a coordinate that is no number."""
    html = render_report(scored(hub_feed(21, **files), hub_feed(23, **files), tmp_path))
    assert "At the hubs" in html
    assert not re.search(r"\bnan\b", html)


def test_day_types_beyond_the_size_limit_get_a_row(monkeypatch):
    """The first day type is always in full; the reader is told how to see the others."""
    calendar = calendar_of(week="1111100 20260601 20260831", end="0000011 20260601 20260831")
    new = feed_of(
        *trips_at("N1/0", ["25:01"], "A+0", "B+9", service="week"),
        *trips_at("N1/0", ["25:02"], "A+0", "B+9", service="end"),
        calendar=calendar,
    )
    comparison = compare_days(feed_of(*trips_at("N1/0", HOURLY[:1], "A+0", "B+9")), new)
    assert render_report(comparison).count("<article") == 2
    monkeypatch.setattr(page, "_MOST_BYTES", 100)
    html = render_report(comparison)
    assert html.count("<article") == 1
    assert "Sat 2026-06-06" in html
    assert "<code>--date</code>" in html


def test_riders_who_are_left_out_are_named_beside_the_headline(tmp_path):
    """The report's reader never saw the warning in the terminal."""
    rows = "A,E,75,25:20,26:00\nA,Nowhere,25,25:20,26:00"
    html = render_report(scored(hub_feed(21), hub_feed(23), tmp_path, rows))
    assert re.search(r"1 row with 25\.0% of the riders excluded.*Nowhere", html)


def test_rounding_error_is_no_negative_cost(tmp_path):
    """A part that is zero but for rounding is drawn as 0.0."""
    impact = scored(hub_feed(21), hub_feed(23), tmp_path).nights[0].impact
    rounded = replace(impact, before=replace(impact.before, holding=-1e-13))
    assert "Dwell and holding time: 0.0 before" in cost_parts("parts", rounded, ["Before"])


def test_the_block_chart_has_a_row_for_each_bus_before_and_after(tmp_path):
    """The axis runs from 23:30 to 05:30. A block's id stays text."""
    old = "a N1 daily <X>: A 25:00, B 25:18\nb N2 daily <X>: C 25:36, D 25:54"
    feeds = small_feed(old), small_feed(old.replace("<X>: C", "Y: C"))
    html = render_report(scored(*feeds, tmp_path, "A,B,1,24:30,25:00"))
    before, after = (
        [
            re.findall(r'<i class="(\w+)" style="left:([\d.]+)%', row)
            for row in side.split('"bus"')[1:]
        ]
        for side in html.split('class="block-side"')[1:]
    )
    a, b = ("trip", "25.0"), ("trip", "35.0")
    assert before == [[a, ("deadhead", "30.0"), ("layover", "32.9"), b], []]
    assert after == [[a], [b]]
    assert "<X>" not in html
    assert "&lt;X&gt;" in html
