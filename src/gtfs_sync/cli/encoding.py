"""Printing where the output's encoding lacks some characters, as when Windows redirects it."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "gtfs_sync.nearest"
_SIGNS = {"→": ">", "–": "-", "−": "-", "—": "-", "─": "-", "±": "+/-", "×": "x", "·": "-"}
_LETTERS = dict(zip("łŁđĐøØıß", "lLdDoOis", strict=True))


def print_any_character() -> None:
    """Have both standard streams write the nearest character that their encoding has."""
    codecs.register_error(_HANDLER, _nearest)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _nearest(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SIGNS.get(character) or _LETTERS.get(character) or bare or "?"
