"""From plans back to a feed."""
