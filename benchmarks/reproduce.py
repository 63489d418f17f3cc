"""The paper's experiments on instances of its size. Prints the tables of docs/reproduction.md.

Run it as ``GTFS_SYNC_DATA=FOLDER python -m benchmarks.reproduce``. Times go to standard error.
"""

import sys
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks import tables
from benchmarks.paper_instances import SIZES, Instance, make_instance, trunk_network
from gtfs_sync.api.scenario_comparison import PARTS, costs_of
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.scenario import Scenario
from gtfs_sync.model.score import Score
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.optimizer.paper.heuristic import Heuristic
from gtfs_sync.optimizer.solve import build_problem
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.report.terminal.scenarios import ROW_NAMES

# The totals of the paper's Tables 2 to 4 in pesos, by scenario. None: it has no such column.
PAPER_BASE = {"A": 3_529_554, "B": 6_400_129, "C": 6_400_129}
PAPER_TOTALS = {
    "A": {"-|h|2,4,6": 2_864_409, "r|h|2,4,6": 2_864_152, "-|h|2": 2_225_225, "r|h|2": 2_213_588},
    "B": {
        "-|h|-": 5_032_701,
        "-|-|-": 5_390_218,
        "r|h|-": 4_962_442,
        "r|-|-": 5_281_034,
        "r|h|2,4,6": None,
    },
    "C": {
        "-|h|2,4,6": 4_441_431,
        "-|h|2,3,4,5,6": 4_855_236,
        "r|h|2,4,6": 4_424_199,
        "-|h|2": 4_695_533,
        "r|h|2": 4_489_687,
    },
}
HEADLINES = (("B", "r|h|-"), ("C", "r|h|2,4,6"))


@dataclass(frozen=True)
class Scores:
    """One timetable, with riders who come at instants and in continuous time."""

    at_instants: Score
    continuous: Score
    frequencies: str = ""


Results = dict[str, dict[str, Scores]]


def main() -> None:
    """Run every scenario and print the tables."""
    data = tables.data_folder()
    schedule, results, replanned = trunk_network(data), Results(), {}
    print("Synthetic demand on a rebuilt 2026 feed: these are not the paper's instances.")
    for name, scenarios in PAPER_TOTALS.items():
        published, instance = make_instance(schedule, SIZES[name])
        results[name] = {
            "Published": score(published, published.night.timetable),
            "Base": score(instance, instance.night.timetable),
            **{scenario: run(name, instance, scenario) for scenario in scenarios},
        }
        show(f"Instance {name}", cost_table(name, results[name]))
        for key in "Published", "Base":
            print(f"\n{key} lines, by trips an hour: {results[name][key].frequencies}.")
        for scenario in (s for own, s in HEADLINES if own == name):
            smooth = replace(instance, settings=replace(instance.settings, instants=None))
            replanned[name] = run(f"{name}, continuous", smooth, scenario).continuous
    show("What remains of the saving", remains_table(results, replanned))
    show("Multiples of a base frequency", multiples_table(schedule))
    show("Concentrated demand", concentration_table(schedule))


def run(name: str, instance: Instance, text: str) -> Scores:
    """Take the six steps and no more. Return the best plan that they meet."""
    began, scenario = time.monotonic(), Scenario.parse(text)
    problem = build_problem(instance.night, instance.demand, scenario.applied_to(instance.settings))
    heuristic = Heuristic(problem, RunControl(), rerouting=scenario.rerouting)
    heuristic.six_steps()
    best = heuristic.best()
    seconds, milp = time.monotonic() - began, heuristic.stats.describe()
    print(f"{name} {text}: {seconds:.0f} s, {milp['solves']}, gap {milp['gap']}", file=sys.stderr)
    return score(instance, problem.decisions.plan(best.solution).timetable(instance.night))


def score(instance: Instance, timetable: Timetable) -> Scores:
    """Score a timetable both ways, and count the lines at each number of trips an hour."""
    night, both = instance.night, (instance.settings, replace(instance.settings, instants=None))
    scores = [Evaluator(night, instance.demand, own).evaluate(timetable).score for own in both]
    inside = timetable.starts_in(night.window)
    starts = (np.sort(timetable.start[inside & (timetable.line == n)]) for n in {*timetable.line})
    lines = Counter(round(3600 / np.median(np.diff(own))) for own in starts if len(own) > 1)
    return Scores(*scores, ", ".join(f"{count} at {f}" for f, count in sorted(lines.items())))


def pesos(score: Score, *parts: str) -> float:
    """Return the sum of some parts of a score; by default, its total."""
    return sum(costs_of(score, pesos=True)[part] for part in parts or ["total"])


def saving(after: Score, before: Score, *parts: str) -> str:
    """Return a saving in per cent."""
    return f"{1 - pesos(after, *parts) / pesos(before, *parts):.2%}"


def cost_table(name: str, columns: dict[str, Scores]) -> list[Sequence[str]]:
    """Return an instance's costs in pesos, laid out like the paper's tables."""
    scores = [own.at_instants for own in columns.values()]
    parts = [*PARTS[:6], *(p for p in PARTS[6:] if any(getattr(s, p) for s in scores)), "total"]
    theirs = (PAPER_TOTALS[name].get(column) for column in columns)
    return [
        ["Pesos", *columns],
        *([ROW_NAMES[part], *(f"{pesos(s, part):,.0f}" for s in scores)] for part in parts),
        ["Saving on base", "", "", *(saving(s, scores[1]) for s in scores[2:])],
        ["In the paper", *(f"{1 - t / PAPER_BASE[name]:.2%}" if t else "" for t in theirs)],
        ["Saving on published", "", *(saving(s, scores[0]) for s in scores[1:])],
    ]


def remains_table(results: Results, replanned: dict[str, Score]) -> list[Sequence[str]]:
    """Return the paper's two best savings, and ours as each favourable assumption goes."""
    columns = []
    for name, scenario in HEADLINES:
        published, base, plan = (results[name][key] for key in ("Published", "Base", scenario))
        columns.append(
            {
                "Saving in total cost": f"{name} {scenario}",
                "The paper": f"{1 - PAPER_TOTALS[name][scenario] / PAPER_BASE[name]:.2%}",
                "Instants, against the base": saving(plan.at_instants, base.at_instants),
                "Instants, against published": saving(plan.at_instants, published.at_instants),
                "Same plan, continuous, against the base": saving(plan.continuous, base.continuous),
                "Same plan, continuous, against published": saving(
                    plan.continuous, published.continuous
                ),
                "Planned for continuous, against the base": saving(
                    replanned[name], base.continuous
                ),
                "Planned for continuous, against published": saving(
                    replanned[name], published.continuous
                ),
                "The same, riders' cost alone": saving(
                    replanned[name], published.continuous, "riders"
                ),
            }
        )
    return [[label, *(column[label] for column in columns)] for label in columns[0]]


def multiples_table(schedule: Schedule) -> list[Sequence[str]]:
    """Return the paper's measure of synchronization for its two sets of frequencies.

    The rule gives every line of B the least frequency and every line of C the most, so the sets
    can differ only for demand between the two.
    """
    rows = [["Riders", "Set", "Lines", "Holding + transfer wait", "Total"]]
    for times in 3, 5, 8:
        size = replace(SIZES["B"], riders=times * SIZES["B"].riders)
        _, instance = make_instance(schedule, size)
        for frequencies in "2,4,6", "2,3,4,5,6":
            plan = run(f"{times} × B", instance, f"-|h|{frequencies}")
            costs = pesos(plan.at_instants, "holding", "transfer_wait"), pesos(plan.at_instants)
            rows.append(
                [f"{times} × B", frequencies, plan.frequencies, *map("{:,.0f}".format, costs)]
            )
    return rows


def concentration_table(schedule: Schedule) -> list[Sequence[str]]:
    """Return the savings of B's best scenario as its riders gather on fewer pairs."""
    rows = [
        ["Spread", "Riders on ten pairs", "First wait saved", "Total saved", "In continuous time"]
    ]
    for spread in 1, 2, 3, 4:
        _, instance = make_instance(schedule, replace(SIZES["B"], spread=spread))
        base = score(instance, instance.night.timetable)
        plan, riders = run(f"B, spread {spread}", instance, "r|h|-"), instance.demand.riders
        rows.append(
            [
                str(spread),
                f"{np.sort(riders)[-10:].sum() / riders.sum():.0%}",
                saving(plan.at_instants, base.at_instants, "first_wait"),
                saving(plan.at_instants, base.at_instants),
                saving(plan.continuous, base.continuous),
            ]
        )
    return rows


def show(title: str, rows: Sequence[Iterable[str]]) -> None:
    """Print a table whose first row is its header."""
    print(f"\n### {title}\n\n{tables.table(rows[0], rows[1:])}", flush=True)


if __name__ == "__main__":
    main()
