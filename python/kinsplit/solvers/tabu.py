"""Iterated tabu search."""

import math
from collections.abc import Callable, Iterable

from kinsplit import _core
from kinsplit._util.run_control import RunControl
from kinsplit._util.validation import whole_number
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.rules import Rule
from kinsplit.model.solution import Plan, score, verify
from kinsplit.population.data import Kinships, as_population
from kinsplit.solvers.search import Search, checked_seed

_ENDLESS = 2**62


def solve_tabu(
    K: Kinships,
    d: Demand,
    *,
    iterations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
    progress: bool = False,
) -> Plan:
    """A search that climbs out of local optima: better plans than the LIA's, but no proof.

    It ends after `iterations` moves or `time_limit` seconds, whichever comes first; given neither,
    after a number of moves that suits the problem. Unless time cuts it short, the same seed gives
    the same plan on any number of threads.
    """
    run_control = RunControl(time_limit, threads, progress)
    seed = checked_seed(seed)
    if iterations is not None:
        iterations = whole_number(iterations, "iterations", 1, _ENDLESS)
    problem = Problem(as_population(K, run_control), d, rules, weighting, source_weight)
    search = Search(problem, run_control)
    if iterations is None and math.isinf(run_control.time_limit):
        iterations = usual_iterations(len(search.reduced), problem.d)
    answer = run_tabu(search, run_control, seed, iterations)
    settings = {"iterations": iterations, "time_limit": time_limit, "seed": seed}
    return verify(
        score(problem, search.destination(answer), "tabu", run_control, settings=settings)
    )


def usual_iterations(reduced: int, d: int) -> int:
    """Enough for the best plan of a zoo's studbook; fewer where each move is slow."""
    return max(min(100 * reduced * d, 100_000, 200_000_000 // reduced), 20 * d)


def run_tabu(
    search: Search,
    run_control: RunControl,
    seed: int,
    iterations: int | None,
    seconds: float | None = None,
    status: Callable[[], str] | None = None,
) -> _core.Answer:
    return run_control.run(
        lambda control: search.core.tabu_search(
            search.start, iterations or _ENDLESS, seed, control
        ),
        "Searching",
        steps=iterations,
        seconds=seconds,
        status=status,
    )
