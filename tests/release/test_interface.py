"""Whatever a release offered is still there. interface.py says how to record a later release."""

from pathlib import Path

import pytest

from tests.release.interface import collect, dumps, load

HERE = Path(__file__).parent
RECORDS = sorted(HERE.glob("*.txt"))


each_release = pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def today():
    return collect()


@each_release
def test_nothing_released_is_gone_or_newly_required(record, today):
    """Names, arguments, flags, choices, keys and columns may be added, but only as optional.

    One test holds both, so that parallel workers do not each run the scenes.
    """
    released, faults = load(record), []
    for place, names in released.items():
        kind, _, subject = place.partition(" ")
        gone = names - today.get(place, set())
        if gone and kind != "required":
            faults.append(f"{place} has lost {' '.join(sorted(gone))}")
        required = f"required {subject}"
        new = today.get(required, set()) - released.get(required, set())
        if new and kind == "arguments":
            faults.append(f"{subject} now requires {' '.join(sorted(new))}")
    assert not faults, "\n".join(faults)


@each_release
def test_a_record_is_read_whole(record):
    """No line of it is passed over."""
    assert dumps(load(record)) + "\n" == record.read_text(encoding="utf-8")
