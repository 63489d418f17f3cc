"""What a timetable, or a change of one, means for riders."""
