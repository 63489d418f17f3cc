"""The error that a user can put right."""


class GtfsSyncError(Exception):
    """The input or the request cannot be served. The message names the cause."""
