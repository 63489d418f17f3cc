"""Polygons with counts of people by group, such as census tracts."""
