"""Deadheads, layover, bus counts and blocks: which bus can run which trip."""
