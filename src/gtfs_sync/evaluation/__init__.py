"""From a timetable to its score, on time and with delays."""
