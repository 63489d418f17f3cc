import pytest

from gtfs_sync.model.settings import Settings
from gtfs_sync.model.standards import ServiceStandards
from gtfs_sync.optimizer.problem.headway_options import HeadwayOptions
from gtfs_sync.optimizer.problem.line_bounds import LineBounds
from gtfs_sync.optimizer.problem.movable import fixed_reasons
from gtfs_sync.optimizer.problem.stop_links import StopLinks
from tests.support.towns import town


def headway_options(text, **settings):
    night = town(text, window="01:00-05:00")
    settings = Settings(window=night.window, **{"standards": False, "uneven": False} | settings)
    links = StopLinks(night, [0], settings)
    return night, HeadwayOptions(LineBounds(night, 0), settings, links).find()


def offsets(option):
    return option.lowest, option.lowest + len(option.source) - 1


@pytest.mark.parametrize(
    ("starts", "expected"),
    [
        ("2:00 2:20 2:40", (-10, 10)),
        ("1:40 3:10 4:20", (-30, 30)),
        ("1:03 2:03 3:03 4:03 4:55", (-3, 4)),
    ],
)
def test_offsets_stay_within_half_a_headway_half_an_hour_and_the_window(starts, expected):
    """Each of the three limits binds in turn."""
    assert offsets(headway_options(f"red: A 0, B 9 @ {starts}")[1][0]) == expected


@pytest.mark.parametrize(
    ("starts", "settings", "minutes"),
    [
        ("2:00 2:19 2:40 3:00", {}, {10, 12, 15, 20, 30}),
        ("1:10 2:10 3:15 4:10", {}, {20, 30, 60}),
        ("1:10 2:10 3:15 4:10", {"frequencies": (0.5, 2, 4)}, {15, 30}),
        ("1:10 2:10 3:15 4:10", {"frequencies": "keep"}, set()),
    ],
)
def test_the_menu_ends_at_half_an_hour_or_todays_headway(starts, settings, minutes):
    """The published option comes first, whatever the candidate headways."""
    first, *even = headway_options(f"red: A 0, B 9 @ {starts}", **settings)[1]
    assert first.headway is None
    assert {option.headway // 60 for option in even} == minutes


def test_a_new_trip_copies_the_nearest_published_one():
    """Running times follow the time of night."""
    night, found = headway_options("red: A 0, B 20 @ 2:00\nred: A 0, B 10 @ 3:00", frequencies=(3,))
    (four,) = [option for option in found if option.source.shape[1] == 4]
    assert (night.timetable.running_time[four.source[-four.lowest]] // 60).tolist() == [
        20,
        20,
        10,
        10,
    ]


def test_branches_go_on_taking_turns():
    """Twice the trips are still shared between two branches in turn, evenly on the trunk."""
    night, found = headway_options(
        "red: X 0, A 5, B 9 @ 1:25 2:25 3:25\nred: A 0, C 9 @ 2:00 3:00 4:00", frequencies=(4,)
    )
    for option in found[1:]:
        patterns = night.timetable.pattern[option.source[0]]
        passing = night.timetable.start[option.source[0]] + option.shift[0]
        passing += 300 * (night.timetable.lengths[option.source[0]] == 3)
        assert (patterns[1:] != patterns[:-1]).all()
        assert set(passing[1:] - passing[:-1]) == {900}
    assert len(found) > 1


def test_only_night_lines_move():
    """Locked routes, trains, single trips and the ends of day service stay, with reasons."""
    night = town(
        """
        a: A 0, B 9 @ 1:00 2:00
        b: A 0, B 9 @ 1:00 1:20 2:40
        c: A 0, B 9 @ 2:00
        d: A 0, B 9 @ 1:00 2:00
        e: A 0, B 9 @ 1:00 2:00
        """,
        modes={"d": "metro"},
    )
    assert list(fixed_reasons(night, Settings(window=night.window, lock=("e",))).values()) == [
        None,
        "runs only at the ends of the window",
        "only one trip starts in the window",
        "metro is not among the modes that may be retimed",
        "locked",
    ]


@pytest.mark.parametrize(("uneven", "least"), [(None, -5), (True, -15)])
def test_a_taper_stays_at_the_ends_of_an_even_line(uneven, least):
    """The last two trips are each the last bus on some link, which may leave 5 minutes sooner.

    The first is 5 minutes inside the window. Past that, three trips of six would be held back.
    """
    text = "red: A 0, B 9, C 15 @ 1:05 1:35 2:05 2:35 3:05\nred: A 0, B 9 @ 3:35"
    option = headway_options(text, standards=True, uneven=uneven)[1][0]
    assert option.offsets.min() == least


def uneven_starts(text, **settings):
    """Return, at offset 0, the minutes past 01:00 of each new option with trips to shift singly."""
    night, found = headway_options(text, **{"standards": True, "uneven": None} | settings)
    starts = [
        night.timetable.start[option.source[-option.lowest]] + option.shift[-option.lowest]
        for option in found[1:]
        if len(option.even) < option.trips and 0 in option.offsets
    ]
    return [((own - night.window.start) // 60).tolist() for own in starts]


IRREGULAR = "red: A 0, B 9 @ 1:20 1:44 2:20 3:08"


def test_an_irregular_line_has_more_or_fewer_trips_with_its_gaps_in_proportion():
    """Gaps of 24, 36 and 48 minutes still grow. The last bus leaves 5 minutes sooner at most."""
    fewer, *more = uneven_starts(IRREGULAR)
    assert fewer == [26, 62, 123]
    assert more == [[20, 38, 62, 92, 128], [20, 34, 51, 73, 99, 128]]


def test_a_line_gives_up_a_trip_only_within_the_standard_on_gaps():
    """With one trip fewer, its gap of 48 minutes would become one of 61."""
    strict = ServiceStandards(gap_share=0.25)
    assert [len(starts) for starts in uneven_starts(IRREGULAR, service=strict)] == [5, 6]


def test_a_ramp_gains_a_trip_and_the_core_stays():
    """The core runs every 30 minutes from 02:10."""
    found = uneven_starts("red: A 0, B 9 @ 1:10 1:28 2:10 2:40 3:10 3:40 4:10")
    assert [10, 22, 42, 70, 100, 130, 160, 190] in found


@pytest.mark.parametrize(
    "settings",
    [
        {"uneven": False},
        {"frequencies": "keep"},
        {"frequencies": (2,)},
        {"method": "paper"},
        {"standards": False},
    ],
)
def test_some_settings_offer_no_new_uneven_gaps(settings):
    assert uneven_starts(IRREGULAR, **settings) == []


def test_effort_does_not_choose_the_options():
    assert uneven_starts(IRREGULAR, effort=0.01) == uneven_starts(IRREGULAR) != []


def test_an_even_line_takes_no_headway_off_the_clock_face():
    assert uneven_starts("red: A 0, B 9 @ 1:20 2:20 3:20 4:20") == []


def test_no_such_option_is_offered_where_every_trip_may_move_singly():
    assert [20, 38, 62, 92, 128] not in uneven_starts(IRREGULAR, uneven=True)
