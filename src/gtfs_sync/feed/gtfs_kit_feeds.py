"""Feeds to and from gtfs-kit."""

import gtfs_kit

from gtfs_sync.feed.frames import TableReader, gtfs_files, numbers, text_frame


def from_gtfs_kit(source: gtfs_kit.Feed) -> dict[str, bytes]:
    """Return the files of the tables that a gtfs-kit feed holds."""
    frames = {f"{name}.txt": getattr(source, name) for name in gtfs_kit.DTYPES}
    return gtfs_files({k: v for k, v in frames.items() if v is not None})


def to_gtfs_kit(read: TableReader) -> gtfs_kit.Feed:
    """Return a gtfs-kit feed of our tidied tables, in the types that its own reader gives."""
    tables = {}
    for name, dtypes in gtfs_kit.DTYPES.items():
        frame = text_frame(read, f"{name}.txt")
        for key in frame:
            dtype = dtypes.get(key, "string")
            frame[key] = (
                frame[key].astype(dtype) if dtype == "string" else numbers(frame[key], dtype)
            )
        tables[name] = frame if len(frame) else None
    return gtfs_kit.Feed(dist_units=gtfs_kit.infer_dist_units(tables["shapes"]), **tables)
