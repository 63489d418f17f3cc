"""Tolerant CSV reading into tables that keep their bytes. Demand files use it too."""
