"""How long a search may run, how it reports progress, and why it stopped."""

from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event


@dataclass(frozen=True)
class Allowance:
    """How long a method may run, and how it keeps in touch.

    Attributes
    ----------
    effort, seconds
        A multiple of the usual count of work; or, instead, seconds of the clock.
    stop
        Once set, the method ends with the best plan so far.
    progress
        Called with the share done.
    """

    effort: float = 1.0
    seconds: float | None = None
    stop: Event = field(default_factory=Event)
    progress: Callable[[float], None] = lambda done: None
