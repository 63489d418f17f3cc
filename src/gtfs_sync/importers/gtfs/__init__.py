"""From the tables of a feed to a schedule, and from that to the model of a night."""
