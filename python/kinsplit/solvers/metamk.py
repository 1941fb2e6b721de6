"""The greedy procedure that Allen et al. 2010, section 4.1, followed in MetaMK."""

from collections.abc import Iterable

import numpy as np

from kinsplit import _core
from kinsplit._util.run_control import Watch
from kinsplit._util.text import listing
from kinsplit.errors import InputError
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.reduced_problem import Classes
from kinsplit.model.rules import Move, Only, Rule, Stay
from kinsplit.model.solution import Plan, score, vouch_for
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
    watch = Watch(progress=progress)
    problem = Problem(as_population(K, watch), d, rules, weighting, source_weight)
    _refuse_what_it_cannot_keep(problem)
    # Without merged twins, ties that remain go to the first animal in the population.
    classes = Classes(problem, merge_twins=False)
    must_move = [
        limit.animals for each in problem.requirements for limit in each.limits if limit.low > 0
    ]
    forced = classes.of[np.unique(np.concatenate([np.empty(0, np.intp), *must_move]))]
    if (forced < 0).any() or not len(forced) <= problem.d <= len(classes):
        find_feasible(problem, watch)  # raises, naming the rules that conflict
    core = _core.Transfer(classes, problem.kinship.core, None, 0)
    seats = watch.complete(
        lambda control: core.metamk(forced, control),
        "MetaMK",
        steps=problem.d,
        small=problem.kinship.size * problem.d < 100_000,
    )
    return vouch_for(score(problem, classes.destination(np.array(seats)), "metamk", watch))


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
