"""SCIP, which also takes sums of squares."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import PY_SCIP_EVENTTYPE as Event
from scipy import sparse

from kinsplit._util.run_control import Deadline
from kinsplit.solvers.backends.program import INFEASIBLE, Answer, Listener, Program

_CLOSED = ("optimal", "gaplimit")
_CUT_SHORT = ("timelimit", "userinterrupt", "memlimit")


def run_scip(program: Program, deadline: Deadline, listener: Listener, gap: float) -> Answer:
    """`gap` is how far apart, in cost, the answer and the bound may end."""
    model, variables = _model(program, deadline)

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
    model.setParams({"limits/gap": 0.0, "limits/absgap": gap, "misc/catchctrlc": False})
    # With binaries alone the nonlinear solver adds nothing, and it is deaf to Ctrl-C. Products that
    # share a factor are several times quicker together than one by one.
    model.setParams({"nlp/disable": True, "constraints/nonlinear/reformbinprodsfac": 2})
    deadline.check()
    model.setParam("limits/time", min(deadline.remaining, model.infinity()))
    try:
        model.optimizeNogil()
        if (status := model.getStatus()) == "infeasible":
            return INFEASIBLE
        if status not in _CLOSED + _CUT_SHORT:
            raise RuntimeError(f"SCIP failed: {status}.")
        return best()
    finally:
        model.free()  # the model and its event handler refer to each other


def _model(program: Program, deadline: Deadline) -> tuple[Any, list[Any]]:
    model: Any = pyscipopt.Model()
    model.hideOutput()
    variables = []
    for cost, binary in zip(program.cost.tolist(), program.binary.tolist(), strict=True):
        deadline.check()
        kind = {"vtype": "B"} if binary else {"lb": None}
        variables.append(model.addVar(obj=cost, **kind))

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
