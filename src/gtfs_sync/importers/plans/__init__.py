"""Reading a plan file, and finding its trips in a feed."""
