"""HiGHS, for linear programs."""

import math
from typing import Any

import highspy
import numpy as np

from kinsplit._util.run_control import Deadline
from kinsplit.errors import InputError
from kinsplit.solvers.backends.program import INFEASIBLE, Answer, Listener, Program

_Status = highspy.HighsModelStatus
_CUT_SHORT = (
    _Status.kTimeLimit,
    _Status.kInterrupt,
    _Status.kSolutionLimit,
    _Status.kObjectiveTarget,
)


def run_highs(
    program: Program, deadline: Deadline, listener: Listener | None = None, /, **options: Any
) -> Answer:
    """`options` are HiGHS's own. The option `solve_relaxation` lets x be fractional."""
    rows = program.rows
    if (rows.low > rows.high).any():
        return INFEASIBLE
    relaxed = bool(options.pop("solve_relaxation", False))
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, **options}.items():
        _set_option(highs, name, value)
    highs.passModel(_model(program, relaxed))
    if program.start is not None:
        start = highspy.HighsSolution()
        start.col_value = program.start.tolist()
        highs.setSolution(start)

    def on_poll(event: Any) -> None:
        heard_enough = listener and listener(Answer(None, event.data_out.mip_dual_bound))
        if heard_enough or not deadline.remaining:
            event.interrupt()

    def on_step(event: Any) -> None:
        if not deadline.remaining:
            event.interrupt()

    highs.cbMipInterrupt += on_poll
    if relaxed:
        highs.cbSimplexInterrupt += on_step
    if listener:
        highs.cbMipImprovingSolution += lambda event: listener(
            Answer(np.array(event.data_out.mip_solution))
        )
    deadline.check()
    highs.setOptionValue(
        "time_limit", min(deadline.remaining, float(options.get("time_limit", math.inf)))
    )
    highs.run()
    if highs.getModelStatus() == _Status.kNotset:
        # HiGHS refuses to start on a thread where it last ran with another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kInfeasible:
        return INFEASIBLE
    if status != _Status.kOptimal and status not in _CUT_SHORT:
        raise RuntimeError(f"HiGHS failed: {highs.modelStatusToString(status)}.")
    # With no solution it still hands over an x, of zeros.
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    x = np.array(highs.getSolution().col_value) if found else None
    return Answer(x, -math.inf if relaxed else info.mip_dual_bound, status == _Status.kOptimal)


def _set_option(highs: Any, name: str, value: Any) -> None:
    try:
        taken = highs.setOptionValue(name, value) != highspy.HighsStatus.kError
    except TypeError:
        taken = False
    if not taken:
        raise InputError(f"HiGHS has no option {name!r} that can be {value!r}.")


def _model(program: Program, relaxed: bool) -> highspy.HighsLp:
    rows, model = program.rows, highspy.HighsLp()
    model.num_row_, model.num_col_ = rows.A.shape
    model.col_cost_ = program.cost
    model.col_lower_ = np.where(program.binary, 0.0, -math.inf)
    model.col_upper_ = np.where(program.binary, 1.0, math.inf)
    model.row_lower_, model.row_upper_ = rows.low, rows.high
    matrix = model.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = rows.A.indptr, rows.A.indices, rows.A.data
    if not relaxed:
        kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        model.integrality_ = [kinds[binary] for binary in program.binary.tolist()]
    return model
