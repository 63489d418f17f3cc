import inspect
import re
from dataclasses import dataclass, fields
from typing import Annotated

import pytest
import typer.main

from gtfs_sync import Connection, Costs, DemandSource, Lateness, RouteRule, Settings, Walking
from gtfs_sync.cli.app import build_app
from gtfs_sync.importers.config.keys import LISTS, TABLES, TOP
from gtfs_sync.importers.config.reference import with_tables
from gtfs_sync.importers.config.values import read_value
from gtfs_sync.model.declaration import Meaning, documented, keys_of
from tests.support.program import ROOT

PAGE = (ROOT / "docs/settings.md").read_text(encoding="utf-8")


def test_the_manuals_tables_are_current():
    """They are what the fields declare."""
    assert with_tables(PAGE) == PAGE, "run make settings-page"


def test_a_stale_or_missing_table_is_noticed():
    """An edited cell is put back, and a table without markers is an error."""
    assert with_tables(PAGE.replace("| `layover_seconds` |", "| `layover` |")) == PAGE
    with pytest.raises(ValueError, match="settings-page: costs"):
        with_tables(PAGE.replace("settings-page: costs", ""))


def test_the_flags_that_settings_name_exist():
    """The manual sends nobody to an option that optimize lacks."""
    options = typer.main.get_command(build_app()).commands["optimize"].params
    known = {name for option in options for name in (*option.opts, *option.secondary_opts)}
    keys = [key for table in (TOP, *TABLES.values(), *LISTS.values()) for key in table.values()]
    assert {flag for key in keys for flag in re.findall(r"--[\w-]+", key.meaning.flags)} <= known


@pytest.mark.parametrize(
    "group", [Settings, Costs, Walking, Lateness, RouteRule, Connection, DemandSource]
)
def test_help_explains_every_field(group):
    """Each has an entry in the docstring, and the signature stays readable."""
    assert re.findall(r"(?m)^(\w+)\n    \S", group.__doc__) == [f.name for f in fields(group)]
    assert "Meaning" not in str(inspect.signature(group))


def test_one_field_declares_a_setting():
    """Its docstring entry and its reader follow from it."""

    @documented
    @dataclass
    class Depot:
        """A depot."""

        bays: Annotated[int | None, Meaning("[bays](a.md)", "See `b`", default="any")] = None

    assert Depot.__doc__.endswith("bays\n    Bays. See ``b``. Default: any.")
    assert repr(read_value(keys_of(Depot)["bays"], 3.0)) == "3"
