"""Giving a cvxpy model to a solver, and reading its answer without trusting too much.

cvxpy compiles every model. HiGHS and SCIP are then run directly, because cvxpy's own call cannot
be interrupted or watched, and drops the bound when time runs out with no solution.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from kinsplit._util.arrays import Floats
from kinsplit._util.run_control import Deadline
from kinsplit._util.text import listing, suggestion
from kinsplit.errors import InputError
from kinsplit.solvers.backends.highs import run_highs
from kinsplit.solvers.backends.program import (
    INFEASIBLE,
    Answer,
    Constraints,
    Listener,
    Program,
    Square,
)

_NO_LIMIT = 1e9  # seconds
_CLOCKS_DIFFER = 0.1  # seconds by which a solver may think its time is up early


@dataclass(frozen=True)
class _Adapter:
    """How a solver is told its seconds and its absolute gap, and how its bound is read."""

    options: Callable[[float, float], dict[str, Any]]
    bound: Callable[[Any], float] | None = None


_ADAPTERS = {
    "SCIPY": _Adapter(
        lambda seconds, _: {"scipy_options": {"time_limit": seconds, "mip_rel_gap": 0.0}},
        lambda result: result["mip_dual_bound"],
    ),
    "GUROBI": _Adapter(
        lambda seconds, gap: {"TimeLimit": seconds, "MIPGap": 0.0, "MIPGapAbs": gap},
        lambda result: result["model"].ObjBound,
    ),
    "CPLEX": _Adapter(
        lambda seconds, gap: {
            "cplex_params": {
                "timelimit": seconds,
                "mip.tolerances.mipgap": 0.0,
                "mip.tolerances.absmipgap": gap,
            }
        },
        lambda result: result["model"].solution.MIP.get_best_objective(),
    ),
    "MOSEK": _Adapter(lambda seconds, _: {"mosek_params": {"MSK_DPAR_MIO_MAX_TIME": seconds}}),
    "COPT": _Adapter(lambda seconds, _: {"TimeLimit": seconds}),
    "CBC": _Adapter(lambda seconds, _: {"maximumSeconds": math.ceil(seconds)}),
}


def choose_solver(solver: object, formulation: str, timed: bool) -> str:
    """The name that cvxpy has for a solver that is installed and can take the model."""
    if solver is None:
        solver = "SCIP" if formulation == "quadratic" else "HIGHS"
    installed: list[str] = cp.installed_solvers()  # type: ignore[no-untyped-call]
    name = solver.upper() if isinstance(solver, str) else ""
    if name not in installed or not _can_take(name, formulation):
        able = listing((other for other in installed if _can_take(other, formulation)), last="or")
        if name in installed:
            fault = f"The solver {name} cannot take the {formulation} model."
        else:
            fault = f"cvxpy has no solver {solver!r} installed.{suggestion(name, installed)}"
        raise InputError(f"{fault} Use {able or 'pip to install highspy and pyscipopt'}.")
    if timed and name not in ("HIGHS", "SCIP", *_ADAPTERS):
        raise InputError(
            f"kinsplit cannot give {name} a time limit. Leave the limit out, or use HIGHS or SCIP."
        )
    return name


def _can_take(solver: str, formulation: str) -> bool:
    x = cp.Variable(2, boolean=True)
    cost = x[0] ** 2 if formulation == "quadratic" else x[0]
    try:
        cp.Problem(cp.Minimize(cost), [x[0] >= x[1]]).get_problem_data(solver)
    except cp.SolverError:
        return False
    return True


def run(
    model: cp.Problem,
    variable: cp.Variable,
    solver: str,
    deadline: Deadline,
    listener: Listener,
    gap: float,
) -> Answer:
    """Solve to within `gap`. The answer's x, and each that the listener hears, is `variable`."""
    if solver not in ("HIGHS", "SCIP"):
        return _run_in_cvxpy(model, variable, solver, deadline, gap)
    data = model.get_problem_data(solver)[0]
    start = data["param_prob"].var_id_to_col[variable.id]

    def only_x(answer: Answer) -> Answer:
        return answer if answer.x is None else replace(answer, x=answer.x[start:][: variable.size])

    def relay(answer: Answer) -> bool:
        return listener(only_x(answer))

    if solver == "HIGHS":
        return only_x(run_highs(_program(data), deadline, relay, mip_abs_gap=gap))
    from kinsplit.solvers.backends.scip import run_scip  # slow to load, and seldom needed

    return only_x(run_scip(_program(data), deadline, relay, gap))


def _program(data: dict[str, Any]) -> Program:
    """cvxpy's form: b - Ax is 0 in the first rows, at least 0 in the next, and then in cones."""
    A, b, dims = sparse.csr_array(data["A"]), data["b"], data["dims"]
    ends = np.cumsum([dims.zero + dims.nonneg, *dims.soc])
    high = b[: ends[0]]
    low = np.where(np.arange(len(high)) < dims.zero, high, -math.inf)
    binary = np.zeros(len(data["c"]), bool)
    binary[list(data["bool_vars_idx"])] = True
    squares = tuple(_square(A[start:end], b[start:end]) for start, end in pairwise(ends))
    return Program(data["c"], Constraints(A[: ends[0]], low, high), binary, squares)


def _square(A: sparse.csr_array, b: Floats) -> Square:
    """cvxpy writes sum_squares(Fx) <= t as the cone b - Ax = (1 + t, 1 - t, 2Fx)."""
    if A[:2].data.tolist() != [-1, 1] or b[:2].tolist() != [1, 1] or b[2:].any():
        raise RuntimeError("This cvxpy writes a sum of squares in an unknown way.")
    return Square(A[2:] * 0.5, int(A.indices[0]))


def _run_in_cvxpy(
    model: cp.Problem, variable: cp.Variable, solver: str, deadline: Deadline, gap: float
) -> Answer:
    data, chain, inverse = model.get_problem_data(solver)
    deadline.check()
    adapter = _ADAPTERS.get(solver, _Adapter(lambda seconds, gap: {}))
    options = adapter.options(min(deadline.remaining, _NO_LIMIT), gap)
    try:
        result = chain.solve_via_data(model, data, solver_opts=options)
        solution = chain.invert(result, inverse)
    except Exception as error:  # each solver has its own, as for a licence that is too small
        deadline.check()
        raise InputError(f"The solver {solver} could not solve the model: {error}") from error
    if solution.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        return INFEASIBLE  # binary variables leave nothing unbounded
    x = solution.primal_vars.get(variable.id)
    if x is None:
        if deadline.remaining > _CLOCKS_DIFFER:
            raise InputError(f"The solver {solver} could not solve the model: {solution.status}.")
        return Answer()
    # "Optimal" means only within the solver's own gap, so without its bound nothing is proved.
    bound = -math.inf if adapter.bound is None else float(adapter.bound(result))
    return Answer(
        np.ravel(x), bound if abs(bound) < 1e20 else -math.inf, solution.status == cp.OPTIMAL
    )
