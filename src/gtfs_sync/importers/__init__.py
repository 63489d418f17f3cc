"""From a feed and a planner's files to the model."""
