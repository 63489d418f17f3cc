"""Who travels where: read from a file, fitted to stop counts, or estimated."""
