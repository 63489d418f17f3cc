"""Importing a feed's tables as a schedule, and a schedule as the model of a night."""
