import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of real feeds, demand files and benchmark instances."""
    folder = os.environ.get("GTFS_SYNC_DATA")
    if not folder:
        pytest.skip("GTFS_SYNC_DATA is unset, so the real feeds are not at hand")
    return Path(folder)
