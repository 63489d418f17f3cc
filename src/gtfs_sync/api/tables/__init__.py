"""The tables of results: as rows, as data frames, and in a notebook."""
