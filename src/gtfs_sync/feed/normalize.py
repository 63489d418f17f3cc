"""Normalizing times, dates and decimals that can be understood but are not valid GTFS."""

import contextlib
import dataclasses
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow.compute as pc

from gtfs_sync.feed import schema
from gtfs_sync.feed.csv import records
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.csv.text import read_table
from gtfs_sync.feed.csv.times import VALID_TIME, format_time, parse_times
from gtfs_sync.feed.csv.values import (
    AmbiguousNumberError,
    date_parser,
    decimal_normalizer,
    format_date,
)


def normalize(table: Table) -> Table:
    """Return a GTFS table with its values in the formats that the reference asks for.

    A value that cannot be understood stays as it is, for whoever reads its column to report.
    """
    defined = schema.COLUMNS[table.name]
    normalized: dict[str, dict[str, str]] = {}
    repairs: dict[str, None] = {}
    for repair, columns, find in (
        ("times not as HH:MM:SS", schema.TIME_COLUMNS, _times),
        ("dates not as YYYYMMDD", schema.DATE_COLUMNS, _dates),
        ("decimal commas", schema.DECIMAL_COLUMNS, _decimals),
    ):
        for name in table.columns:
            if name in columns and name in defined and (new := find(table, name)):
                normalized[name] = new
                repairs[repair] = None
    if not normalized:
        return table
    valid = read_table(_replaced(table, normalized), table.name, defined)
    return dataclasses.replace(valid, repairs=(*table.repairs, *repairs), source_lines=table.lines)


def _times(table: Table, name: str) -> dict[str, str]:
    texts = table.distinct(name)
    odd = texts.filter(pc.invert(pc.match_substring_regex(texts, VALID_TIME)))
    pairs = zip(odd.to_pylist(), parse_times(odd).tolist(), strict=True)
    return {text: format_time(seconds) for text, seconds in pairs if seconds >= 0}


def _dates(table: Table, name: str) -> dict[str, str]:
    # Start and end dates share a format, so either can show whether the day comes first.
    parse = date_parser([t for c in schema.DATE_COLUMNS for t in table.distinct(c).to_pylist()])
    return _changes(table.distinct(name).to_pylist(), lambda text: format_date(parse(text)))


def _decimals(table: Table, name: str) -> dict[str, str]:
    # A comma inside a cell needs quotes, so most large files are cleared without being parsed.
    if b'"' not in table.content:
        return {}
    if not pc.any(pc.match_substring(table.distinct(name), ",")).as_py():
        return {}
    texts = table.distinct(name).to_pylist()
    if name in schema.COORDINATE_COLUMNS:  # these never reach a thousand
        convert = decimal_normalizer([], decimal_comma=False)
        return _changes(texts, lambda text: convert(text.replace(",", ".")))
    convert = decimal_normalizer(texts, table.decimal_comma)
    for code, text in enumerate(texts):
        try:
            convert(text)
        except AmbiguousNumberError as error:
            # Once its neighbours are normalized, nothing would show that this one is ambiguous.
            raise table.value_error(name, code, str(error)) from None
        except ValueError:
            continue
    return _changes(texts, convert)


def _changes(texts: Sequence[str], convert: Callable[[str], str]) -> dict[str, str]:
    changes = {}
    for text in texts:
        with contextlib.suppress(ValueError):
            if (new := convert(text)) != text:
                changes[text] = new
    return changes


def _replaced(table: Table, normalized: dict[str, dict[str, str]]) -> bytes:
    """Return the table's bytes with texts replaced, column by column."""
    replacements = []
    for name, new in normalized.items():
        codes, texts = table.codes(name)
        cells = np.array([new[text].encode() if text in new else None for text in texts], object)
        replacements.append((table.columns.index(name), cells[codes]))
    starts, ends = records.record_spans(table.content, len(table))
    output = bytearray()
    kept_from = 0
    for row, (start, end) in enumerate(zip(starts[1:], ends[1:], strict=True)):
        record = records.split_cells(table.content[start:end])
        for index, column in replacements:
            record[index] = column[row] or record[index]
        output += table.content[kept_from:start] + b",".join(record)
        kept_from = end
    return bytes(output + table.content[kept_from:])
