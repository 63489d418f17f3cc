"""Planning day types together, so that a route with one published timetable gets one new one."""
