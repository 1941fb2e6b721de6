"""How many of an earlier plan's moves can be kept under a problem's rules."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from kinsplit._util.arrays import Ints
from kinsplit._util.run_control import Deadline, RunControl
from kinsplit.model.constraints import CompiledRule, LinearConstraint, head_count
from kinsplit.model.problem import Problem
from kinsplit.solvers.feasibility.decision import decide
from kinsplit.solvers.feasibility.first_plan import find_feasible

Quota = tuple[int, ...]  # by site, how many of its earlier moves a plan keeps
_Result = TypeVar("_Result")


def best_quotas(problem: Problem, earlier: Sequence[Ints], run_control: RunControl) -> list[Quota]:
    """Every quota with the largest sum that a plan can meet. `earlier` has each site's movers.

    The solvers of fixed transfers take no constraint that counts different animals at different
    sites, hence a number for each site. Raises InfeasibleError if there is no plan at all, and
    TimeoutError.
    """
    return _supervised(problem, run_control, lambda end: _best_quotas(problem, earlier, end))


def most_kept(problem: Problem, earlier: Sequence[Ints], run_control: RunControl) -> int:
    """The most of the earlier moves that a plan can keep, where the transfer is not a fixed one."""

    def search(deadline: Deadline) -> int:
        def can_keep(least: int) -> bool:
            rules = [*problem.compiled_rules, keeping(earlier, least)]
            return decide(problem.under(rules), deadline) is not None

        return _largest(can_keep, min(sum(map(len, earlier)), problem.d))

    return _supervised(problem, run_control, search)


def keeping(earlier: Sequence[Ints], least: int) -> CompiledRule:
    """The rule that so many of the earlier movers go to the same sites again."""
    sites, animals = tuple(range(len(earlier))), np.concatenate(earlier)
    places = np.repeat(sites, list(map(len, earlier)))
    kept = LinearConstraint(animals, np.ones(len(animals)), sites, low=least, places=places)
    return CompiledRule(f"{least:,} of the earlier moves are kept", sites, (kept,))


def _largest(is_possible: Callable[[int], bool], high: int) -> int:
    """By bisection, given that 0 is possible. `high` is tried first, since it usually is."""
    low, middle = 0, high
    while low < high:
        low, high = (middle, high) if is_possible(middle) else (low, middle - 1)
        middle = (low + high + 1) // 2
    return low


def _supervised(
    problem: Problem, run_control: RunControl, work: Callable[[Deadline], _Result]
) -> _Result:
    find_feasible(problem, run_control)
    try:
        return run_control.supervise(work, "Keeping the earlier moves")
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
        sites = range(len(earlier))
        return _largest(lambda n: can_meet(tuple(n * (other == site) for other in sites)), high)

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
