"""Reading a change, and what a planner is told of one that cannot be read."""

import pytest

from gtfs_sync import GtfsSyncError, Settings, read_config
from gtfs_sync.model.changes import Change


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("N6 every 30", {"route": "N6", "verb": "every", "seconds": 1800, "time": None}),
        ("N6  EVERY 30 min from 1:00 to 03:00", {"seconds": 1800, "time": 3600, "until": 10800}),
        ("N7 shift +10", {"verb": "shift", "seconds": 600}),
        ("N7 shift 10 minutes", {"seconds": 600}),
        ("N7 shift −3 towards Bory", {"seconds": -180, "towards": "Bory"}),
        ("N11 add 04:05", {"verb": "add", "time": 14700}),
        ("N11 drop 26:10", {"verb": "drop", "time": 94200}),
        ("N2 hold 3 at Main St at 5th towards Bory", {"stop": "Main St at 5th", "towards": "Bory"}),
        ("Park and Drop Shuttle drop 02:10", {"route": "Park and Drop Shuttle"}),
        ('"Night Owl" hold 1 at „Náměstí Míru“', {"route": "Night Owl", "stop": "Náměstí Míru"}),
        ("深夜 １号 every 20", {"route": "深夜 １号"}),
        ("N1 hold 2 at Pier shift 2", {"route": "N1", "stop": "Pier shift 2"}),
    ],
)
def test_each_form_is_read(text, parts):
    """Names may have spaces, quotes, other scripts and the words of a change in them."""
    change = Change.parse(text)
    assert {key: getattr(change, key) for key in parts} == parts


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("N6 evry 30", "Did you mean 'N6 every 30'?"),
        ("N6 every 30 form 01:00 to 03:00", "Did you mean 'N6 every 30 from 01:00 to 03:00'?"),
        ("N11 add 4.05", "Did you mean 'N11 add 4:05'?"),
        ("N7 shift +10 to Bory", "Did you mean 'N7 shift +10 towards Bory'?"),
        ("N7 shift later", "Write it like 'N7 shift +10'"),
        ("N2 hold 3", "Write it like 'N2 hold 3 at STOP'"),
        ("N11 add 04:65", "Write it like 'N11 add 04:05'"),
        ("more buses", "like 'N6 every 30', 'N6 shift +10'"),
        ("", "A change names a route"),
        ("N6 every 0", "the minutes must be from 1 to 240"),
    ],
)
def test_a_mistake_is_quoted_with_the_nearest_right_text(text, hint):
    """So is one in the settings, before any feed is read."""
    with pytest.raises(GtfsSyncError) as error:
        Settings(changes=[text])
    assert repr(text) in str(error.value)
    assert hint in str(error.value)


def test_the_settings_take_a_list_or_one_text(tmp_path):
    """They stay hashable, and a file gives the same."""
    (tmp_path / "s.toml").write_text('changes = ["N6 every 30"]')
    each = Settings(changes="N6  every 30"), Settings(changes=["N6 every 30"])
    assert {*each, read_config(tmp_path / "s.toml").settings} == {
        Settings(changes=("N6 every 30",))
    }
