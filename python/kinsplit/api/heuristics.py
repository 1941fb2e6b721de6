"""The searches, which give good plans and no proof."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd
from numpy.typing import ArrayLike

from kinsplit._util.run_control import RunControl
from kinsplit._util.validation import checked_seed, whole_number
from kinsplit.api.docstrings import with_shared_docs
from kinsplit.api.plan import Plan, verified_plan
from kinsplit.api.population import Population, population_data
from kinsplit.api.start import Start, start_destination
from kinsplit.errors import InputError
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.rules import Rule
from kinsplit.solvers.lia import PIVOTS, local_improvement
from kinsplit.solvers.metamk import metamk
from kinsplit.solvers.tabu import ENDLESS, tabu_search


@with_shared_docs
def solve_lia(
    K: ArrayLike | pd.DataFrame | Population,
    d: Demand,
    *,
    restarts: int = 1000,
    time_limit: float | None = None,
    pivot: str = "best",
    seed: int | None = 0,
    start: Start | None = None,
    threads: int | None = None,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
    progress: bool = False,
) -> Plan:
    """Choose d animals to move, by the local improvement algorithm (LIA).

    {objective}

    Each restart begins with a random group. It swaps an animal that moves for one that stays until
    no swap lowers the objective. Unless time cuts it short, the same seed gives the same plan on
    any number of threads. In a large population the random groups are drawn from a pool of
    promising animals, and every restart still ends where no swap with any animal would improve it.

    Args:
        {K}
        {d}
        restarts: How many local optima to find. Given a `start`, the first restart begins there.
        time_limit: The most seconds to take. Fewer restarts are run if it is reached.
        pivot: "best" goes round the animals that move and replaces each with its best substitute.
            "first" takes the first better neighbour and looks from the beginning again, as the
            paper does. It is much slower.
        {seed}
        {start}
        {threads}
        {question}
        {progress}

    Returns:
        The best plan found. Its `local_optima` says how many restarts ended at each value.

    Raises:
        {errors}
        {timeout}

    Examples:
        {sibs}
        >>> plan = ks.solve_lia(K, 3, restarts=1000)
        >>> (plan.indices // 2).tolist(), round(plan.objective, 4)  # one of each pair moves
        ([0, 1, 2], 0.3333)
    """
    run_control = RunControl(time_limit, threads, progress)
    if not isinstance(pivot, str) or pivot not in PIVOTS:
        raise InputError(f"pivot must be 'best' or 'first', not {pivot!r}.")
    restarts, seed = whole_number(restarts, "restarts", 1, 2**62), checked_seed(seed)
    problem = Problem(population_data(K, run_control), d, rules, weighting, source_weight)
    first = start_destination(problem, start)
    return verified_plan(local_improvement(problem, run_control, restarts, seed, pivot, first))


@with_shared_docs
def solve_tabu(
    K: ArrayLike | pd.DataFrame | Population,
    d: Demand,
    *,
    iterations: int | None = None,
    time_limit: float | None = None,
    seed: int | None = 0,
    start: Start | None = None,
    threads: int | None = None,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
    progress: bool = False,
) -> Plan:
    """Choose d animals to move, by tabu search, which climbs out of local optima.

    {objective}

    It ends at whichever limit comes first; given neither, after a number of moves that suits the
    problem. Unless time cuts it short, the same seed gives the same plan on any number of threads.

    Args:
        {K}
        {d}
        iterations: The most swaps to make.
        time_limit: The most seconds to take.
        {seed}
        {start}
        {threads}
        {question}
        {progress}

    Returns:
        The best plan found. It is often better than the LIA's, but it has no proof.

    Raises:
        {errors}
        {timeout}

    Examples:
        {sibs}
        >>> round(ks.solve_tabu(K, 3, iterations=100).objective, 4)
        0.3333
    """
    run_control = RunControl(time_limit, threads, progress)
    seed = checked_seed(seed)
    if iterations is not None:
        iterations = whole_number(iterations, "iterations", 1, ENDLESS)
    problem = Problem(population_data(K, run_control), d, rules, weighting, source_weight)
    first = start_destination(problem, start)
    return verified_plan(tabu_search(problem, run_control, iterations, seed, first))


@with_shared_docs
def solve_metamk(
    K: ArrayLike | pd.DataFrame | Population,
    d: Demand,
    *,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
    progress: bool = False,
) -> Plan:
    """Choose d animals to move, one at a time, as users of MetaMK do.

    {objective}

    Each step moves whichever animal lowers the objective most. Of equals, the one with the highest
    mean kinship in the source moves. It keeps `Move`, `Stay` and `Only` and counts residents, for
    one site with equal weighting, and refuses anything else.

    In an exchange, a full split or a range of sizes, each step takes the best single move or swap,
    for as long as one helps. It then takes any rule that those steps can keep.

    Args:
        {K}
        {d}
        {question}
        {progress}

    Returns:
        The plan, which is a baseline for the other methods.

    Raises:
        {errors}

    Examples:
        {sibs}
        >>> ks.solve_metamk(K, 3).ids
        ('0', '2', '4')
    """
    run_control = RunControl(progress=progress)
    problem = Problem(population_data(K, run_control), d, rules, weighting, source_weight)
    return verified_plan(metamk(problem, run_control))
