"""The workbench: a page on the planner's own machine, and the server behind it."""
