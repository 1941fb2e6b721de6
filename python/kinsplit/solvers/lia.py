"""The local improvement algorithm of Allen et al. 2010, section 4."""

from collections.abc import Mapping

from kinsplit._util.run_control import RunControl
from kinsplit.model.problem import Problem
from kinsplit.model.solution import Solution, score
from kinsplit.solvers.search import Search


def local_improvement(
    problem: Problem, run_control: RunControl, restarts: int, seed: int
) -> Solution:
    """The best of `restarts` local optima."""
    search = Search(problem, run_control)
    local_optima = run_control.complete(
        lambda control: search.core.local_improvement(search.start, restarts, seed, control),
        "Restarts",
        steps=restarts,
    )
    return score(
        problem,
        search.destination(local_optima.best),
        "lia",
        run_control,
        settings={"restarts": restarts, "seed": seed},
        local_optima=_merged(local_optima.reached, 10 * problem.least_gain),
    )


def _merged(reached: Mapping[float, int], rounding: float) -> dict[float, int]:
    """In order, with values that differ only by rounding counted as one."""
    merged: dict[float, int] = {}
    current = None
    for value in sorted(reached):
        if current is None or value - current > rounding:
            current = value
        merged[current] = merged.get(current, 0) + reached[value]
    return merged
