"""Solving one of the paper's models for every split, within one time limit."""

import math
from contextlib import suppress

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.run_control import Deadline, RunControl
from kinsplit.model.problem import Problem
from kinsplit.model.quadratic_form import Quadratic
from kinsplit.model.solution import relative_gap
from kinsplit.solvers.backends import cvxpy_solvers
from kinsplit.solvers.backends.adapters import Solver
from kinsplit.solvers.backends.program import Answer, Constraints
from kinsplit.solvers.feasibility.decision import cut_off, keeps_rules
from kinsplit.solvers.mip import formulations
from kinsplit.solvers.mip.family import ModelFamily

# The solvers' tolerances are absolute, near 1e-6, so the objective is scaled up to this size.
_COST_SCALE = 1e6
_CLOSED = 1e-10  # the gap that counts as none, as a share of the problem's scale
_LEAST_TURN = 1.0  # seconds: a split that gets less spends it all on setting up
_MOST_RETRIES = 20  # of a solver that ends, within its tolerances, short of a closed gap
_NEARLY_CLOSED = 1e-8  # a wider gap than this is the work of the user's options, not of tolerances


class MipDriver:
    """The best plan and the bounds so far, which are true whenever the work is cut short."""

    def __init__(
        self,
        problem: Problem,
        formulation: str,
        solver: Solver,
        run_control: RunControl,
        start: Ints | None = None,
    ) -> None:
        self.problem, self.solver, self._run_control = problem, solver, run_control
        self.family = ModelFamily(problem, formulation)
        self.bounds = np.full(len(self.family.splits), -math.inf)
        self.best: tuple[float, Ints | None] = (math.inf, None)
        self.tolerance = _CLOSED * problem.scale
        self._factor = _COST_SCALE / (problem.scale or 1.0)
        self._start = None if start is None else self.family.x(start)
        if start is not None:
            self.offer(start)

    @property
    def lower_bound(self) -> float:
        return min(float(self.bounds.min(initial=math.inf)), self.best[0])

    def status(self) -> str:
        value, bound = self.best[0], self.lower_bound
        if math.isinf(value):
            return "no plan yet"
        gap = f", gap {relative_gap(value, bound):.2%}" if math.isfinite(bound) else ""
        return f"best {value:.6g}{gap}"

    def offer(self, destination: Ints) -> bool:
        """Keep a plan if it is the best yet. Say whether it keeps the rules."""
        if not keeps_rules(self.problem, destination):
            return False
        value = self.problem.objective(self.problem.mean_kinships(destination))
        if value < self.best[0]:
            self.best = (value, destination)
            self._run_control.record(value)
        return True

    def run(self, deadline: Deadline) -> None:
        """Give each split a turn. Time that is left over goes to those that were cut short."""
        waiting = list(range(len(self.bounds)))
        while waiting and deadline.remaining:
            split = waiting.pop(0)
            if not self._is_closed(split):
                turn = deadline.within(max(deadline.remaining / (len(waiting) + 1), _LEAST_TURN))
                with suppress(TimeoutError):
                    self._solve(split, turn)
                if not turn.remaining:
                    waiting.append(split)

    def _is_closed(self, split: int) -> bool:
        return bool(self.bounds[split] >= self.best[0] - self.tolerance)

    def _solve(self, split: int, deadline: Deadline) -> None:
        family, sexes = self.family, self.family.splits[split]
        form, capped, rows = family.objective(sexes), family.capped(sexes), family.rows(sexes)
        cost = Quadratic(form.Q * self._factor, form.q * self._factor, 0.0)
        moved = family.counts.class_index

        def hear(answer: Answer) -> bool:
            if answer.x is not None:
                self._offer_x(answer.x)
            # The solvers leave out the constant. No plan that was cut off beats the best.
            self.bounds[split] = max(self.bounds[split], answer.bound / self._factor + form.c)
            if math.isfinite(self.lower_bound):
                self._run_control.record(lower_bound=self.lower_bound)
            return self._is_closed(split)

        retries = 0
        while retries <= _MOST_RETRIES:
            deadline.check()
            start = self._start if self._start is not None and rows.hold(self._start) else None
            model = formulations.build(family.formulation, cost, rows, moved, capped, start)
            gap = self.tolerance * self._factor / 2
            answer = cvxpy_solvers.run(model.problem, model.x, self.solver, deadline, hear, gap)
            if hear(answer) or not answer.finished or answer.x is None:
                return
            if self._offer_x(answer.x):
                left = self.best[0] - self.bounds[split]
                if math.isinf(answer.bound) or (
                    self.solver.options and left > _NEARLY_CLOSED * self.problem.scale
                ):
                    return
                retries += 1
            chosen = np.flatnonzero(answer.x > 0.5)
            rows = Constraints.stack([rows, cut_off(family.reduced, moved, chosen)])

    def _offer_x(self, x: Floats) -> bool:
        destination = self.family.destination(x)
        return destination is not None and self.offer(destination)
