"""Hashes of content that are the same in every process and for every order of rows."""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gtfs_sync.model.arrays import Flags, Ints, Longs

Hashes = NDArray[np.uint64]


def digest(data: bytes) -> int:
    """Return a 64-bit hash of some bytes."""
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest(), "little")


def of_texts(texts: Iterable[str]) -> Hashes:
    """Return a hash of each text."""
    return np.array([digest(text.encode()) for text in texts], dtype=np.uint64)


def of_rows(*columns: Hashes | Ints | Longs | Flags) -> Hashes:
    """Return a hash of each row of these columns, by one round of SplitMix64 a column."""
    state = np.zeros(len(columns[0]), dtype=np.uint64)
    for column in columns:
        np.add(state, column, out=state, dtype=np.uint64, casting="unsafe")
        state += np.uint64(0x9E3779B97F4A7C15)
        state ^= state >> np.uint64(30)
        state *= np.uint64(0xBF58476D1CE4E5B9)
        state ^= state >> np.uint64(27)
        state *= np.uint64(0x94D049BB133111EB)
        state ^= state >> np.uint64(31)
    return state


def of_sequences(first: Ints, *columns: Hashes | Ints | Longs | Flags) -> Hashes:
    """Return a hash of each sequence ``first[i]:first[i + 1]`` of rows. None may be empty."""
    position = np.arange(first[-1], dtype=np.int32) - np.repeat(first[:-1], np.diff(first))
    return np.add.reduceat(of_rows(position, *columns), first[:-1])


def of_multiset(hashes: Hashes) -> int:
    """Return one hash of many, whatever their order."""
    return digest(np.sort(hashes).astype("<u8").tobytes())
