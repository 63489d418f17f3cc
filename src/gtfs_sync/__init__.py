"""Better headways, offsets and holding for a GTFS feed."""
