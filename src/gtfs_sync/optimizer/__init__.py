"""Choosing headways, offsets and holding within the limits and the budget."""
