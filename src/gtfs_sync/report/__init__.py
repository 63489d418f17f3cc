"""What a planner reads: summaries, comparisons and the HTML report."""
