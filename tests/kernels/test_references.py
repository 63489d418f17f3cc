"""Named tuples of arrays, as kernels get them."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import kernel, subroutine


class Line(NamedTuple):
    starts: np.ndarray
    ends: np.ndarray


class Shift(NamedTuple):
    wanted: bool
    line: Line
    minutes: float


@subroutine
def move(line, minutes):
    for trip in range(len(line.starts)):
        line.ends[trip] = line.starts[trip] + minutes


@kernel
def apply(shift):
    move(shift.line, shift.minutes * shift.wanted)


def test_a_kernel_sees_each_calls_own_fields():
    """Numbers and nested arrays, with other values, sizes and types from call to call."""
    for wanted, minutes, starts, ends in [
        (True, 2.5, [0.0, 10.0], [2.5, 12.5]),
        (False, 2.5, [1.0, 2.0, 3.0], [1.0, 2.0, 3.0]),
        (True, 7, [5], [12]),
    ]:
        line = Line(np.array(starts), np.zeros_like(starts))
        apply(Shift(wanted, line, minutes))
        assert line.ends.tolist() == ends
