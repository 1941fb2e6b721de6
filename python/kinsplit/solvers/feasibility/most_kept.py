"""How many of an earlier plan's moves can be kept under a problem's rules."""

from collections.abc import Iterator, Sequence

import numpy as np

from kinsplit._util.arrays import Ints
from kinsplit._util.run_control import Deadline, RunControl
from kinsplit.model.constraints import CompiledRule, head_count
from kinsplit.model.problem import Problem
from kinsplit.solvers.feasibility.decision import decide
from kinsplit.solvers.feasibility.first_plan import find_feasible

Quota = tuple[int, ...]  # by site, how many of its earlier moves a plan keeps


def best_quotas(problem: Problem, earlier: Sequence[Ints], run_control: RunControl) -> list[Quota]:
    """Every quota with the largest sum that a plan can meet. `earlier` has each site's movers.

    No constraint can count different animals at different sites, hence a number for each site.
    Raises InfeasibleError if there is no plan at all, and TimeoutError.
    """
    find_feasible(problem, run_control)
    try:
        return run_control.supervise(
            lambda deadline: _best_quotas(problem, earlier, deadline), "Keeping the earlier moves"
        )
    except TimeoutError:
        if run_control.interrupted:
            raise KeyboardInterrupt from None
        raise TimeoutError(
            f"The time limit of {run_control.time_limit:g} s ran out before it was known how many "
            "of the earlier moves can be kept."
        ) from None


def _best_quotas(problem: Problem, earlier: Sequence[Ints], deadline: Deadline) -> list[Quota]:
    def can_meet(quota: Quota) -> bool:
        kept = tuple(
            head_count(rows, (site,), low=least)
            for site, (rows, least) in enumerate(zip(earlier, quota, strict=True))
            if least
        )
        rule = CompiledRule("earlier moves are kept", tuple(range(len(quota))), kept)
        return (
            not kept or decide(problem.under([*problem.compiled_rules, rule]), deadline) is not None
        )

    def most_alone(site: int, high: int) -> int:
        low = 0
        while low < high:
            middle = (low + high + 1) // 2
            quota = tuple(middle * (other == site) for other in range(len(earlier)))
            low, high = (middle, high) if can_meet(quota) else (low, middle - 1)
        return low

    allowed = problem.allowed()
    most = tuple(
        min(int(np.count_nonzero(allowed[site, rows])), problem.sizes[site])
        for site, rows in enumerate(earlier)
    )
    if can_meet(most):
        return [most]
    most = tuple(most_alone(site, high) for site, high in enumerate(most))
    totals = range(sum(most), -1, -1)
    return next(filter(None, (list(filter(can_meet, _shares(total, most))) for total in totals)))


def _shares(total: int, most: Quota) -> Iterator[Quota]:
    """The ways to share a total among the sites."""
    if not most:
        yield ()
        return
    for first in range(min(total, most[0]), max(total - sum(most[1:]), 0) - 1, -1):
        for rest in _shares(total - first, most[1:]):
            yield (first, *rest)
