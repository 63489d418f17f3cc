"""Writing a file so that it appears whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Callable
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError


def require_creatable(path: Path) -> None:
    """Raise an error unless a file can be put at this path."""
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            kind = "a folder" if target.is_dir() else "not a regular file"
            raise GtfsSyncError(f"cannot write {path}: it is {kind}")
        if not target.parent.is_dir():
            raise GtfsSyncError(f"cannot write {path}: the folder {target.parent} does not exist")
        # Only trying tells the truth on read-only mounts and network drives.
        probe = _temporary_beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _write_error(path, error) from None


def write_atomically(path: Path, data: bytes, check: Callable[[Path], None] | None = None) -> None:
    """Write beside the path, flush to disk, call `check` on that file, and rename it into place.

    Whatever goes wrong, a file that was at the path before is left as it was.
    """
    require_creatable(path)
    target = Path(os.path.realpath(path))
    temporary = _temporary_beside(target)
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if check is not None:
            check(temporary)
        with contextlib.suppress(OSError):  # there may be no earlier file, or no modes on the disk
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise _write_error(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")


def _write_error(path: Path, error: OSError) -> GtfsSyncError:
    return GtfsSyncError(f"cannot write {path}: {error.strerror or error}")
