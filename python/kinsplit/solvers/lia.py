"""The local improvement algorithm of Allen et al. 2010, section 4."""

import math
import warnings
from collections.abc import Mapping

from kinsplit._util.arrays import Ints
from kinsplit._util.run_control import RunControl
from kinsplit.errors import KinsplitWarning
from kinsplit.model.problem import Problem
from kinsplit.model.solution import Solution, score
from kinsplit.solvers.feasibility.first_plan import only_plan
from kinsplit.solvers.move_search import search_for
from kinsplit.solvers.search import LARGEST_TABLE

PIVOTS = ("best", "first")


def local_improvement(
    problem: Problem,
    run_control: RunControl,
    restarts: int,
    seed: int,
    pivot: str = "best",
    start: Ints | None = None,
) -> Solution:
    """The best of `restarts` local optima, or of as many as the time allows."""
    if (forced := only_plan(problem, run_control, "lia")) is not None:
        return forced
    search = search_for(
        problem, run_control, start, by_animal=pivot == "first", pooled_from=pooled_from(problem)
    )
    local_optima = run_control.run(
        lambda control: search.core.local_improvement(
            search.start,
            control,
            restarts=restarts,
            seed=seed,
            warm_start=search.warm_start,
            first_improvement=pivot == "first",
            pooled=search.pooled,
        ),
        "Restarts",
        steps=restarts,
        small=problem.is_fixed_transfer and restarts * problem.d * len(search.reduced) < 200_000,
    )
    reached = local_optima.reached
    if not reached:
        warnings.warn(
            "Time ran out before any restart reached a local optimum, so this plan may be a poor "
            "one. Allow more time.",
            KinsplitWarning,
            stacklevel=3,
        )
    settings: dict[str, object] = {"restarts": restarts, "seed": seed}
    if pivot != "best":
        settings["pivot"] = pivot
    if run_control.given_limit is not None:
        settings["time_limit"] = run_control.given_limit
    return score(
        problem,
        search.destination(local_optima.best),
        "lia",
        run_control,
        settings=settings,
        local_optima=_merged(reached, 10 * problem.least_gain),
    )


def pooled_from(problem: Problem) -> float:
    """The classes from which a pool saves more than it costs to check every restart against all."""
    stored = problem.kinship.stored is not None
    if problem.d < 32:  # a descent reads few rows, so only the making of rows is worth saving
        return math.inf if stored else math.sqrt(LARGEST_TABLE / 8)
    plain = not problem.rules and len(problem.sites) == problem.sex_classes == 1
    return 8000 if stored and plain else 0


def _merged(reached: Mapping[float, int], rounding: float) -> dict[float, int]:
    """In order, with values that differ only by rounding counted as one."""
    merged: dict[float, int] = {}
    current = None
    for value in sorted(reached):
        if current is None or value - current > rounding:
            current = value
        merged[current] = merged.get(current, 0) + reached[value]
    return merged
