from gtfs_sync.importers.gtfs.hours import describe_hours, suggest_window, window_option
from tests.support.schedules import calendar_of, schedule_of


def hourly(route, hours, service="daily"):
    return [f"{route}-{hour} {route} {service} A={hour}:00 B={hour}:20" for hour in hours]


def test_a_night_network_is_offered_the_night():
    """Two routes through the small hours are enough to have connections."""
    schedule = schedule_of(*hourly("N1", range(24)), *hourly("N2", range(25, 28)))
    assert describe_hours(schedule) == "round the clock"
    assert window_option(suggest_window(schedule)) == "--night"


def test_others_are_offered_their_last_hours_of_full_service():
    """One late route of three is not full service, and hours run on past midnight."""
    schedule = schedule_of(
        *hourly("N1", range(6, 27)), *hourly("N2", range(6, 25)), *hourly("N3", range(6, 20))
    )
    assert describe_hours(schedule) == "06:00–02:00"
    assert window_option(suggest_window(schedule)) == "--window 21:00-01:00"


def test_services_that_never_run_have_no_hours():
    """Their trips would send a planner to an empty window."""
    calendar = calendar_of(daily="1111111 20260601 20260607", idle="0000000 20260601 20260607")
    schedule = schedule_of(*hourly("N1", [8, 9]), *hourly("N2", [20], "idle"), calendar=calendar)
    assert describe_hours(schedule) == "08:00–09:00"
    assert window_option(suggest_window(schedule)) == "--window 08:00-10:00"
