"""Buses hold only at stops where riders change vehicles, today or under the plan."""

import numpy as np

from gtfs_sync.evaluation.evaluator import Assessment
from gtfs_sync.model.arrays import Flags, Ints
from gtfs_sync.optimizer.problem.decision_space import HOLDS
from gtfs_sync.optimizer.problem.problem import Problem


def transfer_stops(problem: Problem, *planned: Assessment) -> Flags:
    """Return where riders change on these plans or as published, or a connection is promised.

    The paper's method knows only the transfers of its present routes, so today's do not count.
    """
    busy = np.zeros(len(problem.night.network.stops), dtype=bool)
    busy[problem.night.timetable.stop[problem.freedom.promised_calls]] = True
    today = () if problem.settings.method == "paper" else (problem.published,)
    for assessment in (*today, *planned):
        timetable, transfers = assessment.journeys.timetable, assessment.journeys.transfers
        busy[timetable.stop[transfers.alight]] = busy[timetable.stop[transfers.board]] = True
    return busy


def held_only_at(problem: Problem, genes: Ints, stops: Flags) -> Ints:
    """Return a plan less its holds at all other stops."""
    freedom, genes = problem.freedom, genes.copy()
    line, gene = np.nonzero(genes[:, HOLDS : freedom.nudges])
    elsewhere = ~stops[freedom.nodes.stop[freedom.nodes.first[freedom.movable][line] + gene]]
    genes[line[elsewhere], HOLDS + gene[elsewhere]] = 0
    return genes


def has_idle_holds(problem: Problem, genes: Ints, assessment: Assessment) -> bool:
    """Return whether a plan holds at a stop where nobody changes."""
    return bool((held_only_at(problem, genes, transfer_stops(problem, assessment)) != genes).any())


def without_idle_holds(problem: Problem, genes: Ints) -> tuple[Ints, Assessment]:
    """Return a plan less its idle holds, with its exact score."""
    assessment = problem.assess(genes)
    while has_idle_holds(problem, genes, assessment):
        genes = held_only_at(problem, genes, transfer_stops(problem, assessment))
        assessment = problem.assess(genes)
    return genes, assessment
