"""Editing a list of changes, so that it stays one that can be made."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gtfs_sync.changes.making import Contradiction
from gtfs_sync.changes.scoring import ChangeScorer
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.changes import Change
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import DAY, clock, parse_clock


@dataclass(frozen=True)
class ChangeEditor:
    """Adds and removes changes that are made on a scorer's night, on top of any ``start``."""

    scorer: ChangeScorer
    start: Plan | None = None

    def with_change(self, texts: Sequence[str], text: str) -> list[str]:
        """Return the changes with a new one, in the place of the first that it contradicts.

        A change in one direction leaves the other as it was. Dropping an added trip, or adding a
        dropped one, takes the earlier change back.
        """
        new, earlier = Change.parse(text), [Change.parse(own) for own in texts]
        undone = [own for own in earlier if self._contradict(own, new)]
        if not undone:
            return [*texts, new.text]
        if new.verb in ("add", "drop"):
            opposite = [own for own in undone if own.verb != new.verb]
            return self.without(texts, opposite[0].text) if opposite else [*texts, new.text]
        return self._replaced(earlier, undone, new)

    def without(self, texts: Sequence[str], text: str) -> list[str]:
        """Return the changes less one."""
        if text not in texts:
            raise GtfsSyncError(f"there is no change {text!r} to remove")
        try:
            return self._replaced([Change.parse(own) for own in texts], [Change.parse(text)], None)
        except GtfsSyncError:  # one of them names what this night lacks, and must be removable
            return [own for own in texts if own != text]

    def _replaced(
        self, changes: list[Change], undone: list[Change], new: Change | None
    ) -> list[str]:
        """Put ``new`` in the place of the ``undone`` changes, and follow what that moves."""
        texts, moved = list[str](), dict[int, int]()  # by line, how much later its trips now are
        for change in changes:
            if change not in undone:
                texts.append(self._retimed(change, moved, texts))
                continue
            lines = self._lines(change)
            if new:
                texts += self._other_directions(change, new)
                lines &= self._lines(new)
            _shift(moved, change, lines, -1)
            if new and change is undone[0]:
                texts.append(new.text)
                _shift(moved, new, self._lines(new), 1)
        return texts

    def _other_directions(self, change: Change, new: Change) -> Iterator[str]:
        """Yield what is left of a change once another takes some of its lines."""
        if change.verb == new.verb and change.towards is None:
            rest = sorted(self._lines(change) - self._lines(new))
            for heading in dict.fromkeys(map(self.scorer.names.heading, rest)):
                if self._can_make([text := f"{change.text} towards {heading}"]):
                    yield text

    def _retimed(self, change: Change, moved: dict[int, int], before: list[str]) -> str:
        """Return a change with the times that its trips have once their lines have ``moved``."""
        shifts = dict.fromkeys(moved.get(line, 0) for line in self.scorer.names.lines(change))
        if change.time is None or not any(shifts):
            return change.text
        # A trip at the edge of the window does not move with the others.
        choices = (_later(change, seconds) for seconds in (*shifts, 0))
        return next((text for text in choices if self._can_make([*before, text])), change.text)

    def _contradict(self, earlier: Change, new: Change) -> bool:
        if not (shared := self._lines(earlier) & self._lines(new)):
            return False
        draft = self.scorer.draft([], self.start)
        draft.made.append((earlier, shared))
        try:
            draft.make(new)
        except GtfsSyncError as error:
            return isinstance(error, Contradiction)
        return False

    def _can_make(self, texts: Sequence[str]) -> bool:
        try:
            self.scorer.draft(texts, self.start)
        except GtfsSyncError:
            return False
        return True

    def _lines(self, change: Change) -> set[int]:
        names = self.scorer.names
        lines = names.lines(change)
        return set(names.holds(change, lines) if change.verb == "hold" else lines)


def _shift(moved: dict[int, int], change: Change, lines: set[int], sign: int) -> None:
    if change.verb == "shift":
        for line in lines:
            moved[line] = moved.get(line, 0) + sign * change.seconds


def _later(change: Change, seconds: int) -> str:
    """Return the text of a change with its times so much later."""
    return re.sub(
        r"(?i)(?<= )(add|drop|from|to|until) (\d{1,2}:\d\d(?::\d\d)?)",
        lambda found: f"{found[1]} {clock((parse_clock(found[2]) + seconds) % DAY)}",
        change.text,
    )
