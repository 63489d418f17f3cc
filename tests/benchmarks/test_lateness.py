"""The table of savings with late buses."""

import functools

import pytest

from benchmarks import commands, lateness
from gtfs_sync import Lateness
from tests.support.crossing import write_city


def test_the_table_has_a_row_for_each_plan(tmp_path, monkeypatch):
    """It reads a data folder. The robust plan beats the default by more than chance."""
    for folder in "feeds", "demand":
        (tmp_path / folder).mkdir()
    write_city(tmp_path).rename(tmp_path / "feeds/town.zip")
    (tmp_path / "od.csv").rename(tmp_path / "demand/town-night.csv")
    for module in commands, lateness:
        monkeypatch.setattr(module, "DATES", {"town": "2026-06-01"})
    monkeypatch.setattr(lateness, "NIGHTS", {"town": 1000})
    run = commands.run
    monkeypatch.setattr(lateness, "Lateness", functools.partial(Lateness, 0.4))
    (tmp_path / "quick.toml").write_text("effort = 0.1\n[lateness]\nvariability = 0.4\n")
    options = "--config", tmp_path / "quick.toml"
    monkeypatch.setattr(commands, "run", lambda *given, env: run(*given, *options, env=env))
    lines = lateness.report(tmp_path).splitlines()[2:]
    default, robust = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    assert (default[:2], robust[:2]) == (["town", "default"], ["", "`--robust`"])
    missed = [float(row[5].split()[-1].rstrip("%")) for row in (default, robust)]
    usual, careful, gain = (float(c.split("%")[0]) for c in (default[3], robust[3], robust[6]))
    assert missed[1] < missed[0]
    assert gain > float(robust[6].split("±")[1].strip(" %")) > 0
    assert gain == pytest.approx(100 * (careful - usual) / (100 - usual), abs=0.03)
