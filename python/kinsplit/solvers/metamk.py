"""The greedy procedure that Allen et al. 2010, section 4.1, followed in MetaMK."""

from collections.abc import Iterable

import numpy as np

from kinsplit import _core
from kinsplit._util.run_control import RunControl
from kinsplit._util.text import listing
from kinsplit.errors import InputError
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.model.rules import Move, Only, Rule, Stay
from kinsplit.model.solution import Plan, score, verify
from kinsplit.population.data import Kinships, as_population
from kinsplit.solvers.feasibility.first_plan import find_feasible


def solve_metamk(
    K: Kinships,
    d: Demand,
    *,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
    progress: bool = False,
) -> Plan:
    """Move one animal at a time: whichever adds most to the two groups' gene diversity.

    Of equals, the one with the highest mean kinship in the source moves. It keeps Move, Stay and
    Only and counts residents, for one site with equal weighting, and refuses anything else.
    """
    run_control = RunControl(progress=progress)
    problem = Problem(as_population(K, run_control), d, rules, weighting, source_weight)
    _refuse_what_it_cannot_keep(problem)
    # With a class for each animal, ties that remain go to the first animal in the population.
    reduced = ReducedProblem(problem, merge=False)
    must_move = [
        constraint.animals
        for each in problem.compiled_rules
        for constraint in each.constraints
        if constraint.low > 0
    ]
    forced = reduced.class_of[np.unique(np.concatenate([np.empty(0, np.intp), *must_move]))]
    if (forced < 0).any() or not len(forced) <= problem.d <= len(reduced):
        find_feasible(problem, run_control)  # raises, naming the rules that conflict
    core = _core.Transfer(reduced, problem.kinship.core, None, 0)
    selection = run_control.complete(
        lambda control: core.metamk(forced, control),
        "MetaMK",
        steps=problem.d,
        small=problem.kinship.size * problem.d < 100_000,
    )
    return verify(score(problem, reduced.destination(np.array(selection)), "metamk", run_control))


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
