"""GTFS as lossless text tables: reading, editing, writing, times and calendars."""
