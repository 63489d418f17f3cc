"""Whole jobs, from a feed to a result. The public API and the commands call these."""
