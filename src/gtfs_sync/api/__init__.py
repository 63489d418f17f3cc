"""One module for each command: its function, its result type and its JSON."""
