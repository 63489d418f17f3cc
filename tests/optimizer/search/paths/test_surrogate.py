import pytest

from gtfs_sync.model.costs import Costs
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.limits.readings import ReadingLimit
from gtfs_sync.optimizer.limits.standards import LoserLimit
from gtfs_sync.optimizer.problem.rider_limits import COST, LOSERS, UNSERVED, OtherRidersLimit
from gtfs_sync.optimizer.solve import build_problem
from gtfs_sync.routing.router import Router
from gtfs_sync.vehicles.usage import RUNNING_TIME
from tests.support.surrogates import annealed, annealer_of, model_of
from tests.support.towns import NOMINAL, in_blocks, random_town, riders, town


def set_up(night, demand, **settings):
    problem = build_problem(night, demand, Settings(window=night.window, **NOMINAL | settings))
    return problem, model_of(problem)


def costed(model, solution):
    """Return the cost and the unserved riders on a surrogate that has the solution's paths."""
    return annealer_of(model, solution).surrogate.measures(solution)[[COST, UNSERVED]]


def exact(evaluation):
    score = evaluation.score
    return 60 * score.cost_per_rider * score.riders, score.stranded_share * score.riders


@pytest.mark.parametrize("costs", [Costs(), Costs(stranded=70), Costs(first_wait_share=0.5)])
def test_the_surrogate_is_exact_where_it_has_every_path(costs):
    """Three legs, walks, dwells, a short turn and more trips than lanes, at any offsets."""
    often = " ".join(f"{m // 60}:{m % 60:02d}" for m in range(63, 300, 7))
    # Only the moment at which a rider on a standing bus becomes stranded is approximate.
    night = town(
        f"""
        blue: C 0, D 9/12, E 20 @ {often}
        green: X 0, D 5/7, F 15 @ 1:10 2:10 2:40 3:10 3:40 4:10
        green: X 0, D 5/7 @ 1:40
        red: A 0, M 4/6, B 11 @ 1:10 1:30 1:50 2:10 2:30 2:50 3:10 3:30 3:50 4:10
        """,
        walks=[("B", "C", 70), ("O", "M", 45), ("F", "Z", 30)],
    )
    demand = riders(night, ("O", "Z", 5), ("A", "E", 3), ("C", "F", 2, "1:30", "2:15"))
    problem, model = set_up(night, demand, costs=costs)
    for _ in range(5):
        solution = model.generator.perturbed(problem.decisions.published())
        wanted = exact(problem.check(solution).evaluation)
        assert costed(model, solution) == pytest.approx(wanted, rel=2e-4, abs=0.02)


def test_the_surrogate_sees_no_gain_in_a_later_last_bus():
    """Its riders end with the published last bus, to the second. An earlier one strands some."""
    night = town("red: A 0, B 10 @ 1:10 1:30 1:50 2:07")
    problem, model = set_up(night, riders(night, ("A", "B", 100)), riders_follow_service=True)
    published = problem.decisions.published()
    surrogate, costs = annealer_of(model, published).surrogate, {}
    for minutes in -3, 0, 3:
        solution = published.copy()
        solution.offset[0] = minutes
        costs[minutes] = surrogate.measures(solution)[[COST, UNSERVED]]
        assert costs[minutes] == pytest.approx(
            exact(problem.check(solution).evaluation), rel=0.03, abs=0.1
        )
    assert costs[-3][1] > 2 > 0.01 > costs[3][1]


@pytest.mark.parametrize("seed", range(5))
def test_the_surrogate_never_understates_a_cost(seed):
    """It offers only real journeys, and misses little."""
    problem, model = set_up(*random_town(seed))
    solution = model.generator.perturbed(problem.decisions.published())
    cost = exact(problem.check(solution).evaluation)[0]
    assert cost * (1 - 1e-4) <= costed(model, solution)[0] <= cost * 1.03


@pytest.mark.parametrize("seed", range(4))
def test_the_running_totals_stay_true(seed):
    """After thousands of moves of every kind, the cost and usage are those of the solution."""
    problem, _ = set_up(
        *random_town(seed), uneven=bool(seed % 2), robust=None, riders_follow_service=True
    )
    published, lazy = problem.decisions.published(), problem.limits_of(OtherRidersLimit)
    annealer = annealer_of(model_of(problem, lazy[: len(lazy) - (seed > 1)]), published, paths=10)
    today = problem.limits_of(LoserLimit)[0].standards.today
    annealer.surrogate.count_losers(published, today, 0.7 * today, 0.06)
    state = annealed(annealer, published, 5_000_000, seed)
    solution = published.with_matrix(state.decoded.variables)
    assert solution.headway_option.any() and solution.offset.any()
    measures = annealer.surrogate.measures(solution)
    assert len(measures) > COST + 3 and (measures[COST:] > 0).all() and measures[LOSERS] > 0
    assert state.totals["cost"][0] == pytest.approx(measures[COST], rel=1e-5)
    totals = state.over[-len(annealer.terms) :] + annealer.bounds
    assert totals == pytest.approx(annealer.terms @ measures, rel=1e-5, abs=1e-4)
    assert state.decoded.totals == pytest.approx(problem.decode(solution).totals)
    counted = [RUNNING_TIME, *problem.budget.counts]
    usage = problem.check(solution).evaluation.vehicles.matrix
    assert state.decoded.totals[:, counted] == pytest.approx(usage[:, counted])


def test_the_surrogate_follows_profiles_pulses_seats_and_the_risk_of_a_miss():
    """It is within a hundredth of the objective, a good part of which is that risk."""
    night = town(
        """
        red: A 0, B 10 @ 0:50 1:10 1:30 1:50 2:20 2:50 3:20 3:50
        blue: B 0, C 10, D 15 @ 1:03 1:23 1:43 2:03 2:33 3:03 3:33 4:03
        green: X 0, D 5, F 15 @ 1:16 1:46 2:16 2:46 3:16 3:46 4:16 4:46
        pink: F 0, G 15 @ 1:31 2:01 2:31 3:01 3:31 4:01 4:31 5:01
        """
    )
    night = in_blocks(night, *([trip, trip + 8] for trip in range(8)))
    demand = riders(night, ("A", "F", 5), ("X", "G", 3), ("A", "C", 2))
    settings = Settings(window=night.window, timed_transfer_stops=("F",))
    problem = build_problem(night, demand, settings)
    objective = problem.objective(problem.published)
    assert problem.published.journeys.seated.any()
    assert objective > 1.03 * problem.budget.objective(problem.published)
    assert costed(model_of(problem), problem.start)[0] == pytest.approx(objective, rel=0.01)


def test_riders_with_no_margin_keep_the_connections_that_only_they_make():
    """Blue leaves a minute after red arrives. With the usual slack, green is the only way."""
    night = town(
        """
        red: A 0, B 10 @ 1:10 2:10
        blue: B 0, C 10 @ 1:21 2:21
        green: A 0, C 45 @ 1:10 2:10
        """
    )
    demand = riders(night, ("A", "C", 6, "1:00", "2:10"))
    problem, _ = set_up(night, demand, robust=None)
    model = model_of(
        problem, [own for own in problem.limits_of(ReadingLimit) if own.name == "no_margin"]
    )
    tight = Router(night.network, demand, Costs(buffer_seconds=0)).rider_minutes(night.timetable)
    assert 60 * tight < 0.9 * exact(problem.published)[0]
    measures = annealer_of(model, problem.start).surrogate.measures(problem.start)
    assert measures[COST + 1] == pytest.approx(60 * tight, rel=1e-3)
