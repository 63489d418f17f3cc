"""A planner's change in one line of text, such as ``N6 every 30 from 01:00 to 03:00``."""

import difflib
import re
from dataclasses import dataclass

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.window import parse_clock

_MINUTES = r"(?P<minutes>\d{1,4})(?: ?(?:minutes?|mins?))?"
_TIME = r"\d{1,2}:[0-5]\d(?::[0-5]\d)?"
_FORMS = {
    "every": (
        rf"{_MINUTES}(?: from (?P<time>{_TIME}) (?:to|until) (?P<until>{_TIME}))?",
        "every 30",
    ),
    "shift": (rf"(?P<sign>[-+−–]?) ?{_MINUTES}", "shift +10"),
    "add": (rf"(?P<time>{_TIME})", "add 04:05"),
    "drop": (rf"(?P<time>{_TIME})", "drop 02:10"),
    "hold": (rf"{_MINUTES} at (?P<stop>.+?)", "hold 3 at STOP"),
}
"""What follows each verb, and an example of that."""
_MOST_MINUTES = 240
_QUOTES = "\"'“”‘’„«»"


@dataclass(frozen=True)
class Change:
    """One change to one route, with its names as they were typed.

    Attributes
    ----------
    verb
        ``every``, ``shift``, ``add``, ``drop`` or ``hold``.
    seconds
        The headway, the shift or the hold.
    time, until
        The departure to add or drop, or the hours of a headway, in seconds of the day.
    """

    text: str
    route: str
    verb: str
    seconds: int = 0
    time: int | None = None
    until: int | None = None
    stop: str | None = None
    towards: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Change":
        """Read a change, or raise with the nearest text that can be read."""
        text = " ".join(str(text).split())
        if not (match := _match(text)):
            raise GtfsSyncError(f"the change {text!r} cannot be read. {_hint(text)}")
        parts = {key: _unquoted(own) for key, own in match.groupdict().items() if own}
        sign = 1 if parts.get("sign", "+") == "+" else -1
        time, until = (parse_clock(parts[k]) if k in parts else None for k in ("time", "until"))
        change = cls(
            text,
            parts["route"],
            parts["verb"].lower(),
            60 * sign * int(parts.get("minutes", 0)),
            time,
            until,
            parts.get("stop"),
            parts.get("towards"),
        )
        if "minutes" in parts and not 0 < int(parts["minutes"]) <= _MOST_MINUTES:
            raise change.mistake(f"the minutes must be from 1 to {_MOST_MINUTES}")
        return change

    def mistake(self, cause: str) -> GtfsSyncError:
        """Return the error that quotes this change."""
        return GtfsSyncError(f"the change {self.text!r} cannot be made: {cause}")


def _match(text: str) -> re.Match[str] | None:
    patterns = (
        rf"(?P<route>.+?) (?P<verb>{verb}) {form}(?: towards? (?P<towards>.+))?"
        for verb, (form, _) in _FORMS.items()
    )
    found = (re.fullmatch(pattern, text, re.IGNORECASE) for pattern in patterns)
    return min(filter(None, found), key=lambda match: len(match["route"]), default=None)


def _unquoted(name: str) -> str:
    return name[1:-1] if len(name) > 2 and name[0] in _QUOTES and name[-1] in _QUOTES else name


def _hint(text: str) -> str:
    """Offer the text with one word or its times respelt, or else the form of its verb."""
    words = re.sub(r"\b(\d{1,2})[.h]?([0-5]\d)$", r"\1:\2", text).split()
    known, verbs = [*_FORMS, "from", "to", "at", "towards"], list[tuple[int, str]]()
    for typed in text.split(), words:
        for at, word in list(enumerate(typed))[1:]:
            close = difflib.get_close_matches(word.lower(), known, n=1)
            for right in close + ["towards"] * (word.lower() == "to"):
                if _match(respelt := " ".join([*typed[:at], right, *typed[at + 1 :]])):
                    return f"Did you mean {respelt!r}?"
                verbs += [(at, right)] * (right in _FORMS)
    if verbs:
        at, verb = min(verbs, key=lambda own: words[own[0]].lower() != own[1])
        example = f"{' '.join(words[:at])} {_FORMS[verb][1]}"
        hours = f", or {example + ' from 01:00 to 03:00'!r}" * (verb == "every")
        return f"Write it like {example!r}{hours}"
    examples = ", ".join(repr(f"N6 {example}") for _, example in _FORMS.values())
    return f"A change names a route and what it should do, like {examples}"
