"""Random numbers for kernels (SplitMix64). The state is an array of one uint64."""

import math

import numpy as np
from numpy.typing import NDArray

from gtfs_sync.kernels.compiled import inlined, subroutine

RngState = NDArray[np.uint64]


@subroutine
def uniform(rng: RngState) -> float:
    """Return a number from 0 up to 1."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def randint(rng: RngState, number: float) -> int:
    """Return a whole number from 0 up to ``number``."""
    return int(uniform(rng) * number)


@inlined
def exponential(rng: RngState) -> float:
    """Return a positive number with mean 1."""
    return -math.log(1 - uniform(rng))
