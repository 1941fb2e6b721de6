"""Testing a plan under the other reading of the gaps in its pedigree."""

import copy
from dataclasses import dataclass

import numpy as np

from kinsplit._util.run_control import RunControl
from kinsplit.analysis.baselines import random_baseline
from kinsplit.errors import InfeasibleError, InputError
from kinsplit.model.problem import Problem
from kinsplit.model.solution import Sensitivity, Solution, score
from kinsplit.population.data import PopulationData
from kinsplit.population.kinship.base import Kinship
from kinsplit.solvers.lia import local_improvement

_RESTARTS = (2, 100)  # the fewest and the most
_WORK = 20_000_000  # restarts times N times d
_SECONDS = 2.0  # to find a first plan that keeps the rules
_SEED = 0


@dataclass(frozen=True)
class _Shortfall:
    """How far a plan is behind the best that a short search finds."""

    loss: float = 0.0
    share: float = 0.0
    swaps: int = 0


def sensitivity(plan: Solution) -> Sensitivity | None:
    """None where no gap bears on the living, or the plan breaks its rules as it is."""
    other = plan.problem.population.origin.other_assumption
    if other is None or plan.broken_rules:
        return None
    try:
        problem = _with_kinship(plan.problem, other.kinship())
        rescored = score(problem, plan.destination, plan.method, RunControl())
        if rescored.broken_rules:
            return Sensitivity(broken_rules=rescored.broken_rules)
        behind = _shortfall(rescored)
        # What a group lacks under both assumptions is not the doing of either.
        searched = plan.status == "optimal" or plan.method in ("exact", "lia", "tabu")
        searched &= plan.revision is None  # the earlier moves were kept at a price
        anyway = _shortfall(plan) if behind.loss and not searched else _Shortfall()
    except (InputError, MemoryError):  # no argument is the user's, so only memory can be lacking
        return Sensitivity(untested="there was not enough memory")
    except (InfeasibleError, TimeoutError):
        return Sensitivity(untested="the search found no other group that keeps the rules")
    return Sensitivity(behind.loss, behind.share, behind.swaps, anyway.share)


def _with_kinship(problem: Problem, kinship: Kinship) -> Problem:
    """The same sites and compiled rules, so that the same animals may move."""
    population, other = problem.population, copy.copy(problem)
    other.population = PopulationData(kinship, population.ids, population.animals)
    other.kinship = kinship
    return other


def _shortfall(plan: Solution) -> _Shortfall:
    problem = plan.problem
    restarts = int(np.clip(_WORK // (len(problem.population) * max(len(plan.ids), 1)), *_RESTARTS))
    # One thread, since the caller may have been given no more.
    best = local_improvement(problem, RunControl(_SECONDS, threads=1), restarts, _SEED)
    if (loss := plan.objective - best.objective) <= problem.tolerance:
        return _Shortfall()
    random = random_baseline(plan).mean_kinships
    gain = 0.0 if random is None else problem.objective(random) - best.objective
    # Where the number of moves is free, the better plan may differ only by making more of them.
    differs = best.destination != plan.destination
    swaps = max(np.count_nonzero(differs[one.indices]) for one in (plan, best))
    return _Shortfall(loss, loss / max(gain, loss), int(swaps))
