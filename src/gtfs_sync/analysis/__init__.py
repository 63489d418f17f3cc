"""What a timetable means for riders, and how two feeds differ."""
