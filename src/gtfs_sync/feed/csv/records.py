"""Locating records and cells in comma-separated bytes, so that they can be kept unchanged."""

import codecs
import re
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Longs

_LF, _CR = 10, 13
_BLOCK_BYTES = 2**20  # small enough for the comparison's result to stay in the cache
_CELL = rb'(?:"[^"]*+(?:""[^"]*+)*+")?+[^,\r\n]*+'
_CELLS = re.compile(rb",(" + _CELL + rb")")
_RECORD = re.compile(_CELL + rb"(?:," + _CELL + rb")*+")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


class Spans(NamedTuple):
    """Byte offsets of records, the header first. A record's end is before its line ending."""

    starts: Longs
    ends: Longs


def positions(content: bytes, byte: int) -> Longs:
    """Return every offset at which the byte occurs."""
    array = np.frombuffer(content, np.uint8)
    found = [
        np.flatnonzero(array[start : start + _BLOCK_BYTES] == byte) + start
        for start in range(0, len(array), _BLOCK_BYTES)
    ]
    return np.concatenate([np.empty(0, np.int64), *found])


def has_bare_return(content: bytes) -> bool:
    """Tell whether any carriage return lacks a line feed after it."""
    if b"\r" not in content:
        return False
    array = np.frombuffer(content, np.uint8)
    return content.endswith(b"\r") or bool((array[positions(content, _CR) + 1] != _LF).any())


def line_spans(content: bytes) -> Spans:
    """Return the spans of the lines that are not empty."""
    feeds = positions(content, _LF)
    starts = np.concatenate([[_text_start(content)], feeds + 1])
    ends = np.append(feeds, len(content))
    if b"\r" in content:
        ends -= np.frombuffer(content, np.uint8)[np.maximum(ends - 1, 0)] == _CR
    filled = ends > starts
    return Spans(starts[filled], ends[filled])


def record_spans(content: bytes, rows: int) -> Spans:
    """Return the spans of the header and of the rows, whose number is known from parsing."""
    spans = line_spans(content)
    if len(spans.starts) == rows + 1:
        return spans
    matches = _RECORD.finditer(content, _text_start(content))
    found = np.array([match.span() for match in matches if match[0].strip()], np.int64)
    return Spans(found[:, 0], found[:, 1])


def line_numbers(content: bytes, rows: int) -> Longs:
    """Return the line, counted from 1, on which each row begins."""
    return np.searchsorted(positions(content, _LF), record_spans(content, rows).starts[1:]) + 1


def split_cells(record: bytes) -> list[bytes]:
    """Return a record's cells as they are written, with their quotes and spaces."""
    if b'"' not in record:
        return record.split(b",")
    return _CELLS.findall(b"," + record)


def cell_text(cell: bytes) -> str:
    """Return the trimmed text of a cell as `split_cells` gives it."""
    text = cell.decode()
    if text.startswith('"'):
        inside, _, after = text[1:].rpartition('"')
        text = inside.replace('""', '"') + after
    return text.strip()


def written_cell(text: str, quoted: bool = False) -> bytes:
    """Return a cell that holds the text, in quotes if it needs them or they are asked for."""
    if quoted or _NEEDS_QUOTES.search(text):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode()


def _text_start(content: bytes) -> int:
    return len(codecs.BOM_UTF8) if content.startswith(codecs.BOM_UTF8) else 0
