from tests.support.schedules import METRES_A_DEGREE, format_trips, schedule_of, stops_at


def shape(*points):
    """Return shapes.txt for route N1 from metres east and north, last point first."""
    rows = [
        f"N1,{north / METRES_A_DEGREE:.9f},{10 + east / METRES_A_DEGREE:.9f},{sequence}"
        for sequence, (east, north) in enumerate(points)
    ]
    return "\n".join(["shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence", *reversed(rows)])


def filled(*trips, **files):
    schedule = schedule_of(*trips, **files)
    return format_trips(schedule, schedule.trips)


def test_without_a_shape_time_follows_distance_between_stops():
    """It is shared between the departure before and the arrival after."""
    assert filled("t N1 daily A=24:58-25:00 B E=25:08-25:09") == ["A=25:00 B=25:02 E=25:09"]


def test_stated_distances_come_first():
    """Two trips of one pattern may state different distances."""
    stop_times = """
        trip_id,stop_id,stop_sequence,arrival_time,departure_time,shape_dist_traveled
        t,A,1,25:00:00,25:00:00,1
        t,B,2,,,1.9
        t,C,3,25:10:00,25:10:00,2
        u,A,1,25:00:00,25:00:00,0
        u,B,2,,,3
        u,C,3,25:10:00,25:10:00,10
    """
    assert filled("t N1 daily", "u N1 daily", stop_times=stop_times) == [
        "A=25:00 B=25:09 C=25:10",
        "A=25:00 B=25:03 C=25:10",
    ]


def test_a_detour_in_the_shape_takes_its_time():
    """B is halfway as the crow flies, but three quarters of the way by road."""
    detour = shape((0, 0), (0, 1000), (1000, 1000), (1000, 0), (2000, 0))
    assert filled("t N1 daily A=25:00 B C=25:08", shapes=detour) == ["A=25:00 B=25:06 C=25:08"]


def test_stops_passed_twice_are_placed_in_order():
    """The way back repeats the way out, so the nearest point is ambiguous."""
    there_and_back = shape((0, 0), (2000, 0), (2000, 1000), (2000, 0), (0, 0))
    stops = stops_at(A=(0, 0), B=(1000, 0), C=(2000, 1000))
    assert filled("t N1 daily A=25:00 B C B A=25:06", shapes=there_and_back, stops=stops) == [
        "A=25:00 B=25:01 C=25:03 B=25:05 A=25:06"
    ]


def test_a_closed_loop_ends_at_the_end_of_its_shape():
    """The last stop is as near to the shape's start as to its end."""
    square = shape((0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0))
    stops = stops_at(A=(0, 0), B=(1000, 0), C=(1000, 1000))
    assert filled("t N1 daily A=25:00 B C A=25:08", shapes=square, stops=stops) == [
        "A=25:00 B=25:02 C=25:04 A=25:08"
    ]


def test_a_shape_that_does_not_fit_is_set_aside():
    """One drawn backwards gives the same times as none."""
    backwards = shape((4000, 0), (2000, 0), (0, 0))
    assert filled("t N1 daily A=25:00 B D E=25:08", shapes=backwards) == [
        "A=25:00 B=25:02 D=25:06 E=25:08"
    ]


def test_without_distances_time_is_shared_evenly():
    """Stops may lack coordinates or all lie on one spot."""
    for stops in ("A,,\nB,,\nC,,", "A,1,1\nB,1,1\nC,1,1"):
        found = filled("t N1 daily A=25:00 B C=25:08", stops="stop_id,stop_lat,stop_lon\n" + stops)
        assert found == ["A=25:00 B=25:04 C=25:08"]


def test_a_shifted_trip_gets_shifted_times():
    """Rounding to the second does not depend on the hour or on the trip's place in the file."""
    stops = stops_at(A=(0, 0), B=(125, 0), C=(375, 0), D=(777, 0), E=(1000, 0))
    trips = [f"t{m} N1 daily A={m}:{m:02d} B C D E={m}:{m + 1:02d}" for m in range(40)]
    found = schedule_of(*trips, stops=stops).trips
    assert len({tuple(found.arrival[found.calls(t)] - found.start[t]) for t in range(40)}) == 1
