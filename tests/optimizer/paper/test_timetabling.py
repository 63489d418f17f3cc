"""Step 4 against the literal model, enumeration and the evaluator."""

import itertools

import numpy as np
import pytest

from gtfs_sync.model.costs import PESOS_PER_RIDE_MINUTE, Costs
from gtfs_sync.model.settings import Settings, paper_preset
from gtfs_sync.model.window import clock
from gtfs_sync.optimizer.paper import cost_tables
from gtfs_sync.optimizer.paper.assignment import assign
from gtfs_sync.optimizer.paper.cost_tables import CostTable
from gtfs_sync.optimizer.paper.fixed_routes import FixedRouteEvaluator
from gtfs_sync.optimizer.paper.milp import ResourceCap, solve_subproblem
from gtfs_sync.optimizer.paper.riding import COST
from gtfs_sync.optimizer.paper.timetabling import Timetabling, WorkCounter
from gtfs_sync.optimizer.problem.budget import ALL_FLEETS
from gtfs_sync.optimizer.problem.solution import HOLDS, OFFSET
from gtfs_sync.optimizer.solve import build_problem
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.vehicles.deadheads import return_deadhead_seconds
from tests.support.literal_model import Leg, Line, literal_optimum
from tests.support.towns import NOMINAL, random_town, riders, town


def todays_routes(problem):
    """Return the published timetable's evaluator, and the routes of its riders."""
    evaluator = FixedRouteEvaluator(problem.decisions, problem.decisions.published())
    return evaluator, assign(evaluator, problem.published.journeys, problem.demand)


def objective(problem, evaluator):
    """Return (12) in ride-seconds for an evaluator's solution, with riders on today's routes."""
    _, routes = todays_routes(problem)
    riding = evaluator.cost(routes.groups, routes.legs)[:, COST].sum()
    used = problem.decode(evaluator.solution).totals[ALL_FLEETS, problem.budget.priced].max()
    return riding + routes.unserved * evaluator.weights.stranded + used * problem.budget.rate


def step_four(problem):
    """Return step 4 on the published timetable and its routes, with its evaluator."""
    evaluator, assignment = todays_routes(problem)
    candidates = [[0]] * len(evaluator.solution)
    return Timetabling(problem, evaluator, assignment, candidates, spare=1e9, severity=1), evaluator


def every(minutes, first=0, until=120):
    return " ".join(clock(3600 + 60 * start) for start in range(first, until, minutes))


@pytest.fixture
def no_change_costs(monkeypatch):
    """The paper has no charge for changing a line."""
    monkeypatch.setattr("gtfs_sync.optimizer.problem.change_costs.LINE_CHANGE_COST", 0.0)
    monkeypatch.setattr("gtfs_sync.optimizer.problem.change_costs.HOLD_CHANGE_COST", 0.0)


@pytest.mark.parametrize("seed", range(6))
def test_compact_model_has_the_optimum_of_the_literal_one(seed, no_change_costs):
    """Routes of up to three legs, unlike headways, a walk, holding, and the fractional fleet."""
    rng = np.random.default_rng(seed)
    paths = {"a": ("A", "X", "B"), "b": ("C", "X", "Y", "D"), "c": ("E", "Z", "F")}
    minutes = {
        name: dict(zip(path, np.cumsum([0, *rng.integers(2, 8, 3)]).tolist(), strict=False))
        for name, path in paths.items()
    }
    x = dict(zip(paths, rng.permutation([4, 5, 6]).tolist(), strict=True))
    calls = {n: ", ".join(f"{stop} {at}" for stop, at in minutes[n].items()) for n in paths}
    night = town(
        "\n".join(f"{n}: {calls[n]} @ {every(x[n])}" for n in paths), walks=[("Y", "Z", 60)]
    )
    routes = [
        (Leg("a", "A", "B"),),
        (Leg("b", "C", "D"),),
        (Leg("a", "A", "X"), Leg("b", "X", "D")),
        (Leg("b", "C", "X"), Leg("a", "X", "B")),
        (Leg("a", "A", "X"), Leg("b", "X", "Y"), Leg("c", "Z", "F", 1)),
    ]
    w = {(p, t): int(rng.integers(1, 3000)) for p in routes for t in (0, 7, 15)}
    rows = [(p[0].board, p[-1].alight, n, *[clock(3600 + 60 * t)] * 2) for (p, t), n in w.items()]
    holding = ("X",) if seed % 2 else ("Y", "Z")
    settings = paper_preset(Settings(window=night.window, frequencies="keep", hold_at=holding))
    problem = build_problem(night, riders(night, *rows), settings)
    step, evaluator = step_four(problem)
    before = objective(problem, evaluator)
    solution = step.solve(step.subproblems.whole(), WorkCounter(RunControl()))
    after = objective(problem, evaluator)

    back = return_deadhead_seconds(night.network.stops, night.timetable) / 60
    lines = {n: Line(minutes[n], x[n], back[night.timetable.line == i][0]) for i, n in enumerate(x)}
    pesos = after / 60 * PESOS_PER_RIDE_MINUTE
    assert (solution.status, solution.saving > 0) == ("optimal", True)
    assert before - solution.saving == pytest.approx(after)
    assert pesos == pytest.approx(literal_optimum(lines, w, 120, holding), rel=1e-8)


def crossing(seed, **settings):
    """Return irregular lines with dwells and a short turn, on which each pair has one route."""
    a, b, c = np.random.default_rng(seed).integers(2, 12, 3)
    night = town(
        f"""
        red: A 0, X {a}/{a + 1}, B 20 @ 0:58 1:05 1:12 1:17 1:25 1:33 1:40
        red: A 0, X {a}/{a + 1} @ 1:09
        blue: C 0, X {b}.5, D {b + c}.5 @ 1:03 1:09 1:16 1:21 1:26 1:34 1:52
        """,
        window="01:00-01:30",
    )
    rows = [("A", "D", 90), ("C", "B", 40), ("A", "B", 5), ("X", "D", 9, "1:10", "1:20")]
    return build_problem(
        night, riders(night, *rows), Settings(window=night.window, **NOMINAL | settings)
    )


@pytest.mark.parametrize("instants", [None, 4])
@pytest.mark.parametrize("seed", range(3))
def test_objective_is_the_evaluators_where_riders_have_one_route(seed, instants):
    """At the MILP's answer, and with the price of the buses."""
    problem = crossing(
        seed, budget="priced", instants=instants, costs=Costs(bus=1, transfer=15, stranded=80)
    )
    step, evaluator = step_four(problem)
    solution = step.solve(step.subproblems.whole(), WorkCounter(RunControl()))
    assert evaluator.solution.changed.any()
    evaluation = problem.check(evaluator.solution).evaluation
    evaluated = problem.budget.objective(evaluation)
    assert objective(problem, evaluator) == pytest.approx(evaluated, rel=1e-5)
    gained = problem.unchanged.cost - problem.check(evaluator.solution).cost
    assert solution.saving == pytest.approx(gained, rel=1e-3)


@pytest.mark.parametrize("budget", ["today", "priced"])
def test_milp_matches_enumeration_by_the_evaluator(budget):
    """Every offset and hold is scored by the router; those that break a limit or cap are out."""
    problem = crossing(3, budget=budget, costs=Costs(bus=1), hold_at=("X",), frequencies="keep")
    decisions, costs = problem.decisions, []
    choices = []
    for line, (headway_option,) in zip(decisions.movable, decisions.headway_options, strict=True):
        limits = decisions.hold_limit[decisions.nodes.first[line] : decisions.nodes.first[line + 1]]
        offsets = headway_option.lowest + np.flatnonzero(headway_option.allowed)
        choices.append(list(itertools.product(offsets, [HOLDS + limits.argmax()], range(6))))
    for plan in itertools.product(*choices):
        solution = decisions.published()
        for row, (offset, column, minutes) in zip(solution.matrix, plan, strict=True):
            row[OFFSET], row[column] = offset, minutes
        candidate = problem.check(
            solution, [own for own in problem.limits if not own.yields_to_rules]
        )
        violations = candidate.violations
        if {violation.message for violation in violations} <= {"the cap on unserved riders"}:
            costs.append(candidate.cost)
    step, evaluator = step_four(problem)
    step.solve(step.subproblems.whole(), WorkCounter(RunControl()))
    assert problem.check(evaluator.solution).cost == pytest.approx(min(costs))


@pytest.mark.parametrize("instants", [None, 10])
@pytest.mark.parametrize("seed", range(5))
def test_assignment_costs_what_the_router_found(seed, instants):
    """Group by group on random towns, wherever the router's journey uses no line twice."""
    night, demand = random_town(seed)
    problem = build_problem(
        night, demand, Settings(window=night.window, instants=instants, **NOMINAL)
    )
    journeys, evaluator = (
        problem.published.journeys,
        FixedRouteEvaluator(problem.decisions, problem.decisions.published()),
    )
    lines = np.where(
        journeys.board >= 0, night.timetable.line[night.timetable.trip[journeys.board]], -1
    )
    twice = [len({*own} - {-1}) < (own >= 0).sum() for own in lines]
    assignment, rows = assign(evaluator, journeys, problem.demand), len(problem.demand)
    ours = np.bincount(
        assignment.row, evaluator.cost(assignment.groups, assignment.legs)[:, 0], rows
    )
    theirs = np.bincount(journeys.row, 60 * journeys.cost * journeys.riders, rows)
    comparable = np.setdiff1d(assignment.row, journeys.row[twice])
    assert len(comparable) > 10
    assert ours[comparable] == pytest.approx(theirs[comparable], rel=1e-4)


def test_no_route_uses_a_line_twice():
    """The router cuts the corner on green and rejoins red; the paper's rider stays on red."""
    night = town(
        f"""
        red: A 0, B 5, C 45, D 50 @ {every(10, -30)}
        green: B 0, C 5 @ {every(10, 8)}
        """
    )
    problem = build_problem(
        night, riders(night, ("A", "D", 1, "1:30", "2:00")), Settings(**NOMINAL)
    )
    assert (problem.published.journeys.board[:, 2] >= 0).all()
    _, assignment = todays_routes(problem)
    assert assignment.legs["line"].tolist() == [[1, -1, -1]]
    assert assignment.legs[0, 0][["board", "alight"]].tolist() == (0, 3)
    assert assignment.groups["riders"] == pytest.approx([1])


def test_model_does_not_grow_with_instants():
    """Thirty times the instants give tables of the same shapes."""

    def shapes(instants):
        problem = crossing(0, instants=instants)
        step, evaluator = step_four(problem)
        assignment, decoded = (
            assign(evaluator, problem.published.journeys, problem.demand),
            problem.decode(evaluator.solution),
        )
        found = cost_tables.tabulate(
            problem, evaluator, decoded, assignment, step.subproblems.whole()
        )
        return [table.cost.shape for table in found]

    assert shapes(1) == shapes(30) != []


@pytest.mark.parametrize("seed", range(8))
def test_solver_matches_enumeration_on_random_tables(seed):
    """A frustrated ring of four lines, with a firm cap and a priced one that starts broken."""
    rng = np.random.default_rng(seed)

    def write_line(lines):
        cost, firm, priced = rng.integers(20, size=(3, *[5] * len(lines))).astype(float)
        return CostTable(lines, cost, {(0, 0): firm, (0, 1): priced})

    ring = [write_line(lines) for lines in [(0, 1), (1, 2), (2, 3), (0, 3), (0, 1, 2)]]
    caps = {(0, 0): ResourceCap(3, 50, firm=True), (0, 1): ResourceCap(-4, 0.5, firm=False)}

    def value(choice):
        cells = [tuple(choice[line] for line in table.lines) for table in ring]
        pairs = list(zip(ring, cells, strict=True))
        firm, priced = (sum(t.uses[r][cell] - t.uses[r].flat[0] for t, cell in pairs) for r in caps)
        cost = sum(table.cost[cell] for table, cell in pairs) + 0.5 * max(0, priced + 4)
        return cost if firm <= 3 else np.inf

    solution = solve_subproblem(ring, caps, unit=10)
    best = min(map(value, itertools.product(range(5), repeat=4)))
    assert (value(solution.choice), solution.status) == (best, "optimal")
    assert solution.saving == pytest.approx(value([0] * 4) - best)


def test_shares_keep_every_rider():
    """Each pair's riders are spread over its hours and its main routes."""
    night, demand = random_town(1)
    problem = build_problem(night, demand, Settings(window=night.window, **NOMINAL))
    _, exact = todays_routes(problem)
    shares = exact.as_shares(demand)
    totals = [np.bincount(own.row, own.groups["riders"]) for own in (exact, shares)]
    assert totals[1] == pytest.approx(totals[0])
    assert len(shares.groups) < len(exact.groups)
    assert (shares.groups["end"] - shares.groups["start"] == night.window.seconds).all()
