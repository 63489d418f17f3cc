"""The exact router: every rider's cheapest journey on a timetable."""
