"""The buses and pull-outs of a window's own routes."""

from tests.support.comparisons import scored
from tests.support.revisions import small_feed

NIGHT_ROUTE = """a N1 daily {0}: A 25:00, B 25:40
b N1 daily {0}: B 26:00, A 26:40
c N1 daily {0}: A 27:00, B 27:40
"""
MORNING = "\n".join(f"m{bus} M{bus} daily {{}}: C 28:1{bus}, D 28:50" for bus in range(3))
EXTRA = "\nx N1 daily {}: A 26:10, B 26:50"


def impact(tmp_path, blocks):
    old = NIGHT_ROUTE.format(blocks[0]) + MORNING.format(*blocks[1:4])
    new = old + EXTRA.format(blocks[4])
    return scored(small_feed(old), small_feed(new), tmp_path, "A,B,9,24:30,27:00").nights[0].impact


def test_the_mornings_buses_are_left_out_where_blocks_are_inferred(tmp_path):
    """Three routes start at ten past four, and one more night trip needs a second bus."""
    found = impact(tmp_path, [""] * 5)
    assert found.before.buses > 2 and found.resources == ((1, 1), (2, 2))


def test_the_mornings_pull_outs_are_left_out_of_the_feeds_own_blocks(tmp_path):
    """The score counts them, as it does all within six hours."""
    found = impact(tmp_path, "VWXYZ")
    assert found.before.pull_outs == 4 and found.resources == ((1, 1), (2, 2))
