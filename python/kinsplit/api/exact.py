"""`solve`: the best plan, with a proof."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd
from numpy.typing import ArrayLike

from kinsplit._util.run_control import RunControl
from kinsplit._util.validation import checked_seed
from kinsplit.api.docstrings import with_shared_docs
from kinsplit.api.plan import Plan, verified_plan
from kinsplit.api.population import Population, population_data
from kinsplit.api.start import Start, start_destination
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.rules import Rule
from kinsplit.solvers.branch_and_bound import branch_and_bound


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. `plan` is the best so far."""

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self.plan = plan

    def __reduce__(self) -> tuple[object, ...]:
        return Interrupted, (self.plan,), vars(self)


@with_shared_docs
def solve(
    K: ArrayLike | pd.DataFrame | Population,
    d: Demand,
    *,
    time_limit: float | None = 30,
    seed: int | None = 0,
    start: Start | None = None,
    threads: int | None = None,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
    progress: bool = False,
) -> Plan:
    """Choose the best d animals to move, and prove it if the time allows.

    {objective}

    Args:
        {K}
        {d}
        time_limit: The most seconds to take, or None to go on until the plan is proved.
        {seed}
        {start}
        {threads}
        {question}
        {progress}

    Returns:
        The best plan found. Its `status` is "optimal" only if it is proved. Either way, no plan's
        objective is below its `lower_bound`.

    Raises:
        {errors}
        {timeout}
        KeyboardInterrupt: Ctrl-C was pressed. Once there is a plan, the exception's `plan` is the
            best so far.

    Examples:
        {sibs}
        >>> plan = ks.solve(K, 3)
        >>> plan.status, round(plan.objective, 4)
        ('optimal', 0.3333)
    """
    run_control = RunControl(time_limit, threads, progress, hold_interrupt=True)
    seed = checked_seed(seed)
    problem = Problem(population_data(K, run_control), d, rules, weighting, source_weight)
    first = start_destination(problem, start)
    plan = verified_plan(branch_and_bound(problem, run_control, seed, first))
    if run_control.interrupted:
        raise Interrupted(plan)
    return plan
