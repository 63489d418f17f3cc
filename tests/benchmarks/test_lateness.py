"""The table of savings by reading."""

from benchmarks import commands, lateness
from tests.support.crossing import write_city


def test_the_table_has_the_expected_saving_of_both_plans(tmp_path, monkeypatch):
    """It reads a data folder. With much delay, the plan for it beats the plan for buses on time."""
    for folder in "feeds", "demand":
        (tmp_path / folder).mkdir()
    write_city(tmp_path).rename(tmp_path / "feeds/town.zip")
    (tmp_path / "od.csv").rename(tmp_path / "demand/town-night.csv")
    for module in commands, lateness:
        monkeypatch.setattr(module, "DATES", {"town": "2026-06-01"})
    (tmp_path / "quick.toml").write_text("effort = 0.1\n[lateness]\nvariability = 0.4\n")
    run, options = commands.run, ("--config", tmp_path / "quick.toml")
    monkeypatch.setattr(commands, "run", lambda *given, env: run(*given, *options, env=env))
    (row,) = lateness.by_reading(tmp_path).splitlines()[2:]
    name, *cells = (cell.strip() for cell in row.split("|")[1:-1])
    expected, *readings, on_time = (float(cell.split("%")[0]) for cell in cells)
    assert (name, len(readings)) == ("town", 6)
    assert expected > on_time and min(readings) > 0
