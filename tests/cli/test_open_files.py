"""A table that is open in Excel, which Windows lets no other program write or replace."""

from pathlib import Path

import pytest

from gtfs_sync.report.tables import write_rows
from tests.cli.test_optimize import run
from tests.support.crossing import write_city


@pytest.fixture
def table(tmp_path, monkeypatch):
    """A file that behaves so."""
    monkeypatch.chdir(tmp_path)
    path, open_file, replace = tmp_path / "lines.csv", Path.open, Path.replace
    path.write_text("old")

    def refuse(target):
        if Path(target).resolve() == path.resolve():
            raise PermissionError(13, "Permission denied")

    def opened(self, mode="r", *more, **named):
        if mode not in ("r", "rb"):
            refuse(self)
        return open_file(self, mode, *more, **named)

    monkeypatch.setattr(Path, "open", opened)
    monkeypatch.setattr(Path, "replace", lambda self, to: refuse(to) or replace(self, to))
    return path


@pytest.mark.parametrize(
    "command", ["scenarios feed.zip --night --csv lines.csv", "optimize feed.zip --night --csv ."]
)
def test_it_is_noticed_before_the_search(table, command):
    """So nothing has been written."""
    write_city(table.parent)
    done = run(command)
    assert done.exit_code == 1 and "lines.csv: it is open in another program" in done.stderr
    assert {path.name for path in table.parent.iterdir()} == {"feed.zip", "od.csv", "lines.csv"}


def test_if_it_is_opened_during_the_search_the_table_is_written_beside_it(table, caplog):
    """No other file is replaced for that."""
    table.with_name("lines-2.csv").write_text("mine")
    written = write_rows(table, ["a"], [{"a": 1}])
    assert (written.name, written.read_text("utf-8-sig")) == ("lines-3.csv", "a\n1\n")
    assert table.read_text() == "old" and "lines-3.csv instead" in caplog.text
