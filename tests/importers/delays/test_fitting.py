"""Fitting the delay model to an agency's stop visits."""

import datetime
import gzip

import numpy as np
import pytest

from benchmarks.lateness import MEASURED, modelled
from gtfs_sync import GtfsSyncError, Lateness, fit_delays, read_config

MINUTES = np.array([0, 4, 12, 25, 40])
TRUE = Lateness(0.25, start_delay_seconds=120, start_spread_seconds=90)
LIST = "service_date,trip_id,minutes_into_trip,delay_seconds"
TIDES = "service_date,trip_id_performed,schedule_departure_time,actual_departure_time"


@pytest.fixture(scope="module")
def visits():
    """A thousand trips, as (date, trip, minute, delay). Trip ids repeat from date to date."""
    delays = modelled(60.0 * MINUTES, TRUE)[1].reshape(-1, len(MINUTES))
    first = datetime.date(2026, 1, 1)
    return [
        (first + datetime.timedelta(trip // 10), f"t{trip % 10}", int(minute), int(delay))
        for trip, own in enumerate(delays)
        for minute, delay in zip(MINUTES, own, strict=True)
    ]


def as_list(visits):
    return "\n".join([LIST, *(",".join(map(str, visit)) for visit in visits)])


def as_tides(visits, spell=datetime.datetime.isoformat, zone=None):
    def row(date, trip, minute, delay):
        due = datetime.datetime.combine(date, datetime.time(23, 50), zone)
        due += datetime.timedelta(minutes=minute)
        return f"{date},{trip},{spell(due)},{spell(due + datetime.timedelta(seconds=delay))}"

    return "\n".join([TIDES, *(row(*visit) for visit in visits)])


def fit(tmp_path, content):
    path = tmp_path / "visits.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return fit_delays(path)


def test_the_fit_finds_the_model_that_made_the_visits(tmp_path, visits):
    """Within the noise of a thousand trips."""
    found = fit(tmp_path, as_list(visits))
    assert (found.variability, *found.start) == pytest.approx((0.25, 120, 90), rel=0.12)


@pytest.mark.parametrize(
    "text",
    [
        as_tides,
        lambda visits: as_tides(visits[::-1]).replace("departure", "arrival"),
        lambda visits: as_tides(visits, zone=datetime.UTC).replace("+00:00", "Z"),
        lambda visits: as_tides(visits, lambda time: f"{time:%H:%M:%S}"),
        lambda visits: as_tides(visits, lambda time: f"{time:%m/%d/%Y %I:%M:%S %p}"),
        lambda visits: as_tides(visits) + "\n2026-01-01,t0,2026-01-02T00:40:00,NA\n2026-01-01,t0,,",
        lambda visits: as_list(visits) + "\n2026-01-01,t0,50,\n2026-01-01,t0,55,7200",
        lambda visits: as_list(visits).replace(",", ";").replace(";12;", ";12,0;").encode("utf-16"),
        lambda visits: gzip.compress(f"Export\r\n{as_list(visits).upper()}".encode("utf-8-sig")),
    ],
    ids=["TIDES", "arrivals", "UTC", "clock", "US", "unmeasured", "outlier", "spreadsheet", "gzip"],
)
def test_every_form_of_the_same_visits_gives_the_same_model(tmp_path, visits, text):
    """Their trips run across midnight."""
    assert fit(tmp_path, text(visits)) == fit(tmp_path, as_list(visits))


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%S", "%m/%d/%Y %H:%M:%S", "%d.%m.%y %H:%M:%S"])
def test_without_a_service_date_the_timestamps_tell_a_trips_dates_apart(tmp_path, visits, form):
    """Ten trip ids run on a hundred dates, and across midnight."""
    text = as_tides(visits, lambda time: f"{time:{form}}").replace("service_date", "unread")
    assert fit(tmp_path, text) == fit(tmp_path, as_list(visits))


def test_times_without_seconds_and_a_spreadsheets_errors_are_read(tmp_path, visits):
    """A row with an error in a cell that it needs is passed over."""
    whole = [(*visit[:3], visit[3] // 60 * 60) for visit in visits]
    text = as_tides(whole, lambda time: f"{time.month}/{time.day}/2026 {time.hour}:{time:%M}")
    text += "\n2026-01-01,t0,1/2/2026 0:10,#N/A\n2026-01-01,#N/A,1/2/2026 0:10,1/2/2026 0:30"
    listed = as_list(whole) + "\nd,t,#VALUE!,5\nd,t,5,#N/A"
    assert fit(tmp_path, text) == fit(tmp_path, listed) == fit(tmp_path, as_list(whole))


@pytest.mark.parametrize(("hours", "named"), [(4, "4 hours after"), (-5.5, "5.5 hours before")])
def test_actual_times_in_another_zone_are_named_as_such(tmp_path, visits, caplog, hours, named):
    """If only some are, the rest are used, with a warning."""
    shifted = [(*visit[:3], visit[3] + 3600 * hours) for visit in visits]
    with pytest.raises(GtfsSyncError, match=f"visits.csv.*about {named} the scheduled.*UTC"):
        fit(tmp_path, as_tides(shifted))
    some = fit(tmp_path, as_tides(visits[:3000] + shifted[3000:]))
    assert some == fit(tmp_path, as_list(visits[:3000])) and named in caplog.text


def with_layovers(visits, first_departs=True):
    """Return TIDES in which buses stand ten minutes at both terminals."""
    rows = [f"{TIDES},schedule_arrival_time,actual_arrival_time"]
    for visit, row in zip(visits, as_tides(visits).splitlines()[1:], strict=True):
        date, trip, due, actual = row.split(",")
        at, stand = datetime.datetime.fromisoformat(actual), datetime.timedelta(minutes=10)
        arrives, departs = at - stand * (visit[2] == 0), at + stand * (visit[2] == MINUTES[-1])
        departs = departs if first_departs or visit[2] else ""
        rows.append(f"{date},{trip},{due},{departs},{due},{arrives}")
    return "\n".join(rows)


@pytest.mark.parametrize(
    ("first_departs", "unread", "dropped"),
    [(True, "none", None), (False, "none", 0), (True, "arrival", 40), (True, "departure", 0)],
)
def test_a_layover_at_a_terminal_is_no_delay(tmp_path, visits, first_departs, unread, dropped):
    """Only the departure counts at the first stop, and only the arrival at the last."""
    text = with_layovers(visits, first_departs).replace(unread, "unread")
    assert fit(tmp_path, text) == fit(tmp_path, as_list(v for v in visits if v[2] != dropped))


def test_a_point_beside_decimal_commas_groups_thousands(tmp_path, visits):
    """So 1.200 is twenty minutes late."""
    text = as_list(visits).replace(",", ";").replace(";12;", ";12,0;")
    assert fit(tmp_path, f"{text}\nd;t;1;1.200") == fit(tmp_path, f"{text}\nd;t;1;1200")
    assert fit(tmp_path, f"{text}\nd;t;1;1.200") != fit(tmp_path, f"{text}\nd;t;1;1,2")


def test_a_small_file_is_told_how_much_is_needed(tmp_path, visits):
    """Twenty trips will do."""
    with pytest.raises(GtfsSyncError, match=r"visits.csv is too small.*least 20 trips.*19 and 19"):
        fit(tmp_path, as_list(visits[: 19 * len(MINUTES)]))
    with pytest.raises(GtfsSyncError, match="it has 0 and 0"):
        fit(tmp_path, TIDES)
    assert fit(tmp_path, as_list(visits[: 20 * len(MINUTES)])).variability > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2", "no header of stop visits.*delay_seconds.*TIDES"),
        (f"{LIST}\nd,t,5,late", "row 2: delay_seconds: 'late' is not a number"),
        (f"{LIST}\nd,t,,5", "row 2: minutes_into_trip: the cell is empty"),
        (f"{LIST}\nd,t,-1,5", "row 2: minutes_into_trip: -1 is not within a day"),
        (f"{LIST}\nd,,1,5", "row 2: trip_id is empty"),
        (f"{LIST}\nd,t,1,5,0", "row 2: 5 cells under a header of 4"),
        (f"{TIDES}\nd,t,1/5/2026 1.30,", "row 2: schedule_departure_time: .* is not a time"),
        (f"{TIDES}\nd,t,2026-01-01T01:00Z,2026-01-01T01:00", "row 2: only one .* time zone"),
    ],
)
def test_a_fault_is_named_with_its_file_and_row(tmp_path, text, message):
    """Nothing is guessed."""
    with pytest.raises(GtfsSyncError, match=f"visits.csv.*{message}"):
        fit(tmp_path, text)


def test_a_settings_file_names_the_visits_and_its_own_keys_win(tmp_path, visits):
    """The path is relative to it."""
    fitted = fit(tmp_path, as_list(visits))
    (tmp_path / "a.toml").write_text('delays = "visits.csv"\n[lateness]\nvariability = 0.1')
    lateness = read_config(tmp_path / "a.toml").settings.lateness
    assert (lateness.variability, lateness.start) == (0.1, fitted.start)


@pytest.mark.parametrize("name", MEASURED)
def test_the_measured_samples_fit_near_the_default(data, name):
    """Both are large enough."""
    found = fit_delays(data / f"delays/{name}.csv")
    assert (found.variability, *found.start) == pytest.approx((0.15, 60, 130), rel=0.35)
