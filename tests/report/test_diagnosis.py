"""Suggestions as the report's first page words them."""

import pytest

from gtfs_sync.report.diagnosis import in_words


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("N6 every 30", "Run N6 every 30 minutes."),
        ("N6 every 30 from 01:00 to 03:00", "Run N6 every 30 minutes from 01:00 to 03:00."),
        ("N7 shift -1 towards Bory", "Have N7 leave 1 minute earlier towards Bory."),
        ("N11 add 04:05", "Add a round trip on N11 at 04:05."),
        ("N11 drop 02:10 towards Bory", "Drop the trip on N11 at 02:10 towards Bory."),
        ("N2 hold 3 at Oak St.", "Have N2 wait 3 minutes longer at Oak St."),
    ],
)
def test_each_kind_of_change_becomes_a_sentence(change, words):
    """A board member does not know what --change takes."""
    assert in_words(change) == words
