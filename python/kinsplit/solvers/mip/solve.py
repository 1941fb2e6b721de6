"""The paper's three integer models, given to a general solver."""

import math
import warnings
from collections.abc import Iterable
from contextlib import suppress

from kinsplit._util.run_control import RunControl
from kinsplit._util.text import listing, suggestion
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.rules import Rule
from kinsplit.model.solution import Plan, score, verify
from kinsplit.population.data import Kinships, as_population
from kinsplit.solvers.backends.clock import supervise
from kinsplit.solvers.feasibility.first_plan import find_feasible

FORMULATIONS = ("simplified", "linear", "quadratic")

_OVERTIME = 1.0  # seconds past the limit for which a solver's last word is awaited


def solve_mip(
    K: Kinships,
    d: Demand,
    *,
    formulation: str = "simplified",
    solver: str | None = None,
    time_limit: float | None = None,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
    progress: bool = False,
) -> Plan:
    """Solve a model of Allen et al. (2010): "quadratic" (2), "linear" (3.1) or "simplified" (3.2).

    `solver` is any that cvxpy has for integer models: by default HiGHS, or SCIP for the quadratic
    model. The lower bound is the solver's own, and None where it gave none. `solve` reaches the
    same optimum far sooner.
    """
    if not isinstance(formulation, str) or formulation not in FORMULATIONS:
        raise InputError(
            f"formulation must be {listing(map(repr, FORMULATIONS), last='or')}, "
            f"not {formulation!r}.{suggestion(str(formulation), FORMULATIONS)}"
        )
    # cvxpy takes a second to load, so it is loaded only here, and before the clock starts.
    from kinsplit.solvers.backends.cvxpy_solvers import choose_solver
    from kinsplit.solvers.mip.driver import MipDriver

    run_control = RunControl(time_limit, progress=progress)
    problem = Problem(as_population(K, run_control), d, rules, weighting, source_weight)
    solver = choose_solver(solver, formulation, timed=run_control.time_limit < math.inf)
    driver = MipDriver(problem, formulation, solver)
    # This also says which rules conflict, where a general solver would say only that some do.
    fallback = find_feasible(problem, run_control)
    with suppress(TimeoutError):
        label = f"{formulation.title()} model"
        supervise(driver.run, run_control, label, overtime=_OVERTIME, status=driver.status)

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
            stacklevel=2,
        )
        destination = fallback
    plan = score(
        problem,
        destination,
        formulation,
        run_control,
        settings={"solver": solver, "time_limit": time_limit},
        lower_bound=bound if math.isfinite(bound) else None,
        proved=bound >= value - driver.tolerance,
    )
    return verify(plan)
