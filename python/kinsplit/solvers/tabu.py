"""Iterated tabu search."""

import math
from collections.abc import Callable

from kinsplit import _core
from kinsplit._util.arrays import Ints
from kinsplit._util.run_control import RunControl
from kinsplit.model.problem import Problem
from kinsplit.model.solution import Solution, score
from kinsplit.solvers.feasibility.first_plan import only_plan
from kinsplit.solvers.move_search import AnySearch, search_for

ENDLESS = 2**62
POOL_WIDTH = 2000  # about the classes that a move in a pool looks at


def tabu_search(
    problem: Problem,
    run_control: RunControl,
    iterations: int | None,
    seed: int,
    start: Ints | None = None,
) -> Solution:
    """The best plan of `iterations` moves, or of as many as the time allows."""
    if (forced := only_plan(problem, run_control, "tabu")) is not None:
        return forced
    search = search_for(problem, run_control, start)
    if iterations is None and math.isinf(run_control.time_limit):
        iterations = usual_iterations(
            POOL_WIDTH if search.pooled else len(search.reduced), problem.d
        )
    answer = run_tabu(search, run_control, seed, iterations)
    settings = {"iterations": iterations, "time_limit": run_control.given_limit, "seed": seed}
    return score(problem, search.destination(answer), "tabu", run_control, settings=settings)


def usual_iterations(classes: int, d: int) -> int:
    """Enough for the best plan of a zoo's studbook; fewer where each move is slow."""
    return max(min(100 * classes * d, 100_000, 200_000_000 // classes), 20 * d)


def run_tabu(
    search: AnySearch,
    run_control: RunControl,
    seed: int,
    iterations: int | None,
    seconds: float | None = None,
    status: Callable[[], str] | None = None,
) -> _core.SearchResult:
    return run_control.run(
        lambda control: search.core.tabu_search(
            search.start,
            control,
            iterations=iterations or ENDLESS,
            seed=seed,
            warm_start=search.warm_start,
            pooled=search.pooled,
        ),
        "Searching",
        steps=iterations,
        seconds=seconds,
        status=status,
    )
