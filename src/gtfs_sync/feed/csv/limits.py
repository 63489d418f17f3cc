"""Size limits on input. A national feed has a few gigabytes and some 50 million rows."""

MAX_UNZIPPED_BYTES = 16 * 2**30
"""All the files of a feed together."""

MAX_FILES = 10_000
"""Files in a feed's zip or folder."""

MAX_ROWS = 250_000_000
"""Lines of one table."""

MAX_COLUMNS = 1_000
"""Columns of one table."""

MAX_EXPANSION = 200
"""Unzipped size over zipped size. Timetables shrink to between a fifth and a thirtieth."""

EXPANSION_FLOOR_BYTES = 128 * 2**20
"""A feed smaller than this does no harm, however well it is packed."""

MAX_FREQUENCY_TRIPS = 10_000_000
"""Trip instances that all the rows of frequencies.txt stand for."""

MAX_SERVICE_DAYS = 50_000_000
"""Dates of all the distinct services of calendar.txt together."""

MAX_PATHWAY_PAIRS = 2_000_000
"""Pairs of a platform and another place that pathways.txt joins."""

MAX_OTHER_FEEDS = 20
"""Feeds beside the one that is planned, each of which is held to these limits."""
