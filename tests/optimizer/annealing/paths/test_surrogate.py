import numpy as np
import pytest

from gtfs_sync.model.costs import Costs
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.annealing.archive import make_archive
from gtfs_sync.optimizer.annealing.params import Recipe
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import Bill
from gtfs_sync.optimizer.annealing.paths.surrogate import Scout
from gtfs_sync.optimizer.annealing.replicas import draw_tour
from gtfs_sync.optimizer.annealing.state import Terms, make_chain
from gtfs_sync.optimizer.annealing.visits import Heat, anneal
from gtfs_sync.optimizer.constraints.idle_holds import transfer_stops
from gtfs_sync.optimizer.constraints.spillover import find_shoulders
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.parallel.control import Allowance
from tests.support.towns import random_town, riders, town


def scouted(night, demand, shoulders=False, **settings):
    problem = Problem(night, demand, Settings(window=night.window, **settings))
    counted = find_shoulders(problem) if shoulders else None
    return problem, Scout(problem, np.random.default_rng(0), counted)


def surveyed(scout, genes):
    return scout.problem.evaluator.score(*scout.explore([genes], survey=True))


def exact(assessment):
    score = assessment.score
    return 60 * score.cost_per_rider * score.riders, score.stranded_share * score.riders


@pytest.mark.parametrize("costs", [Costs(), Costs(stranded=70), Costs(first_wait_share=0.5)])
def test_the_pool_is_exact_where_it_has_every_path(costs):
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
    problem, scout = scouted(night, demand, costs=costs)
    for _ in range(5):
        genes = scout.shaken(problem.freedom.published())
        assessment = surveyed(scout, genes)
        priced = scout.terrain([genes], 50, transfer_stops(problem)).price(genes)
        assert priced[:2] == pytest.approx(exact(assessment), rel=2e-4, abs=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_the_pool_never_flatters_a_plan(seed):
    """It offers only real journeys, and misses little."""
    problem, scout = scouted(*random_town(seed))
    genes = scout.shaken(problem.freedom.published())
    cost = exact(surveyed(scout, genes))[0]
    assert (
        cost * (1 - 1e-4)
        <= scout.terrain([genes], 50, transfer_stops(problem)).price(genes)[0]
        <= cost * 1.03
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_chain_keeps_true_books(seed):
    """After thousands of moves of every kind, its running cost and usage are those of its plan."""
    problem, scout = scouted(*random_town(seed), shoulders=seed > 1, uneven=bool(seed % 2))
    genes, space, rng = problem.freedom.published(), problem.space, np.random.default_rng(seed)
    terrain, layout = scout.terrain([genes], 10, transfer_stops(problem)), problem.lay_out(genes)
    prices, dice = np.zeros((len(space.caps) + 1, 4)), np.array([seed], dtype=np.uint64)
    chain = make_chain(layout, *terrain.draw(layout), prices, dice, make_archive(space, genes))
    heat = Heat(problem.cost_per_line / 50, problem.cost_per_line, 1.0, prices, prices)
    recipe = Recipe.of(problem, Allowance())
    tour = draw_tour(space, terrain.exchange, np.arange(len(space.routes)), recipe, rng)
    anneal(space, terrain.arena, chain, Terms(0.0, 0.0, 0.0, 0.0, 0.0), heat, tour, 5_000_000)
    assert layout.genes[:, :3].any(axis=0)[:2].all()
    assert [chain.ledger[name][0] for name in Bill._fields] == pytest.approx(
        terrain.price(layout.genes), rel=1e-5, abs=1e-4
    )
    assert layout.usage == pytest.approx(problem.assess(layout.genes).usage[space.routes["route"]])
