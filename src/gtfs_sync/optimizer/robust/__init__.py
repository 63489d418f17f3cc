"""Robust planning: the plan with the least expected cost when running times vary."""
