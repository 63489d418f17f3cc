import os
from pathlib import Path

import pytest


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of test ids: an archive holds the time, and all workers need the same ids."""
    return argname if isinstance(val, bytes) else None


def pytest_itemcollected(item):
    """Tests on real feeds are a second tier, which ``make test-real`` runs."""
    if "data" in item.fixturenames:
        item.add_marker("real")


@pytest.fixture(scope="session")
def data():
    """The folder of real feeds, demand files and benchmark instances."""
    folder = os.environ.get("GTFS_SYNC_DATA")
    if not folder:
        pytest.skip("GTFS_SYNC_DATA is unset, so the real feeds are not at hand")
    return Path(folder)
