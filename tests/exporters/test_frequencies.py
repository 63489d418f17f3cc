"""Frequency-based lines keep their form."""

from tests.support.revisions import FREQUENCIES, SATURDAY, by_trip, lines, revise, small_feed

TEMPLATE = "f N1 daily: A 08:00, B 08:10, C 08:20"


def feed_with(rows, timetable=TEMPLATE):
    return small_feed(timetable, frequencies=FREQUENCIES + "\n".join(rows))


def test_planned_trips_share_an_exact_row_between_the_published_parts():
    """The rest of the row keeps its meaning, and resumes on its grid: 04:40, not 04:30."""
    revised = revise(feed_with(["f,00:00:00,06:00:00,2400,0"]), shift=5)
    assert lines(revised, "frequencies") == [
        "f,00:00:00,00:30:00,2400,0",
        "f,00:45:00,04:06:00,2400,1",
        "f,04:40:00,06:00:00,2400,0",
    ]
    assert list(by_trip(revised, "service_id")) == ["f"]


def test_holding_goes_into_a_template_of_its_own():
    """Daytime trips keep the published one."""
    revised = revise(feed_with(["f,24:30:00,30:00:00,3600,"]), hold={"B": 3})
    assert lines(revised, "frequencies") == [
        "f,28:30:00,30:00:00,3600,",
        "f_sync1,24:30:00,27:31:00,3600,1",
    ]
    assert "f_sync1,B,08:10:00,08:13:00,20" in lines(revised, "stop_times")


def test_a_template_wholly_in_the_window_is_edited_in_place():
    """It keeps its id, and exact_times is added to a file that lacks it."""
    rows = "trip_id,start_time,end_time,headway_secs\nf,01:00:00,03:00:00,3600"
    revised = revise(small_feed(TEMPLATE, frequencies=rows), shift=2, hold={"B": 1})
    assert lines(revised, "frequencies") == ["f,01:02:00,02:03:00,3600,1"]
    assert lines(revised, "stop_times")[1] == "f,B,08:10:00,08:11:00,20"


def test_a_template_without_rows_goes():
    """Left behind, it would run at its nominal time."""
    rows = ["f,01:00:00,02:00:00,3600,0", "g,02:00:00,03:00:00,3600,0"]
    feed = feed_with(rows, f"{TEMPLATE}\ng N1 daily: A 08:00, B 08:09, C 08:18")
    revised = revise(feed, remove=["26:00"])
    assert list(by_trip(revised, "service_id")) == ["f"]
    assert len(lines(revised, "stop_times")) == 3


def test_rows_of_two_templates_never_interleave():
    """OpenTripPlanner would not find the 01:30 inside a row from 01:00 to 02:00."""
    rows = ["f,01:00:00,02:01:00,3600,1", "g,01:30:00,01:31:00,3600,1"]
    feed = feed_with(rows, f"{TEMPLATE}\ng N1 daily: A 08:00, B 08:09, C 08:18")
    assert sorted(lines(revise(feed, shift=1), "frequencies")) == [
        "f,01:01:00,01:02:00,3600,1",
        "f,02:01:00,02:02:00,3600,1",
        "g,01:31:00,01:32:00,3600,1",
    ]


def test_a_later_departure_is_never_on_an_earlier_service_day():
    """OpenTripPlanner would prefer 26:30 of one day to 02:00 of the next."""
    feed = feed_with(["f,25:00:00,25:01:00,3600,1", "f,02:00:00,02:01:00,3600,1"])
    rows = lines(revise(feed, date=SATURDAY, add=[("25:00", 90)]), "frequencies")
    planned = sorted(row.split(",", 1)[1] for row in rows if "_sync" in row)
    assert "02:30:00,02:31:00,3600,1" in planned
    assert "25:00:00,26:01:00,3600,1" in planned


def test_a_row_that_spans_two_nights_is_cut_twice():
    """The day between them stays on the published template, on all dates."""
    revised = revise(feed_with(["f,00:00:00,30:00:00,3600,1"]), shift=5)
    assert "f,05:00:00,24:01:00,3600,1" in lines(revised, "frequencies")
    assert by_trip(revised, "service_id")["f"] == "daily"


def test_other_day_types_keep_the_published_row_whole():
    """Rows that the window does not reach stay on every date, under their id."""
    rows = ["f,06:00:00,22:00:00,600,0", "f,24:00:00,26:00:00,1800,0"]
    feed = feed_with(rows, f"{TEMPLATE}\nx N2 end: D 25:00, E 25:10")
    revised = revise(feed, date=SATURDAY, shift=5)
    assert lines(revised, "frequencies") == [
        "f,06:00:00,22:00:00,600,0",
        "f_sync1,24:00:00,26:00:00,1800,0",
        "f_sync2,24:00:00,24:30:00,1800,0",
        "f_sync2,24:35:00,25:36:00,1800,1",
    ]


def test_departures_at_the_same_time_get_templates_of_their_own():
    """Rows of one trip may not overlap."""
    feed = feed_with(["f,01:00:00,01:01:00,3600,1"])
    revised = revise(feed, add=[("25:00", 0), ("25:00", 0)])
    assert len({row.split(",")[0] for row in lines(revised, "frequencies")}) == 3


def test_an_unreadable_row_is_passed_through():
    """It is not in the model, so no plan concerns it."""
    revised = revise(feed_with(["f,soon,later,often,0", "f,01:00:00,02:00:00,1800,0"]), shift=1)
    assert lines(revised, "frequencies") == ["f,soon,later,often,0", "f,01:01:00,01:32:00,1800,1"]
