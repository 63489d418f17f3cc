"""Immutable descriptions of a night, its riders, a plan and a score. No GTFS, no solver."""
