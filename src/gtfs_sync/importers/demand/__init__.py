"""Origin-destination demand: read from a file, fitted to stop counts, or estimated."""
