"""SCIP, which also takes sums of squares."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import PY_SCIP_EVENTTYPE as Event
from scipy import sparse

from kinsplit._util.arrays import Ints
from kinsplit._util.run_control import Deadline
from kinsplit.errors import InputError
from kinsplit.solvers.backends.program import INFEASIBLE, Answer, Listener, Program

_CLOSED = ("optimal", "gaplimit")


def run_scip(
    program: Program,
    deadline: Deadline,
    listener: Listener,
    verbose: bool,
    options: Mapping[str, Any],
) -> Answer:
    """`options` are SCIP's own parameters."""
    model, variables = _model(program, deadline)
    model.hideOutput(not verbose)
    if program.start is not None:
        start = model.createSol()
        for variable, value in zip(variables, program.start.tolist(), strict=True):
            model.setSolVal(start, variable, value)
        model.addSol(start)

    def best() -> Answer:
        solution = model.getBestSol() if model.getNSols() else None
        x = None if solution is None else np.array([solution[v] for v in variables])
        return Answer(x, bound(), model.getStatus() in _CLOSED)

    def bound() -> float:
        value = float(model.getDualbound())
        return -math.inf if model.isInfinity(abs(value)) else value

    def on_event(_: Any, event: Any) -> None:
        kind = event.getType()
        heard_enough = False
        if kind == Event.BESTSOLFOUND:
            listener(Answer(best().x))
        elif kind != Event.PRESOLVEROUND:
            heard_enough = listener(Answer(None, bound()))
        if heard_enough or not deadline.remaining:
            model.interruptSolve()

    events = [Event.BESTSOLFOUND, Event.PRESOLVEROUND, Event.LPEVENT, Event.NODESOLVED]
    model.attachEventHandlerCallback(on_event, events)
    model.setParam("misc/catchctrlc", False)
    # With binaries alone the nonlinear solver adds nothing, and it is deaf to Ctrl-C. Products that
    # share a factor are several times quicker together than one by one.
    model.setParams({"nlp/disable": True, "constraints/nonlinear/reformbinprodsfac": 2})
    try:
        for name, value in options.items():
            _set_option(model, name, value)
        deadline.check()
        model.setParam("limits/time", min(deadline.remaining, model.getParam("limits/time")))
        model.optimizeNogil()
        if (status := model.getStatus()) == "infeasible":
            return INFEASIBLE
        if not status.endswith(("optimal", "limit", "userinterrupt")):
            raise RuntimeError(f"SCIP failed: {status}.")
        return best()
    finally:
        model.free()  # the model and its event handler refer to each other


def write_program(
    program: Program, constant: float, integers: Ints, names: Sequence[str], path: Path
) -> None:
    """Write an .lp or .mps file. `constant` is added to the cost."""
    model, variables = _model(program, Deadline(), names)
    for column in integers:
        model.chgVarType(variables[column], "I")
    model.addObjoffset(constant)
    model.writeProblem(str(path), verbose=False)


def _set_option(model: Any, name: str, value: Any) -> None:
    try:
        model.setParam(name, value)
    except (LookupError, TypeError, ValueError, OverflowError):
        raise InputError(f"SCIP has no option {name!r} that can be {value!r}.") from None


def _model(
    program: Program, deadline: Deadline, names: Sequence[str] = ()
) -> tuple[Any, list[Any]]:
    model: Any = pyscipopt.Model("kinsplit")
    model.hideOutput()
    variables: list[Any] = []
    for cost, binary in zip(program.cost.tolist(), program.binary.tolist(), strict=True):
        deadline.check()
        kind = {"vtype": "B"} if binary else {"lb": None}
        name = names[len(variables)] if names else ""
        variables.append(model.addVar(name, obj=cost, **kind))

    def sums(A: sparse.csr_array) -> Iterator[Any]:
        for start, end in pairwise(A.indptr.tolist()):
            deadline.check()
            terms = zip(A.data[start:end].tolist(), A.indices[start:end].tolist(), strict=True)
            yield pyscipopt.quicksum(amount * variables[column] for amount, column in terms)

    rows = program.rows
    for total, low, high in zip(sums(rows.A), rows.low, rows.high, strict=True):
        model.addCons(total == high if low == high else total <= high)
    for square in program.squares:
        # Multiplied out, products of binaries are exact in SCIP, where a cone is only near.
        gram = (square.root.T @ square.root).toarray()
        upper = np.triu(gram) + np.triu(gram, 1)
        terms = np.argwhere(np.abs(upper) > 1e-14 * np.abs(upper).max()).tolist()
        total = pyscipopt.quicksum(upper[i, j] * variables[i] * variables[j] for i, j in terms)
        model.addCons(total <= variables[square.ceiling])
    return model, variables
