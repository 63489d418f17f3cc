"""What differs between two feeds, judged by content."""
