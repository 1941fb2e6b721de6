"""A plan that keeps the rules, however hard it is to find, or the reason why there is none."""

import math

from kinsplit._util.arrays import Ints
from kinsplit._util.run_control import RunControl
from kinsplit.model.problem import Problem
from kinsplit.model.solution import Solution, score


def find_feasible(problem: Problem, run_control: RunControl) -> Ints:
    """Any destination that keeps every rule, chosen with no regard to the objective.

    Raises InfeasibleError only once that is proved, and TimeoutError if the time runs out first.
    """
    # HiGHS is slow to load, and most searches find a first plan without it.
    from kinsplit.solvers.feasibility.conflict import explain
    from kinsplit.solvers.feasibility.decision import decide

    try:
        destination = run_control.supervise(
            lambda deadline: decide(problem, deadline), "Meeting the rules"
        )
    except TimeoutError:
        if run_control.interrupted:
            raise KeyboardInterrupt from None
        raise TimeoutError(
            f"The time limit of {run_control.time_limit:g} s ran out before any plan that keeps "
            "the rules was found. There may still be one: allow more time, or ease a rule."
        ) from None
    if destination is None:
        raise explain(problem, run_control)
    return destination


def only_plan(problem: Problem, run_control: RunControl, method: str) -> Solution | None:
    """Where no animal may move, the plan that moves none. Raises if that breaks a rule."""
    if problem.is_fixed_transfer or problem.allowed().any():
        return None
    destination = find_feasible(problem, run_control)
    return score(problem, destination, method, run_control, lower_bound=math.inf, proved=True)
