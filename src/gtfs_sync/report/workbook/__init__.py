"""The workbook for schedulers: the changed timetables, and the blocks."""
