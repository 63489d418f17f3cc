"""Running a function over many items on all cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Item = TypeVar("Item")

Answer = TypeVar("Answer")


def cores() -> int:
    """Return how many threads to run: the usable cores, or ``NUMBA_NUM_THREADS`` if fewer."""
    return max(1, min(int(numba.config.NUMBA_NUM_THREADS), os.cpu_count() or 1))


def in_parallel(work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """Return ``work(item)`` for every item, in order, computed on all cores."""
    if min(len(items), cores()) <= 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(cores()) as threads:
        return list(threads.map(work, items))
