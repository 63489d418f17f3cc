"""One module for each command: its job, its result and its JSON."""
