"""Writing plans into a GTFS feed, with a module for each table that changes."""
