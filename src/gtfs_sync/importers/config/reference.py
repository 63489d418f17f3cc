"""The reference tables of docs/settings.md. ``make settings-page`` writes them."""

import re
import sys
from collections.abc import Mapping
from dataclasses import MISSING
from pathlib import Path

from gtfs_sync.importers.config.keys import LISTS, TABLES, TOP
from gtfs_sync.importers.config.values import spell
from gtfs_sync.model.declaration import Key


def with_tables(page: str) -> str:
    """Return the page with each table written afresh between its two markers."""
    for name, keys in ({"top": TOP} | TABLES | LISTS).items():
        start, end = f"<!-- make settings-page: {name} -->", "<!-- end -->"
        if not (old := re.search(f"(?s){start}(.*?){end}", page)):
            raise ValueError(f"the page needs the lines {start} and {end}")
        page = f"{page[: old.start(1)]}\n\n{_table(keys)}\n\n{page[old.end(1) :]}"
    return page


def _table(keys: Mapping[str, Key]) -> str:
    meanings = [key.meaning for key in keys.values()]
    columns = {
        "Key": [f"`{name}`" for name in keys],
        "Default": [key.meaning.default or _default(key.default) for key in keys.values()],
        "Option": [re.sub(r"--[^,]+", r"`\g<0>`", meaning.flags) for meaning in meanings],
        "Meaning": [str(meaning).replace("|", r"\|") for meaning in meanings],
    }
    rows = zip(
        *([title, "---", *cells] for title, cells in columns.items() if any(cells)), strict=True
    )
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _default(value: object) -> str:
    if value is MISSING:
        return "required"
    if value is None:
        return "none"
    return f"`{value:g}`" if isinstance(value, float) else f"`{spell(value)}`"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_tables(path.read_text("utf-8")), "utf-8", newline="\n")
