"""Giving a cvxpy model to a solver, and reading its answer without trusting too much.

cvxpy compiles every model. HiGHS and SCIP are then run directly, because cvxpy's own call cannot
be interrupted or watched, and drops the bound when time runs out with no solution. Other solvers
go by that plain call, and so do these two if cvxpy's matrices are not as expected.
"""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from kinsplit._util.run_control import Deadline
from kinsplit._util.text import listing, suggestion
from kinsplit.errors import InputError
from kinsplit.solvers.backends.adapters import Solver
from kinsplit.solvers.backends.compiled import UnknownForm, compile_model
from kinsplit.solvers.backends.highs import run_highs
from kinsplit.solvers.backends.program import INFEASIBLE, Answer, Listener

_CLOCKS_DIFFER = 0.1  # seconds by which a solver may think its time is up early


def choose_solver(solver: object, formulation: str, timed: bool) -> Solver:
    """A solver that is installed and can take the model."""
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
    if timed and Solver(name).adapter.seconds is None:
        raise InputError(
            f"kinsplit cannot give {name} a time limit. Leave the limit out, or use HIGHS or SCIP."
        )
    return Solver(name)


def checked_options(solver: Solver, options: object) -> dict[str, Any]:
    """The user's options by the solver's own names, whether or not they are nested for cvxpy."""
    if options is None:
        return {}
    if not isinstance(options, Mapping) or not all(isinstance(name, str) for name in options):
        raise InputError(f"solver_options must map options' names to values, not {options!r}.")
    flat = dict(options)
    if (nest := solver.adapter.nested_in) in flat:
        flat |= checked_options(solver, flat.pop(nest))
    if refused := [name for name in flat if name.lower() in solver.adapter.refused]:
        raise InputError(
            f"With {listing(refused)}, {solver.name} would answer another question, and its bound "
            "could not be trusted. Give a start, or solve the model from mip_model yourself."
        )
    return flat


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
    solver: Solver,
    deadline: Deadline,
    listener: Listener,
    gap: float,
) -> Answer:
    """Solve to within `gap`, starting from the values that the model's variables hold, if any.

    The answer's x, and each that the listener hears, is `variable`.
    """
    compiled = None
    if solver.name in ("HIGHS", "SCIP"):
        with suppress(UnknownForm):
            compiled = compile_model(model, solver.name)
    if compiled is None or variable.id not in compiled.first_column:
        return _run_in_cvxpy(model, variable, solver, deadline, gap)
    program = replace(compiled.program, start=compiled.start(model))
    columns = compiled.columns(variable)

    def only_x(answer: Answer) -> Answer:
        return answer if answer.x is None else replace(answer, x=answer.x[columns])

    def relay(answer: Answer) -> bool:
        return listener(only_x(answer))

    options = solver.all_options(deadline.remaining, gap)
    if solver.name == "HIGHS":
        options.setdefault("output_flag", solver.verbose)
        return only_x(run_highs(program, deadline, relay, **options))
    from kinsplit.solvers.backends.scip import run_scip  # slow to load, and seldom needed

    return only_x(run_scip(program, deadline, relay, solver.verbose, options))


def _run_in_cvxpy(
    model: cp.Problem, variable: cp.Variable, solver: Solver, deadline: Deadline, gap: float
) -> Answer:
    deadline.check()
    try:
        result = _solve(model, solver, solver.all_options(deadline.remaining, gap))
    except Exception as error:  # each solver has its own, as for a licence that is too small
        if deadline.remaining <= _CLOCKS_DIFFER:
            return Answer()
        raise InputError(f"The solver {solver.name} could not solve the model: {error}") from error
    if model.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        return INFEASIBLE  # binary variables leave nothing unbounded
    if variable.value is None:
        if deadline.remaining > _CLOCKS_DIFFER and not solver.options:
            raise InputError(f"The solver {solver.name} could not solve the model: {model.status}.")
        return Answer()
    # "Optimal" means only within the solver's own gap, so without its bound nothing is proved.
    bound = -math.inf
    if solver.adapter.bound is not None:
        with suppress(AttributeError, LookupError, TypeError):  # cvxpy may keep it elsewhere
            bound = float(solver.adapter.bound(result))
    return Answer(
        np.ravel(variable.value),
        bound if abs(bound) < 1e20 else -math.inf,
        model.status == cp.OPTIMAL,
    )


def _solve(model: Any, solver: Solver, options: dict[str, Any]) -> Any:
    """Solve as any user of cvxpy would, and give the solver's own result."""
    if solver.adapter.nested_in:
        options = {solver.adapter.nested_in: options}
    # The plan's status and gap say this. The filter stays, as undoing one is not safe in a thread.
    warnings.filterwarnings(
        "ignore", r"Solution may be inacc|\s*The problem is either", module=__name__
    )
    if solver.name != "CPLEX":
        model.solve(solver=solver.name, verbose=solver.verbose, warm_start=True, **options)
        return model.solver_stats.extra_stats
    # The same in its three steps, since cvxpy does not keep CPLEX's result.
    data, chain, inverse = model.get_problem_data(solver.name)
    result = chain.solve_via_data(model, data, verbose=solver.verbose, solver_opts=options)
    model.unpack_results(result, chain, inverse)
    return result
