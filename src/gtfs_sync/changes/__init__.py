"""A planner's changes as plans, and the single changes that are worth suggesting."""
