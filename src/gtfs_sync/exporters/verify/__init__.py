"""Checks on a revised feed as it is read back."""
