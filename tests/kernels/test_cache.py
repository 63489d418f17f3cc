"""Compiled kernels after an upgrade, and where nothing can be written."""

import sys

import pytest

from tests.support.program import run_program

FILES = {
    "parts.py": """
from typing import NamedTuple
from gtfs_sync.kernels.compiled import inlined
from rates import RATE

class Pair(NamedTuple):
    first: int
    second: int

@inlined
def charge(minutes):
    return RATE * minutes + 0
""",
    "rates.py": "RATE = 2",
    "main.py": """
from gtfs_sync.kernels.compiled import kernel
from parts import Pair, charge

@kernel
def cost(pair):
    return charge(pair.first)

print(cost(Pair(first=3, second=50)), "cached" if cost.stats.cache_hits else "compiled")
""",
}


@pytest.fixture
def package(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def run(folder, home="home"):
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(folder / home))
    return run_program(
        sys.executable, "-B", "main.py", cwd=folder, NUMBA_CACHE_DIR="", **places
    ).strip()


def test_an_upgrade_of_anything_that_a_kernel_reaches_compiles_it_again(package):
    """A function of another file, a constant of a third, or the order of a tuple's fields."""

    def change(name, old, new):
        (package / name).write_text((package / name).read_text().replace(old, new))
        return run(package)

    assert run(package) == "6 compiled"
    assert change("parts.py", "class Pair", "# A comment.\nclass Pair") == "6 cached"
    assert change("parts.py", "+ 0", "+ 1") == "7 compiled"
    assert change("rates.py", "2", "10") == "31 compiled"
    assert change("parts.py", "first: int\n    second", "second: int\n    first") == "31 compiled"


def test_a_read_only_install_uses_the_home_folder_or_no_cache(package):
    """A file stands where each folder would be made, which stops even the superuser."""
    for name in "__pycache__", "no-home":
        (package / name).touch()
    assert run(package, home="no-home") == "6 compiled"
    assert [run(package), run(package)] == ["6 compiled", "6 cached"]
