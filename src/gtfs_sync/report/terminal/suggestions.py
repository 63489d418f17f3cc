"""The terminal summary of ``suggest``."""

import textwrap
from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from gtfs_sync.api.suggestions import Suggestion, Suggestions
from gtfs_sync.changes.candidates import CUT, FREE, PURCHASE
from gtfs_sync.model.wording import counted, share
from gtfs_sync.report.diagnosis import apply_command, caveat, new_journeys, worth
from gtfs_sync.report.text import describe_dates, plain, unbroken
from gtfs_sync.vehicles.usage import Fleets

_TITLES = {
    FREE: ("Free changes, the best first", "No shift or hold surely helps riders by itself."),
    PURCHASE: ("Purchases, the most gain for an hour first", "No added trip surely helps riders."),
    CUT: ("Cuts, the least harm for an hour first", "No single cut saves bus-hours."),
}
_WIDTH = 76


def summarize_suggestions(found: Suggestions, words: Sequence[str]) -> RenderableType:
    """Return the suggestions of each kind. ``words`` are the feed and the options for ``apply``."""
    inputs, night = found.inputs, found.night
    parts: list[RenderableType] = [plain(f"{inputs.title}, {describe_dates(night.dates)}", "bold")]
    for kind, (title, none) in _TITLES.items():
        own = [suggestion for suggestion in found.suggestions if suggestion.kind == kind]
        parts += [Text(), plain(f"{title}:" if own else none, "bold" if own else "")]
        parts += [line for suggestion in own for line in _lines(suggestion, found)]
    parts += [Text(), *map(plain, inputs.assumptions())]
    if not Fleets.of(night, found.settings).by_blocks:
        parts.append(
            plain("The feed has no blocks, so hours are those of the fewest buses needed.")
        )
    if others := len(inputs.nights) - 1:
        parts.append(
            plain(f"The feed has {counted(others, 'other day type')}; choose one with --date.")
        )
    if found.suggestions:
        parts.append(
            plain("Each change stands alone, and their savings do not add up. To make the first:")
        )
        command = apply_command(words, found.date, found.suggestions[0].change)
        parts.append(unbroken(f"  {command}", "bold"))
    return Group(*parts)


def _lines(suggestion: Suggestion, found: Suggestions) -> Iterator[RenderableType]:
    yield unbroken(f"  {suggestion.change}", "cyan")
    affected = share(suggestion.riders_affected_share)
    text = f"{worth(suggestion, found.settings)}. It affects {affected} of them."
    if not suggestion.riders_affected_share:
        text += " This demand has nobody on those trips; your own counts may."
    text += new_journeys(suggestion)
    yield from (
        plain(f"    {own}") for own in textwrap.wrap(f"{text} {caveat(suggestion)}", _WIDTH)
    )
