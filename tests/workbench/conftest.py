import pytest

from tests.support.workbench import Tab, serving, write_town


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town"))


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A workbench and its port. The server runs in the test's own folder, as its commands do."""
    monkeypatch.chdir(tmp_path)
    with serving(tmp_path / "work") as found:
        yield found


@pytest.fixture
def tab(served, town):
    return Tab(served[1]).open(town, "town")
