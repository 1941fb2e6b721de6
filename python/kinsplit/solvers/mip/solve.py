"""The paper's three integer models, given to a general solver."""

import math
import warnings
from contextlib import suppress

from kinsplit._util.run_control import RunControl
from kinsplit.errors import KinsplitWarning
from kinsplit.model.problem import Problem
from kinsplit.model.solution import Solution, score
from kinsplit.solvers.backends.cvxpy_solvers import choose_solver
from kinsplit.solvers.feasibility.first_plan import find_feasible
from kinsplit.solvers.mip.driver import MipDriver

_OVERTIME = 1.0  # seconds past the limit for which a solver's last word is awaited


def solve_model(
    problem: Problem, run_control: RunControl, formulation: str, solver: str | None
) -> Solution:
    """The best plan and bound that the solver reaches within the time."""
    solver = choose_solver(solver, formulation, timed=run_control.time_limit < math.inf)
    driver = MipDriver(problem, formulation, solver)
    # This also says which rules conflict, where a general solver would say only that some do.
    fallback = find_feasible(problem, run_control)
    with suppress(TimeoutError):
        label = f"{formulation.title()} model"
        run_control.supervise(driver.run, label, overtime=_OVERTIME, status=driver.status)

    bound = driver.lower_bound
    value, destination = driver.best
    if destination is None:
        if bound == math.inf:
            raise RuntimeError(
                f"{solver} calls the {formulation} model infeasible, though a plan keeps the "
                "rules. Use another solver, or solve."
            )
        warnings.warn(
            f"{solver} found no plan in time. This plan keeps the rules, but was "
            "chosen with no regard to kinship: allow more time, or use solve (the method exact).",
            KinsplitWarning,
            stacklevel=3,
        )
        destination = fallback
    return score(
        problem,
        destination,
        formulation,
        run_control,
        settings={"solver": solver, "time_limit": run_control.given_limit},
        lower_bound=bound if math.isfinite(bound) else None,
        proved=bound >= value - driver.tolerance,
    )
