"""The greedy procedure that Allen et al. 2010, section 4.1, followed in MetaMK."""

import numpy as np

from kinsplit._util.run_control import RunControl
from kinsplit._util.text import listing
from kinsplit.errors import InputError
from kinsplit.model.problem import Problem
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.model.rules import Move, Only, Stay
from kinsplit.model.solution import Solution, score
from kinsplit.solvers.feasibility.first_plan import find_feasible, only_plan
from kinsplit.solvers.move_search import MoveSearch
from kinsplit.solvers.search import problem_data


def metamk(problem: Problem, run_control: RunControl) -> Solution:
    """Move one animal at a time: whichever adds most to the two groups' gene diversity."""
    if not problem.is_fixed_transfer:
        return only_plan(problem, run_control, "metamk") or _moves_and_swaps(problem, run_control)
    _refuse_what_it_cannot_keep(problem)
    # With a class for each animal, ties that remain go to the first animal in the population.
    reduced = ReducedProblem(problem, merge=False)
    forced = reduced.class_of[problem.must_move().any(axis=0)]
    if (forced < 0).any() or not len(forced) <= problem.d <= len(reduced):
        find_feasible(problem, run_control)  # raises, naming the rules that conflict
    core = problem_data(reduced, None, 0)
    selection = run_control.complete(
        lambda control: core.metamk(forced, control),
        "MetaMK",
        steps=problem.d,
        small=problem.kinship.size * problem.d < 100_000,
    )
    return score(problem, reduced.destination(np.array(selection)), "metamk", run_control)


def _moves_and_swaps(problem: Problem, run_control: RunControl) -> Solution:
    """Take the best single move or swap each time, for as long as one helps."""
    search = MoveSearch(problem, run_control)  # raises, where the rules conflict
    moves = run_control.complete(search.core.metamk, "MetaMK", steps=problem.d)
    if moves is None:
        raise InputError(
            "MetaMK takes one move or swap at a time, and never undoes one. That leads to no plan "
            "that keeps these rules and sizes, though there is one. Every other method finds it."
        )
    return score(problem, search.destination_of(np.array(moves, np.intp)), "metamk", run_control)


def _refuse_what_it_cannot_keep(problem: Problem) -> None:
    rules = [*problem.rules, *(rule for site in problem.sites for rule in site.rules)]
    refused = [type(rule).__name__ for rule in rules if not isinstance(rule, Move | Stay | Only)]
    if len(problem.sites) > 1:
        refused.append("several sites")
    if problem.weighting == "sex":
        refused.append("sex weighting")
    if refused:
        raise InputError(
            "MetaMK picks one animal at a time, "
            f"so it cannot honour {listing(dict.fromkeys(refused))}. "
            "It takes only Move, Stay, Only and residents; every other method takes them all."
        )
