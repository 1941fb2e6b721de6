"""The paper's three integer models, given to a general solver."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace

from kinsplit._util.arrays import Ints
from kinsplit._util.run_control import RunControl
from kinsplit.errors import KinsplitWarning
from kinsplit.model.given_plan import ids_by_site
from kinsplit.model.problem import Problem
from kinsplit.model.solution import Solution, score
from kinsplit.solvers.backends.adapters import Solver
from kinsplit.solvers.feasibility.first_plan import find_feasible, only_plan
from kinsplit.solvers.mip.driver import MipDriver

_OVERTIME = 1.0  # seconds past the limit for which a solver's last word is awaited


def solve_model(
    problem: Problem, run_control: RunControl, formulation: str, solver: Solver, start: Ints | None
) -> Solution:
    """The best plan and bound that the solver reaches within the time."""
    if (forced := only_plan(problem, run_control, formulation)) is not None:
        return forced
    driver = MipDriver(problem, formulation, solver, run_control, start)
    # This also says which rules conflict, where a general solver would say only that some do.
    fallback = find_feasible(problem, run_control) if start is None else start
    with suppress(TimeoutError):
        label = f"{formulation.title()} model"
        run_control.supervise(driver.run, label, overtime=_OVERTIME, status=driver.status)

    bound = driver.lower_bound
    value, destination = driver.best
    if (driver.bounds == math.inf).all() and (destination is None or destination is start):
        raise RuntimeError(
            f"{solver.name} calls the {formulation} model infeasible, though a plan keeps the "
            "rules. Use another solver, or solve."
        )
    if destination is None:
        warnings.warn(
            f"{solver.name} found no plan in time. This plan keeps the rules, but was "
            "chosen with no regard to kinship: allow more time, or use solve (the method exact).",
            KinsplitWarning,
            stacklevel=3,
        )
    given = {
        "threads": solver.threads,
        "solver_options": solver.options or None,
        "start": None if start is None else ids_by_site(problem, start),
    }
    settings = {"solver": solver.name, "time_limit": run_control.given_limit}
    solution = score(
        problem,
        fallback if destination is None else destination,
        formulation,
        run_control,
        settings=settings | {name: value for name, value in given.items() if value is not None},
        lower_bound=bound if math.isfinite(bound) else None,
        proved=bound >= value - driver.tolerance,
    )
    return replace(solution, is_fallback=destination is None)
