"""`solve_mip`: the paper's integer models, given to a general solver."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from kinsplit._util.run_control import RunControl
from kinsplit._util.text import listing, suggestion
from kinsplit._util.validation import whole_number
from kinsplit.api.docstrings import with_shared_docs
from kinsplit.api.plan import Plan, verified_plan
from kinsplit.api.population import Population, population_data
from kinsplit.api.start import Start, start_destination
from kinsplit.errors import InputError
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.rules import Rule

FORMULATIONS = ("simplified", "linear", "quadratic")


@with_shared_docs
def solve_mip(
    K: ArrayLike | pd.DataFrame | Population,
    d: Demand,
    *,
    formulation: str = "simplified",
    solver: str | None = None,
    time_limit: float | None = None,
    start: Start | None = None,
    threads: int | None = None,
    verbose: bool = False,
    solver_options: Mapping[str, Any] | None = None,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
    progress: bool = False,
) -> Plan:
    """Choose d animals to move, by one of the paper's integer models.

    {objective}

    `solve` reaches the same optimum far sooner.

    Args:
        {K}
        {d}
        formulation: "quadratic" (2), "linear" (3.1) or "simplified" (3.2) in the paper.
        solver: Any that cvxpy has for integer models. By default HiGHS, or SCIP for the quadratic
            model.
        time_limit: The most seconds to take.
        {start}
        threads: How many threads the solver may use. By default HiGHS uses one, and the others
            choose. SCIP's search always uses one.
        verbose: Whether to print the solver's log.
        solver_options: The solver's own options, by its names for them. The objective that it
            sees is scaled up and has no constant, which changes the meaning of a gap.
        {question}
        {progress}

    Returns:
        The best plan found. Its `lower_bound` is the solver's own, and None where it gave none.

    Raises:
        {errors}
        {timeout}

    Examples:
        {sibs}
        >>> ks.solve_mip(K, 3, formulation="linear").status
        'optimal'
    """
    formulation = checked_formulation(formulation)
    # cvxpy takes a second to load, so it is loaded only here, and before the clock starts.
    from kinsplit.solvers.backends.cvxpy_solvers import checked_options, choose_solver
    from kinsplit.solvers.mip.solve import solve_model

    run_control = RunControl(time_limit, progress=progress)
    problem = Problem(population_data(K, run_control), d, rules, weighting, source_weight)
    chosen = choose_solver(solver, formulation, timed=run_control.time_limit < math.inf)
    chosen = replace(
        chosen,
        threads=None if threads is None else whole_number(threads, "threads", 1, 1024),
        verbose=bool(verbose),
        options=checked_options(chosen, solver_options),
    )
    destination = start_destination(problem, start)
    return verified_plan(solve_model(problem, run_control, formulation, chosen, destination))


def checked_formulation(formulation: object) -> str:
    if not isinstance(formulation, str) or formulation not in FORMULATIONS:
        raise InputError(
            f"formulation must be {listing(map(repr, FORMULATIONS), last='or')}, "
            f"not {formulation!r}.{suggestion(str(formulation), FORMULATIONS)}"
        )
    return formulation
