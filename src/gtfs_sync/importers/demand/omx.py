"""A matrix of an Open Matrix file (OMX, which is HDF5), as a list of pairs."""

import io
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.sheets import (
    MAX_CELLS,
    Number,
    Sheet,
    SheetRow,
    fold,
    list_of_pairs,
)
from gtfs_sync.model.wording import listed

_LONGEST_LABEL = 1000  # bytes
_NAMED = 12


def read_omx(data: bytes, name: str, title: str | None, lookup: str | None) -> Sheet:
    """Return the cells with riders of the matrix ``title``, with zones named by a ``lookup``.

    Either may be left out where the file has only one. Without any lookup, zones count from 1.
    """
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            return _read(file, data, name, title, lookup)
    except GtfsSyncError:
        raise
    except Exception as error:  # h5py raises many kinds for a damaged file
        raise GtfsSyncError(f"{name} is not a readable OMX file ({error})") from None


def _read(file: Any, data: bytes, name: str, title: str | None, lookup: str | None) -> Sheet:
    if not (matrices := _datasets(file, "data", dimensions=2)):
        raise GtfsSyncError(f"{name} is HDF5, but has no matrix under /data as OMX does")
    title = _choose(matrices, title, f"{name}: choose its matrix with --demand-sheet")
    matrix, where = matrices[title], f"{name}, sheet {title!r}"
    size = matrix.shape[0]
    if matrix.shape[1] != size or matrix.dtype.kind not in "iuf":
        raise GtfsSyncError(f"{where} is not a square matrix of numbers")
    if max(size**2, np.prod(matrix.chunks or 0)) > MAX_CELLS:
        raise GtfsSyncError(f"{where}: {size:,} zones are over the limit of {MAX_CELLS:,} cells")
    zones = _zones(file, data, name, size, lookup)
    riders = matrix[()].astype(np.float64)
    riders[np.isnan(riders) | np.isin(riders, matrix.attrs.get("NA", ()))] = 0
    rows = [
        SheetRow(i + 1, (zones[i], zones[j], Number(riders[i, j])))
        for i, j in np.argwhere(riders).tolist()
    ]
    return list_of_pairs(name, rows, title=title)


def _datasets(file: Any, group: str, dimensions: int) -> dict[str, Any]:
    """Return a group's arrays. Links and external storage, which name other files, are not."""

    def inside(parent: Any, key: str) -> Any:
        return parent[key] if isinstance(parent.get(key, getlink=True), h5py.HardLink) else None

    own = inside(file, group)
    found = {key: inside(own, key) for key in own} if isinstance(own, h5py.Group) else {}
    return {
        key: array
        for key, array in found.items()
        if isinstance(array, h5py.Dataset)
        and array.ndim == dimensions
        and not (array.external or array.is_virtual)
    }


def _choose(named: Mapping[str, Any], wanted: str | None, request: str) -> str:
    found = [key for key in named if wanted is None or fold(key) == fold(wanted)]
    if len(found) != 1:
        raise GtfsSyncError(f"{request}; it has {listed(list(map(repr, named)), _NAMED)}")
    return found[0]


def _zones(file: Any, data: bytes, name: str, size: int, lookup: str | None) -> list[str]:
    lookups = {
        key: own
        for key, own in _datasets(file, "lookup", dimensions=1).items()
        if own.shape == (size,) and own.dtype.itemsize <= _LONGEST_LABEL
    }
    if not lookups:
        return [str(zone) for zone in range(1, size + 1)]
    key = _choose(lookups, lookup, f"{name}: choose its lookup with --demand-column lookup=NAME")
    if lookups[key].dtype.hasobject and (at := lookups[key].id.get_offset()):
        # HDF5 trusts the length in each 16-byte reference to a text, and would allocate gigabytes.
        lengths = np.frombuffer(data, "<u4", 4 * size, at)[::4]
        if lengths.max(initial=0) > _LONGEST_LABEL:
            raise GtfsSyncError(f"{name}: a zone of {key!r} has over {_LONGEST_LABEL} characters")
    return [
        own.decode(errors="replace").strip()
        if isinstance(own, bytes)
        else str(own).removesuffix(".0")
        for own in lookups[key][()].tolist()
    ]
