"""Labelled paragraphs that fit one screen of 25 lines and 80 columns."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from rich.console import Console, ConsoleOptions
from rich.text import Text

from gtfs_sync.report.text import plain, unbroken

LINES, COLUMNS = 25, 80
_MARGIN = 9  # the width of the labels


class Verbatim(str):
    """A command or a path, which is left for the terminal to wrap so that it is copied whole."""


@dataclass(frozen=True)
class Part:
    """Sentences beside a label, each on a new line. Without a label they start at the edge.

    Attributes
    ----------
    sentences
        Those in a tuple are shown together or not at all.
    more
        For a list that may be cut short: given how many are shown, any sentence on the rest.
    counts
        Whether its lines count towards the screen's.
    """

    label: str
    sentences: Sequence[str | tuple[str, ...]]
    style: str = ""
    more: Callable[[int], str] | None = None
    counts: bool = True


@dataclass(frozen=True)
class Screen:
    """Parts, one under another. Unless they are wanted ``whole``, lists are cut until all fit."""

    parts: Sequence[Part]
    whole: bool = False

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        width = max(2 * _MARGIN, min(COLUMNS, options.max_width))
        parts = [part for part in self.parts if part.sentences]
        shown = [len(part.sentences) for part in parts]
        lines = [_lines(part, own, console, width) for part, own in zip(parts, shown, strict=True)]
        while not self.whole:
            heights = [_height(own) * part.counts for part, own in zip(parts, lines, strict=True)]
            lists = [at for at, part in enumerate(parts) if part.more and shown[at] > 1]
            # As a last resort a list gives way to the one sentence that sums it up, if it has one.
            lists = lists or [
                at for at, p in enumerate(parts) if shown[at] and p.more and p.more(0)
            ]
            if sum(heights) <= LINES or not lists:
                break
            longest = max(lists, key=heights.__getitem__)
            shown[longest] = min(shown[longest] - 1, LINES)
            lines[longest] = _lines(parts[longest], shown[longest], console, width)
        yield from (line for own in lines for line in own)


def _lines(part: Part, shown: int, console: Console, width: int) -> list[Text]:
    groups = ((own,) if isinstance(own, str) else own for own in part.sentences[:shown])
    sentences, margin = [own for group in groups for own in group], _MARGIN * bool(part.label)
    if part.more and shown < len(part.sentences):
        sentences += filter(None, [part.more(shown)])
    lines: list[Text] = []
    for sentence in sentences:
        text = plain(sentence, part.style)
        for row in [text] if isinstance(sentence, Verbatim) else text.wrap(console, width - margin):
            row.rstrip()
            line = unbroken("")
            line.append(("" if lines else part.label).ljust(margin), "bold")
            lines.append(line.append_text(row))
    return lines


def _height(lines: Sequence[Text]) -> int:
    return sum(max(1, math.ceil(line.cell_len / COLUMNS)) for line in lines)
