import pytest

from gtfs_sync.api.diff import compare_days
from tests.support.feeds import ONE_TRIP, make_feed
from tests.support.schedules import calendar_of

STOPS = "stop_id,stop_name,stop_lat,stop_lon\n"
TRIPS = "route_id,service_id,trip_id,trip_headsign\n"
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type\n"
SPLIT = calendar_of(week="1111100 20260601 20260831", end="0000011 20260601 20260831")


def calls(*trips, pickup=""):
    rows = (f"{t},25:00:00,25:00:00,A,10,{pickup}\n{t},25:10:00,25:10:00,B,20,\n" for t in trips)
    return CALLS + "".join(rows)


def differences(old, new):
    comparison = compare_days(make_feed(**ONE_TRIP | old), make_feed(**ONE_TRIP | new))
    assert not comparison.service_changed
    assert comparison.changed == bool(comparison.files)
    return [f"{change.file}: {change.detail or change.status}" for change in comparison.files]


@pytest.mark.parametrize(
    "new",
    [
        {"stops": "stop_lon;stop_id;stop_lat;stop_name\n13,410;B;52,51;Birch\n13,4;A;52,50;Alder"},
        {
            "stops": STOPS[:-1]
            + ",location_type,stop_url\nA,Alder,52.5,13.4,0,\nB,Birch,52.51,13.41,,"
        },
        {"stop_times": calls("t1", pickup="0")},
        {"transfers": "from_stop_id,to_stop_id,transfer_type"},
    ],
    ids=["dialect and order", "blank and default columns", "stop_sequence", "empty file"],
)
def test_an_equivalent_file_is_no_change(new):
    """Only what a file says counts."""
    assert differences({}, new) == []


def test_rows_edited_added_and_removed():
    """A row that keeps its id is edited, and the columns are named."""
    old = STOPS + "A,Alder,52.5,13.4\nB,Birch,52.51,13.41\nC,Cedar,52.6,13.5"
    new = STOPS + "A,Ash,52.5,13.4\nB,Birch,52.51,13.41\nD,Date,52.7,13.5\nE,Elm,52.8,13.5"
    assert differences({"stops": old}, {"stops": new}) == [
        "stops.txt: 1 row edited (stop_name), 2 rows added, 1 row removed"
    ]


def test_other_files():
    """Files of any kind are seen to come, go and change."""
    old = {"logo.png": b"\x89PNG1", "notes.txt": "Draft", "gone.txt": "a,b\n1,2"}
    new = {"logo.png": b"\x89PNG2", "notes.txt": "Final", "come.txt": "a,b\n1,2"}
    assert differences(old, new) == [
        "come.txt: added",
        "gone.txt: removed",
        "logo.png: other content",
        "notes.txt: other content",
    ]


def test_details_of_a_renamed_trip():
    """Headsigns and boarding arrangements are compared trip by trip, whatever the ids."""
    old = {"trips": TRIPS + "N1,daily,t1,Town"}
    new = {"trips": TRIPS + "N1,daily,x,Port", "stop_times": calls("x", pickup="2")}
    assert differences(old, new) == [
        "stop_times.txt: pickup_type differs on 1 trip",
        "trips.txt: trip_headsign differs on 1 trip",
    ]


def test_details_are_compared_date_by_date():
    """Splitting a trip changes nothing; swapping its weekday and weekend headsigns does."""

    def split(week, end):
        trips = f"{TRIPS}N1,week,w,{week}\nN1,end,e,{end}"
        return {"trips": trips, "stop_times": calls("w", "e"), "calendar": SPLIT}

    assert differences({"trips": TRIPS + "N1,daily,t1,Town"}, split("Town", "Town")) == []
    assert differences(split("Town", "Port"), split("Port", "Town")) == [
        "trips.txt: trip_headsign differs on 1 trip"
    ]


def test_references_follow_a_renamed_trip():
    """Rows that name a trip are the same if they name the same trip under any id."""

    def named(trip, text):
        return {
            "trips": f"{TRIPS}N1,daily,{trip},Town",
            "stop_times": calls(trip),
            "attributions": f"trip_id,organization_name\n{trip},Buses Ltd",
            "translations": "table_name,field_name,language,translation,record_id\n"
            f"trips,trip_headsign,de,{text},{trip}",
        }

    assert differences(named("t1", "Stadt"), named("x", "Stadt")) == []
    assert differences(named("t1", "Stadt"), named("x", "Ort")) == [
        "translations.txt: 1 row added, 1 row removed"
    ]


def test_trips_outside_the_model():
    """A trip with no usable timetable is compared by its rows."""

    def with_stub(trip, stop):
        return {
            "trips": f"{TRIPS}N1,daily,t1,\nN1,daily,{trip},",
            "stop_times": calls("t1") + f"{trip},12:00:00,12:00:00,{stop},1,",
        }

    assert differences(with_stub("a", "A"), with_stub("b", "A")) == []
    assert differences(with_stub("a", "A"), with_stub("a", "B")) == [
        "trips.txt: of the trips with no usable timetable, 1 added and 1 removed"
    ]


def test_details_of_a_retimed_trip():
    """A new time does not hide a new headsign."""
    old = make_feed(**ONE_TRIP | {"trips": TRIPS + "N1,daily,t1,Town"})
    later = calls("x").replace(":00,", ":30,")
    new = make_feed(**ONE_TRIP | {"trips": TRIPS + "N1,daily,x,Port", "stop_times": later})
    assert [change.detail for change in compare_days(old, new).files] == [
        "trip_headsign differs on 1 trip"
    ]
