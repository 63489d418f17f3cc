"""The sentences on the expected saving, which the terminal and the HTML report share."""

from collections.abc import Iterable, Iterator, Sequence

from gtfs_sync.analysis.line_wording import duration
from gtfs_sync.api.headline import is_clear, with_error
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.evaluation.expected import ExpectedSaving
from gtfs_sync.evaluation.pulses import Pulse
from gtfs_sync.evaluation.readings import READINGS
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import clock
from gtfs_sync.model.wording import counted, listed, share
from gtfs_sync.report.phrases import route

EXPECTED_FIGURES = {
    "cost_per_rider": ("Expected cost per rider (min)", "{:.2f}"),
    "stranded_share": ("Expected unserved riders", "{:.2%}"),
    "journey_minutes": ("Journey on the clock (min)", "{:.1f}"),
    "first_wait_minutes": ("  waiting for the first bus", "{:.1f}"),
    "transfer_wait_minutes": ("  waiting at transfers", "{:.1f}"),
}
NOMINAL_NOTE = "Nominal figures have every bus on time, none waiting, and riders coming evenly."

_MOST_PULSES = 6
_NOTABLE_SHARE, _NOTABLE_OMISSION = 0.001, 0.005


def saving(expected: ExpectedSaving) -> str:
    """Return the headline."""
    nights = counted(len(expected.before.costs), "simulated night")
    nights += " and a sample of the riders" * bool(expected.sampling_error)
    doubt = "" if is_clear(expected) else " That cannot be told from zero."
    return f"Expected saving: {with_error(expected)} (standard error, {nights}).{doubt}"


def not_counted(expected: ExpectedSaving | None) -> Iterator[str]:
    """Yield a sentence on journeys that become possible, and one on those that nobody can make."""
    if expected and expected.new_journeys_share >= _NOTABLE_SHARE:
        yield (
            f"Journeys that cannot be made today become possible, as many as "
            f"{share(expected.new_journeys_share)} of today's. They do not count as a saving."
        )
    yield from never_served(expected)


def never_served(expected: ExpectedSaving | None) -> Iterator[str]:
    """Yield a sentence on the demand that the published timetable never serves, if there is any."""
    if expected and expected.never_served_share >= _NOTABLE_OMISSION:
        part = share(expected.never_served_share)
        yield f"The figures leave out {part} of the demand, which has no journey today."


def unseen(result: NightResult) -> Iterator[str]:
    """Yield a sentence on the riders whom the search never saw, if the demand is drawn."""
    if (saved := result.unseen_saving) is None:
        return
    if not result.expected:
        yield f"On another sample of the riders, which the search never saw, it saves {saved:z.1%}."
    elif result.expected.sampling_error:
        yield "These figures are for a sample of the riders, which the search never saw."


def readings(expected: ExpectedSaving) -> str:
    """Return the saving on time under each reading."""
    usual, *others = (f"{saved:z.1%} {READINGS[key]}" for key, saved in expected.readings.items())
    return f"The saving is {usual}. Other readings of that: {'; '.join(others)}."


def pulse_name(pulse: Pulse) -> str:
    """Return the names of a pulse's stops."""
    return listed([route(name, 40) for name in pulse.names], 2, " / ")


def describe_pulse(pulse: Pulse) -> str:
    """Say which routes meet at a pulse, and when."""
    if not pulse.times:
        return f"{pulse_name(pulse)}: no buses meet there today"
    routes = listed([route(name, 20) for name in pulse.routes], 12)
    return f"{pulse_name(pulse)}: {routes}, at {listed([clock(t) for t in pulse.times], 8)}"


def pulses(found: Sequence[Pulse], settings: Settings) -> str:
    """Say where buses are taken to wait for each other, and how that is known."""
    read = settings.timed_transfer_stops is None
    source = "read from the timetable, not confirmed" if read else "as the settings say"
    names = listed(list(dict.fromkeys(map(pulse_name, found))), _MOST_PULSES)
    wait = (
        f"wait up to {duration(60 * settings.pulse_wait)}" if settings.pulse_wait else "never wait"
    )
    return f"buses {wait} for each other at {names} ({source})."


def delays(settings: Settings) -> str:
    """Return the delay model's parameters, as the rest of a sentence."""
    mean, spread = settings.lateness.start
    return (
        f"trips start {mean:z.0f} s late with a spread of {spread:.0f} s, and running times vary "
        f"by {100 * settings.lateness.variability:g}%."
    )


def assumptions(found: Iterable[Pulse], settings: Settings) -> Iterator[str]:
    """Yield what the expected figures assume, a sentence each."""
    if settings.gives_expected:
        yield f"Delays are simulated: {delays(settings)}"
        if settings.riders_follow_service:
            yield "Riders set out in step with the published departures, while they have a journey."
    if found := list(found):
        yield f"Pulses: {pulses(found, settings)}"
    if settings.gives_expected:
        yield NOMINAL_NOTE
