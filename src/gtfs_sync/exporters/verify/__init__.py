"""Verification of a revised feed as it is read back: the self-check."""
