"""Solving one of the paper's models for every sex split, within one time limit."""

import math
from contextlib import suppress

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.memory import require_memory
from kinsplit._util.run_control import Deadline
from kinsplit.model import quadratic_form
from kinsplit.model.problem import Problem
from kinsplit.model.quadratic_form import Quadratic
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.model.solution import relative_gap
from kinsplit.solvers.backends import cvxpy_solvers
from kinsplit.solvers.backends.program import Answer, Constraints
from kinsplit.solvers.feasibility.decision import cut_off, keeps_rules
from kinsplit.solvers.mip import formulations

# The solvers' tolerances are absolute, near 1e-6, so the objective is scaled up to this size.
_COST_SCALE = 1e6
_CLOSED = 1e-10  # the gap that counts as none, as a share of the problem's scale
_LEAST_TURN = 1.0  # seconds: a split that gets less spends it all on setting up
_MOST_RETRIES = 20  # of a solver that ends, within its tolerances, short of a closed gap
_BYTES_PER_PAIR = {"simplified": 3000, "linear": 6000, "quadratic": 1500}
_BYTES_PER_ENTRY = 64  # of the dense matrices from which a model is made


class MipDriver:
    """The best plan and the bounds so far, which are true whenever the work is cut short."""

    def __init__(self, problem: Problem, formulation: str, solver: str) -> None:
        self.problem, self.formulation, self.solver = problem, formulation, solver
        self.reduced = ReducedProblem(problem, merge=False)
        self.counts = quadratic_form.variables(self.reduced)
        self._require_memory(_BYTES_PER_ENTRY * len(self.counts.site) ** 2)
        self.B = self.reduced.kinship()
        self._require_memory(_BYTES_PER_PAIR[formulation] * self._pairs())
        self.splits = sorted(
            quadratic_form.splits(self.reduced), key=lambda s: np.ptp(s, axis=1).sum()
        )
        self.bounds = np.full(len(self.splits), -math.inf)
        self.best: tuple[float, Ints | None] = (math.inf, None)
        self.tolerance = _CLOSED * problem.scale
        self._factor = _COST_SCALE / (problem.scale or 1.0)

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
        return True

    def run(self, deadline: Deadline) -> None:
        """Give each split a turn. Time that is left over goes to those that were cut short."""
        waiting = list(range(len(self.splits)))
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
        arguments = (self.reduced, self.B, self.counts, self.splits[split])
        form, capped = quadratic_form.objective(*arguments), None
        cost = Quadratic(form.Q * self._factor, form.q * self._factor, 0.0)
        if self.reduced.source_cap < math.inf:
            source = quadratic_form.source_kinship(*arguments)
            capped = Quadratic(source.Q, source.q, source.c - self.reduced.source_cap)
        rows = self._rows(self.splits[split])

        def hear(answer: Answer) -> bool:
            if answer.x is not None:
                self._offer_x(answer.x)
            # The solvers leave out the constant. No plan that was cut off beats the best.
            self.bounds[split] = max(self.bounds[split], answer.bound / self._factor + form.c)
            return self._is_closed(split)

        retries = 0
        while retries <= _MOST_RETRIES:
            deadline.check()
            model = formulations.build(
                self.formulation, cost, rows, self.counts.class_index, capped
            )
            gap = self.tolerance * self._factor / 2
            answer = cvxpy_solvers.run(model.problem, model.x, self.solver, deadline, hear, gap)
            if hear(answer) or not answer.finished or answer.x is None:
                return
            if self._offer_x(answer.x):
                if math.isinf(answer.bound):
                    return
                retries += 1
            chosen = np.flatnonzero(answer.x > 0.5)
            rows = Constraints.stack([rows, cut_off(self.reduced, self.counts.class_index, chosen)])

    def _offer_x(self, x: Floats) -> bool:
        chosen, sizes = x > 0.5, self.problem.sizes
        selection = self.counts.class_index[chosen]
        filled = tuple(np.bincount(self.counts.site[chosen], minlength=len(sizes)))
        if filled != sizes or len(np.unique(selection)) != len(selection):
            return False
        return self.offer(self.reduced.destination(selection))

    def _rows(self, split: Ints) -> Constraints:
        held = quadratic_form.variables(self.reduced, split)
        rows = Constraints(held.A, held.low, held.high).conditioned()
        if np.isinf(self.reduced.pair_cap).all():
            return rows
        pairs = np.argwhere(np.triu(quadratic_form.conflicts(self.reduced, self.B, self.counts)))
        return Constraints.stack([rows, Constraints.on_sums(list(pairs), 1, len(held.site))])

    def _pairs(self) -> float:
        if self.formulation == "quadratic":
            return len(self.counts.site) ** 2 / 2
        sites = self.reduced.upper_bound.sum(axis=0).astype(np.float64)
        return float(sites @ (self.B != 0) @ sites) / 2

    def _require_memory(self, n_bytes: float) -> None:
        count = len(self.counts.site)
        require_memory(
            n_bytes,
            f"The {self.formulation} model for {len(self.reduced):,} animals that may move, with "
            f"up to {count * (count - 1) // 2:,} products of two variables,",
            "Use solve (the method exact) or solve_tabu, which need far less.",
        )
