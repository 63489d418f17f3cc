"""What a timetable costs its riders: the exact router and the route pool."""
