"""Iterated tabu search."""

import math
from collections.abc import Callable, Iterable

from kinsplit import _core
from kinsplit._util.run_control import Watch
from kinsplit._util.validation import whole_number
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.rules import Rule
from kinsplit.model.solution import Plan, score, vouch_for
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
    watch = Watch(time_limit, threads, progress)
    seed = checked_seed(seed)
    if iterations is not None:
        iterations = whole_number(iterations, "iterations", 1, _ENDLESS)
    problem = Problem(as_population(K, watch), d, rules, weighting, source_weight)
    search = Search(problem, watch)
    if iterations is None and math.isinf(watch.time_limit):
        iterations = usual_iterations(len(search.classes), problem.d)
    answer = run_tabu(search, watch, seed, iterations)
    settings = {"iterations": iterations, "time_limit": time_limit, "seed": seed}
    return vouch_for(score(problem, search.destination(answer), "tabu", watch, settings=settings))


def usual_iterations(classes: int, d: int) -> int:
    """Enough for the best plan of a zoo's studbook; fewer where each move is slow."""
    return max(min(100 * classes * d, 100_000, 200_000_000 // classes), 20 * d)


def run_tabu(
    search: Search,
    watch: Watch,
    seed: int,
    iterations: int | None,
    seconds: float | None = None,
    status: Callable[[], str] | None = None,
) -> _core.Answer:
    return watch.run(
        lambda control: search.core.tabu_search(
            search.start, iterations or _ENDLESS, seed, control
        ),
        "Searching",
        steps=iterations,
        seconds=seconds,
        status=status,
    )
