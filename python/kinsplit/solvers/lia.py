"""The local improvement algorithm of Allen et al. 2010, section 4."""

from collections.abc import Iterable, Mapping

from kinsplit._util.run_control import RunControl
from kinsplit._util.validation import whole_number
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.rules import Rule
from kinsplit.model.solution import Plan, score, verify
from kinsplit.population.data import Kinships, as_population
from kinsplit.solvers.search import Search, checked_seed


def solve_lia(
    K: Kinships,
    d: Demand,
    *,
    restarts: int = 1000,
    seed: int = 0,
    threads: int | None = None,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
    progress: bool = False,
) -> Plan:
    """The best of `restarts` local optima, each reached by improving swaps from a random plan.

    The same seed gives the same plan on any number of threads. The plan's `local_optima` says how
    many restarts ended at each value.
    """
    run_control = RunControl(None, threads, progress)
    restarts, seed = whole_number(restarts, "restarts", 1, 2**62), checked_seed(seed)
    problem = Problem(as_population(K, run_control), d, rules, weighting, source_weight)
    search = Search(problem, run_control)
    local_optima = run_control.complete(
        lambda control: search.core.local_improvement(search.start, restarts, seed, control),
        "Restarts",
        steps=restarts,
    )
    plan = score(
        problem,
        search.destination(local_optima.best),
        "lia",
        run_control,
        settings={"restarts": restarts, "seed": seed},
        local_optima=_merged(local_optima.reached, 10 * problem.least_gain),
    )
    return verify(plan)


def _merged(reached: Mapping[float, int], rounding: float) -> dict[float, int]:
    """In order, with values that differ only by rounding counted as one."""
    merged: dict[float, int] = {}
    current = None
    for value in sorted(reached):
        if current is None or value - current > rounding:
            current = value
        merged[current] = merged.get(current, 0) + reached[value]
    return merged
