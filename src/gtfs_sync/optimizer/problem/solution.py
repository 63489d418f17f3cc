"""The decision variables of one night."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.model.arrays import Flags, Ints

HEADWAY, OFFSET, HOLDS = range(3)
"""Columns of a solution: the headway option, the offset, and the first hold."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A value for every decision variable, as a matrix with a row for each movable line.

    All zeros is the published timetable. The named parts are views: writing to one changes the
    ``matrix``, which is what kernels are given.
    """

    matrix: Ints
    first_trip_shift_column: int

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Solution) and np.array_equal(self.matrix, other.matrix)

    def __len__(self) -> int:
        return len(self.matrix)

    @property
    def headway_option(self) -> Ints:
        """The index of each line's headway option; 0 keeps the published gaps between trips."""
        return self.matrix[:, HEADWAY]

    @property
    def offset(self) -> Ints:
        """The minutes by which all trips of each line run later."""
        return self.matrix[:, OFFSET]

    @property
    def holds(self) -> Ints:
        """The minutes that each line holds at each of its stops, numbered as in ``LineStops``."""
        return self.matrix[:, HOLDS : self.first_trip_shift_column]

    @property
    def trip_shifts(self) -> Ints:
        """The minutes by which each single trip of each line runs later, on top of the offset."""
        return self.matrix[:, self.first_trip_shift_column :]

    @property
    def changed(self) -> Flags:
        """Which lines have a variable that is not as published."""
        return np.asarray(self.matrix.any(axis=1))

    def differs_from(self, other: "Solution") -> Flags:
        """Return the lines on which two solutions disagree."""
        return np.asarray((self.matrix != other.matrix).any(axis=1))

    def with_matrix(self, matrix: Ints) -> "Solution":
        """Return another solution of the same problem."""
        return replace(self, matrix=matrix)

    def copy(self) -> "Solution":
        """Return a solution that can be changed without changing this one."""
        return self.with_matrix(self.matrix.copy())
