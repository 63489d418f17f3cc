"""The annealer's surrogate for the riders' cost: a few paths for each demand row."""
