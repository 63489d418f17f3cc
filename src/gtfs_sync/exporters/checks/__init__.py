"""The promises that a revised feed must keep, checked on the feed as it is read back."""
