"""Writing plans as a plan file."""
