"""The start of a joint search, and the routes that it puts back."""

from dataclasses import replace
from datetime import date, timedelta

from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.joint.blame import routes_to_blame
from gtfs_sync.optimizer.joint.problem import JointProblem
from gtfs_sync.optimizer.joint.sharing import share_lines
from gtfs_sync.optimizer.methods import build_problem
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from tests.support.towns import riders, town

RED = "red: A 0, B 10 @ 1:10 1:30 1:50 2:10 2:30 2:50"
TEAL = "teal: C 0, D 10 @ 1:10 1:30 1:50 2:10 2:30 2:{}"


def common_and_rare():
    """Return nights of nine dates and of one. They share red; one of teal's trips differs."""
    spaces, settings, first = [], Settings(), date(2026, 6, 1)
    for last, days in (50, range(9)), (51, [9]):
        night = town(f"{RED}\n{TEAL.format(last)}")
        dates = tuple(first + timedelta(day) for day in days)
        spaces.append(DecisionSpace(replace(night, dates=dates), settings))
    lines, pairs = share_lines(spaces), [("A", "B", 9), ("C", "D", 9)]
    problems = [build_problem(s.night, riders(s.night, *pairs), settings, s) for s in spaces]
    return JointProblem.of(problems, lines)


def test_a_night_with_no_search_follows_a_similar_one_on_its_own_routes_too():
    joint = common_and_rare()
    found = joint.problems[0].decisions.published()
    found.offset[:] = 2, -3
    assert [len(line.places) for line, _ in joint.shared[1]] == [2, 1]
    assert [own.offset.tolist() for own in joint.from_owners([found, None])] == [[2, -3]] * 2


def test_a_cap_takes_a_rare_nights_own_route_before_a_shared_one():
    """Both routes have more trips than today, and so both go: the one of fewer dates first."""
    joint = common_and_rare()
    problem = joint.problems[1]
    solution = problem.decisions.published()
    for line, options in enumerate(problem.decisions.headway_options):
        index = next(i for i, option in enumerate(options) if option.trips > 6)
        solution.matrix[line, :2] = index, options[index].offsets[0]
    blamed = routes_to_blame(joint, 1, (solution, problem.evaluate(solution)), share=0.1)
    assert blamed == [line.timetable for line, _ in joint.shared[1]][::-1]
