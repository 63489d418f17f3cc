"""Suggestions and the diagnosis of a feed that is left alone, in sentences and as commands."""

from collections.abc import Sequence

from gtfs_sync.analysis.headroom import PoorConnection
from gtfs_sync.api.diagnosis import Diagnosis
from gtfs_sync.api.headline import amount_of_time
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.api.spending import money
from gtfs_sync.api.suggestions import Suggestion
from gtfs_sync.changes.ranking import NOTABLE_SHARE
from gtfs_sync.exporters.otp import quoted
from gtfs_sync.importers.gtfs.hours import window_option
from gtfs_sync.model.changes import Change
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import clock
from gtfs_sync.report.breaches import plainly
from gtfs_sync.report.overview import period_of
from gtfs_sync.report.phrases import joined, sentence
from gtfs_sync.report.text import shortened

_NAME = 24
_SMALL = 0.0095  # a saving under this gets a second decimal


def headroom(diagnosis: Diagnosis) -> str:
    """Say what perfect connections would be worth."""
    if not diagnosis.headroom:
        return "Nobody waits longer than needed to change buses, so timing has little to give."
    return f"If every connection were perfect, riders would save {percent(diagnosis.headroom)}."


def connection(poor: PoorConnection) -> str:
    """Return ``At Hub, N1 arrives at 01:10 and N2 leaves at 01:35.`` for its worst time."""
    (arrives, leaves), *_ = poor.times
    one, other = (shortened(own.route, _NAME // 2) for own in (poor.from_line, poor.to_line))
    stop = shortened(poor.stop, _NAME)
    return f"At {stop}, {one} arrives at {clock(arrives)}; {other} leaves at {clock(leaves)}."


def limit(diagnosis: Diagnosis) -> str:
    """Say what held the best plan back, and how to lift that."""
    return plainly(diagnosis.limit) + f" To lift that, add {diagnosis.option}." * bool(
        diagnosis.option
    )


def in_words(text: str) -> str:
    """Return a change such as ``N7 shift +10`` as a sentence, for those who never type one."""
    change = Change.parse(text)
    amount, time = amount_of_time(abs(change.seconds)), clock(change.time or 0)
    trip = "trip" if change.towards else "round trip"
    way = "later" if change.seconds > 0 else "earlier"
    what = {
        "every": f"Run {change.route} every {amount}",
        "shift": f"Have {change.route} leave {amount} {way}",
        "add": f"Add a {trip} on {change.route} at {time}",
        "drop": f"Drop the {trip} on {change.route} at {time}",
        "hold": f"Have {change.route} wait {amount} longer at {change.stop}",
    }[change.verb]
    what += f" from {time} to {clock(change.until)}" if change.until is not None else ""
    return sentence(what + f" towards {change.towards}" * bool(change.towards))


def worth(suggestion: Suggestion, settings: Settings) -> str:
    """Return words such as ``Riders save 2.1%, for 3.5 more bus-hours a night``."""
    saving, hours, cost = suggestion.saving, suggestion.hours, suggestion.cost_per_year
    gain = f"Riders {'save' if saving >= 0 else 'lose'} {percent(abs(saving))}"
    if abs(hours) < 0.05:
        return f"{gain}, for no more bus-hours"
    period = period_of(settings.window)
    price = f"{abs(hours):,.1f} {'more' if hours > 0 else 'fewer'} bus-hours a {period}"
    return f"{gain}, for {price}" + (f" ({money(abs(cost), settings)} a year)" if cost else "")


def new_journeys(suggestion: Suggestion) -> str:
    """Return a sentence, after a space, on the journeys that a suggestion opens; or nothing."""
    opened = suggestion.new_journeys_share
    return f" Another {opened:.1%} get a journey that they lack today." * (opened >= NOTABLE_SHARE)


def caveat(suggestion: Suggestion) -> str:
    """Name the limits that a suggestion breaks, other than by its hours; or return nothing."""
    broken = list(
        dict.fromkeys(plainly(own).split(", which ")[0] for own in suggestion.standards_broken)
    )
    broken[3:] = [f"{len(broken) - 3} more"] * (len(broken) > 3)
    return f"It breaks {joined(broken, len(broken))}." if broken else ""


def percent(share: float) -> str:
    """Return a share as a percentage with two digits that count."""
    return f"{share:z.{2 if abs(share) < _SMALL else 1}%}"


def input_words(inputs: Inputs, settings: Settings) -> list[str]:
    """Return the feed and the options for these inputs, where no command line has given them."""
    words = [inputs.schedule.feed.name, *window_option(settings.window).split()]
    words += ["--demand", inputs.demand_file] if inputs.demand_file else []
    words += ["--seed", str(settings.seed)] if settings.seed else []
    return words + [word for other in inputs.other_feeds for word in ("--with", other)]


def apply_command(words: Sequence[str], date: object, change: str) -> str:
    """Return the command that makes a change on a date. ``words`` are the feed and its options."""
    every = ["gtfs-sync", "apply", *words, "--date", str(date), "--change", change]
    return " ".join(map(quoted, every))
