"""Measuring whole commands."""

import numpy as np
import pytest

from benchmarks.commands import run


def test_a_commands_memory_is_its_own():
    """What the benchmark itself holds does not count."""
    held = np.ones(50_000_000)
    done = run("--help")
    assert "optimize" in done.printed
    assert 0 < done.gigabytes < held.nbytes / 1e9


def test_a_failed_command_ends_the_benchmark():
    """It is never a figure."""
    with pytest.raises(RuntimeError, match=r"(?s)failed:.*nowhere\.zip"):
        run("evaluate", "nowhere.zip", "--night")
