"""The check of a setting that is a share."""

from gtfs_sync.errors import GtfsSyncError


def require_share(name: str, value: float) -> None:
    """Raise unless the value is from 0 to 1."""
    if not 0 <= value <= 1:
        raise GtfsSyncError(f"{name} is a share from 0 to 1 (0.1 is 10%), not {value}")
