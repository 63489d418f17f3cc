"""What changes on each route, in a scheduler's words: "N7 runs every 15 minutes, not 30"."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from gtfs_sync.analysis.diff.lines import ADDED, LineChange
from gtfs_sync.analysis.hubs import Hub
from gtfs_sync.analysis.impact import NAMED_HUBS
from gtfs_sync.analysis.line_summary import LineSummary
from gtfs_sync.analysis.line_wording import headway, in_order
from gtfs_sync.api.comparison import NightChange
from gtfs_sync.api.headline import amount_of_time
from gtfs_sync.model.window import clock
from gtfs_sync.model.wording import counted
from gtfs_sync.report.phrases import joined, route, sentence
from gtfs_sync.report.text import shortened

_NAMED = 3  # the most trips, or routes that are met, which a clause names
_MOST_LISTED = 6
_PLACE_CELLS = 32
_SAME_SHIFT = 120  # seconds by which trips may move apart and still be the same trips


class RouteChange(NamedTuple):
    """A route's id and name, and the rest of the sentence that says what changes on it."""

    id: str
    name: str
    predicate: str

    @property
    def subject(self) -> str:
        """The start of the sentence: ``N7``, or ``Route 7``."""
        return self.name if _stands_alone(self.name) else f"Route {self.name}"

    def __str__(self) -> str:
        return f"{self.subject} {self.predicate}"


def describe_routes(night: NightChange) -> list[RouteChange]:
    """Return a sentence for each route that changes, the greatest change first.

    Where riders are scored, it also says which routes it now meets, and which it no longer does.
    """
    routes: dict[str, list[LineChange]] = defaultdict(list)
    hubs = night.impact.hubs[:NAMED_HUBS] if night.impact else []
    for line in in_order([*night.lines, *night.other_directions]):
        routes[line.name.key.route_id].append(line)
    changed = [key for key, own in routes.items() if any(line.changed for line in own)]
    changed.sort(key=lambda key: _size(routes[key]), reverse=True)
    meetings, found = list(_meetings(hubs, routes)), []
    for key in changed:
        clauses = list(_route_clauses(routes[key]))
        for verb in "now meets", "no longer meets":
            if own := [m for m in meetings if m.verb == verb and key in m.routes]:
                here = [m for m in own if m.place == own[0].place]
                others = (routes[other] for m in here for other in m.routes - {key})
                names = _routes_named([route(other[0].name.route, 20) for other in others])
                clauses.append(f"{verb} {names} at {shortened(own[0].place, _PLACE_CELLS)}")
                meetings = [m for m in meetings if m not in here]
        predicate = _one_after_another(clauses)
        found.append(RouteChange(key, route(routes[key][0].name.route, 20), sentence(predicate)))
    return found


def more_routes(routes: Sequence[RouteChange], shown: int) -> str:
    """Name some of the routes after those ``shown``, whose sentences there is no room for."""
    if len(rest := routes[shown:]) == 1:
        return f"{rest[0].subject} changes{' too' * bool(shown)}."
    names = joined([own.name for own in rest], _MOST_LISTED)
    return f"{len(rest)} {'more ' * bool(shown)}routes change: {names}."


def _one_after_another(clauses: Sequence[str]) -> str:
    """Join clauses. A comma keeps the last apart where one has a list or a comma of its own."""
    inner = any(", " in clause or " and " in clause for clause in clauses)
    return joined(clauses, len(clauses), ", and " if inner else " and ")


def _stands_alone(name: str) -> bool:
    """Return whether a name such as N7 reads as a route's without the word."""
    return name[:1].isalpha() and not name[:1].islower()


def _routes_named(names: Sequence[str]) -> str:
    noun = "" if _stands_alone(names[0]) else "routes " if names[1:] else "route "
    return noun + joined(names, _NAMED)


def _size(lines: Sequence[LineChange]) -> tuple[int, int]:
    """Trips that come or go count before those that move."""
    trips = sum(abs(line.added - len(line.removed)) for line in lines)
    return trips, sum(max(map(abs, line.shifts)) + abs(line.held) for line in lines)


def _route_clauses(lines: Sequence[LineChange]) -> Iterator[str]:
    """Yield a clause for each kind of change, with its direction unless that is every one."""
    if not any(line.before for line in lines):
        yield f"is new, with {counted(sum(line.added for line in lines), 'trip')}"
        return
    spaced = [line for line in lines if _has_new_headway(line)]
    both = [line for line in lines if line.before and line.after and line not in spaced]
    kinds: list[tuple[Callable[[Sequence[LineChange]], str], list[LineChange]]] = [
        (lambda _: "now runs", [line for line in lines if not line.before]),
        (lambda _: "no longer runs", [line for line in lines if not line.after]),
        (_headway, spaced),
        (_trips, [line for line in both if line.added or len(line.removed)]),
        (_shift, [line for line in both if any(line.shifts)]),
    ]
    for own, alike in groupby((kind for kind in kinds if kind[1]), key=lambda kind: kind[1]):
        clauses = [describe(own) for describe, _ in alike]
        if len(own) == len(lines):
            yield from clauses
            continue
        heading = shortened(own[0].name.heading, _PLACE_CELLS)
        way = f"towards {heading[3:]}" if heading.startswith("to ") else f"on its {heading}"
        yield f"{_one_after_another(clauses)}{',' * (own is spaced)} {way}"
    yield from _holds(lines)
    if count := sum(line.rerouted for line in lines):
        yield f"serves other stops on {counted(count, 'trip')}"
    # Where trips move apart, an old one may be matched with a copy of its neighbour.
    if count := sum(line.retimed for line in both if _moves_together(line)):
        yield f"has other running times on {counted(count, 'trip')}"


def _has_new_headway(line: LineChange) -> bool:
    before, after = line.before, line.after
    if not (before and before.headway and after and after.headway and after.gaps):
        return False
    if not (line.added or len(line.removed)) and line.identical.count(False) < _NAMED:
        return False
    even = after.gaps[1] - after.gaps[0] < after.headway / 2
    return even and abs(after.headway - before.headway) >= max(30, before.headway / 20)


def _moves_together(line: LineChange) -> bool:
    return line.shifts[1] - line.shifts[0] <= _SAME_SHIFT


def _headway(lines: Sequence[LineChange]) -> str:
    def every(sides: Sequence[LineSummary | None]) -> tuple[str, str]:
        texts = sorted({headway(side) for side in sides}, key=lambda own: float(own.lstrip("~")))
        figures = dict.fromkeys(own.lstrip("~") for own in texts)
        return "about " * ("~" in "".join(texts) and len(figures) == 1), " or ".join(figures)

    about, now = every([line.after for line in lines])
    _, was = every([line.before for line in lines])
    return f"runs {about}every {now} minutes, not {was}"


def _trips(lines: Sequence[LineChange]) -> str:
    """Say which trips come and go. Where the others are spaced anew, only their number is sure."""
    added, dropped, sure = list[int](), list[int](), True
    for line in lines:
        assert line.before and line.after
        added += line.after.trips.start[line.origin == ADDED].tolist()
        dropped += line.before.trips.start[line.removed].tolist()
        sure &= _moves_together(line)
    clauses = []
    for verb, starts in ("adds", added), ("drops", dropped):
        if sure and 0 < len(starts) <= _NAMED:
            times = joined([clock(start) for start in sorted(starts)], _NAMED)
            clauses.append(f"{verb} {'trips' if starts[1:] else 'a trip'} at {times}")
        elif starts:
            clauses.append(f"{verb} {counted(len(starts), 'trip')}")
    return " and ".join(clauses)


def _shift(lines: Sequence[LineChange]) -> str:
    pairs: list[tuple[int, int]] = []
    for line in lines:
        assert line.before and line.after
        kept = line.origin != ADDED
        starts = line.before.trips.start[line.origin[kept]], line.after.trips.start[kept]
        pairs += zip(*(own.tolist() for own in starts), strict=True)
    moves = [(clock(was), clock(now)) for was, now in sorted(pairs) if was != now]
    if len(moves) < min(_NAMED, len(pairs)) and all(was != now for was, now in moves):
        return "moves " + " and ".join(f"the {was} to {now}" for was, now in moves)
    shifts = [now - was for was, now in pairs]
    least, most = min(shifts), max(shifts)
    amount = amount_of_time(max(-least, most))
    if least < 0 < most:
        return f"moves trips by up to {amount}"
    return f"leaves {'up to ' * (least != most)}{amount} {'later' if most > 0 else 'earlier'}"


def _holds(lines: Sequence[LineChange]) -> Iterator[str]:
    holds = [hold for line in lines for hold in line.holds]
    for word, sign in ("longer", 1), ("less", -1):
        if own := [hold for hold in holds if sign * hold.seconds > 0]:
            amounts = {abs(hold.seconds) for hold in own}
            places = list(dict.fromkeys(hold.stop or hold.stop_id for hold in own))
            where = f"{len(places)} stops" if places[1:] else shortened(places[0], _PLACE_CELLS)
            amount = "up to " * (len(amounts) > 1) + amount_of_time(max(amounts))
            yield f"waits {amount} {word} at {where}"


class _Meeting(NamedTuple):
    verb: str
    routes: frozenset[str]
    place: str


def _meetings(hubs: Sequence[Hub], routes: dict[str, list[LineChange]]) -> Iterator[_Meeting]:
    """Yield the pairs of routes that begin or cease to connect, the busiest first.

    Two routes meet if half the trips of one's line connect, and did not if a third as many did.
    """
    for hub in hubs:
        made: tuple[Counter[frozenset[str]], ...] = Counter(), Counter()
        for flow in hub.flows:
            pair = frozenset(own.key.route_id for own in (flow.from_line, flow.to_line))
            for counts, stats in zip(made, flow.stats, strict=True):
                counts[pair] = max(counts[pair], stats.made)
        for pair in made[0]:
            if len(pair) < 2 or not pair <= routes.keys():
                continue
            trips = min(max(len(line.origin) for line in routes[key]) for key in pair)
            fewer, more = sorted(counts[pair] for counts in made)
            if more >= max(2, trips / 2, 3 * fewer):
                verb = "now meets" if made[1][pair] == more else "no longer meets"
                yield _Meeting(verb, pair, hub.name)
