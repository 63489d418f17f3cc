"""Files as the bytes of a zip that depends on nothing but their names, order and contents."""

import io
import os
import stat
import zipfile
import zlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

_LARGE_FILE_BYTES = 2**23
_LARGE_FILE_LEVEL = 2  # at the usual 6, packing takes longer than reading and editing together
_BLOCK_BYTES = 2**21
_UNIX = 3


def pack_zip(files: Iterable[tuple[str, bytes]]) -> bytes:
    """Return a zip of these named files, all dated 1980-01-01 and readable by everyone."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files:
            info = zipfile.ZipInfo(name)
            info.create_system = _UNIX
            info.external_attr = (stat.S_IFREG | 0o644) << 16
            info.compress_type = zipfile.ZIP_DEFLATED
            info.file_size = len(data)
            with archive.open(info, "w") as member:
                if len(data) > _LARGE_FILE_BYTES:
                    # zipfile has no public way to choose the compressor. Should it stop using
                    # this attribute, its own one does the work, only more slowly.
                    member._compressor = _BlockCompressor()  # type: ignore[attr-defined]
                member.write(data)
    return buffer.getvalue()


class _BlockCompressor:
    """Deflates blocks of a fixed size on all cores, and joins them into one stream."""

    def compress(self, data: bytes) -> bytes:
        view = memoryview(data)
        blocks = (view[start : start + _BLOCK_BYTES] for start in range(0, len(view), _BLOCK_BYTES))
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return b"".join(pool.map(_deflate, blocks))

    def flush(self) -> bytes:
        return zlib.compressobj(wbits=-zlib.MAX_WBITS).flush()


def _deflate(block: memoryview) -> bytes:
    """Return a piece of a deflate stream that ends on a whole byte and leaves the stream open."""
    compressor = zlib.compressobj(_LARGE_FILE_LEVEL, wbits=-zlib.MAX_WBITS)
    return compressor.compress(block) + compressor.flush(zlib.Z_SYNC_FLUSH)
