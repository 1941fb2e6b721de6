"""Deciding exactly whether any plan keeps a problem's rules.

HiGHS solves a relaxation in binary variables. Each answer is checked apart from it, and one that
fails is cut off, until an answer passes or the relaxation has none.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from kinsplit.arrays import Floats, Ints
from kinsplit.problem import Problem
from kinsplit.requirement import Limit, Requirement, head_count
from kinsplit.solvers.classes import Classes, tell_apart
from kinsplit.solvers.integer.clock import Clock
from kinsplit.solvers.integer.highs import run_highs
from kinsplit.solvers.integer.pair_cap import PairCap
from kinsplit.solvers.integer.program import Answer, Constraints, Program
from kinsplit.solvers.integer.source_cap import SourceCap
from kinsplit.solvers.quadratic import variables

_FIRST_SAMPLE = 400  # variables
_SAMPLE_NODES = 200  # of the tree, before a sample is given up for a larger one
_SAMPLE_CUTS = 20
_MOST_TANGENTS = 60  # at fractional points
_MOST_TO_PRESOLVE = 5000  # variables: presolve takes quadratic time on long rows


def decide(problem: Problem, clock: Clock) -> Ints | None:
    """A plan that keeps the rules, or None if there is none. Raises TimeoutError."""
    uncapped = [rule for rule in problem.requirements if math.isinf(rule.source_cap)]
    destination = _Decision(problem.under(uncapped), clock).any_plan()
    if destination is None or keeps_rules(problem, destination):
        return destination
    decision = _Decision(problem, clock)
    for moving in decision.numbers_leaving():
        if (destination := decision.any_plan(moving)) is not None:
            return destination
    return None


def least_total(problem: Problem, limit: Limit, clock: Clock) -> float:
    """The least that a limit's sum can be, under feasible rules with no cap on the source."""
    unlimited = Requirement("", limit.sites, (replace(limit, low=-math.inf, high=math.inf),))
    destination = _Decision(problem.under([*problem.requirements, unlimited]), clock).least(limit)
    return math.inf if destination is None else limit.total(destination)


def keeps_rules(problem: Problem, destination: Ints) -> bool:
    return all(outcome.holds for outcome in problem.outcomes(destination))


class _Decision:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        clock.check()
        self.problem, self.clock = problem, clock
        self.classes = Classes(_thinned(problem), merge_twins=False)
        counts = variables(self.classes)
        self.site, self.klass = counts.site, counts.klass
        self.animal = self.classes.first[self.klass]
        self.rows = Constraints(counts.A, counts.low, counts.high).conditioned()

    def numbers_leaving(self) -> Iterator[Ints]:
        """How many of each kind might move in all, the most even first."""
        d = self.problem.d
        if self.problem.kinds == 1:
            yield np.array([d])
            return
        available = np.bincount(self.classes.kind, minlength=2)
        for males in sorted(range(d + 1), key=lambda males: abs(2 * males - d)):
            if males <= available[0] and d - males <= available[1]:
                yield np.array([males, d - males])

    def any_plan(self, moving: Ints | None = None) -> Ints | None:
        """With `moving`, a plan that moves so many of each kind and keeps the cap on the source."""
        rows, columns = self.rows, np.arange(len(self.site))
        if moving is not None:
            first_kind = sparse.csr_array([self.classes.kind[self.klass] == 0], dtype=np.float64)
            ends = moving[:1].astype(np.float64)
            rows = Constraints.stack([rows, Constraints(first_kind, ends, ends)])
            columns = SourceCap(self.classes, self.klass, moving).hopeful()
        if len(columns) < self.problem.d:
            return None
        whole = _Attempt(self, columns, rows, moving)
        if (fractions := whole.relax()) is None:
            return None
        # Most feasible problems have a plan in a small sample, where it is found far sooner.
        order = _most_promising(fractions, whole.cost)
        size = max(_FIRST_SAMPLE, 3 * self.problem.d * len(self.problem.sites))
        while 2 * size < len(columns):
            sample = _Attempt(self, np.sort(columns[order[:size]]), rows, moving)
            if (destination := sample.search(exhaustive=False)) is not None:
                return destination
            size *= 4
        return whole.search()

    def least(self, limit: Limit) -> Ints | None:
        amounts = np.bincount(limit.animals, limit.amounts, len(self.problem.population))
        cost = amounts[self.animal] * np.isin(self.site, limit.sites)
        return _Attempt(self, np.arange(len(cost)), self.rows).search(cost)


class _Attempt:
    """The problem on some of its variables, with the cuts found so far."""

    def __init__(
        self, decision: _Decision, columns: Ints, rows: Constraints, moving: Ints | None = None
    ) -> None:
        self.classes, self.problem, self.clock = decision.classes, decision.problem, decision.clock
        self.klass = decision.klass[columns]
        self.rows = [rows.among(columns)]
        site, animal = decision.site[columns], decision.animal[columns]
        self.pair_cap = PairCap(self.classes, site, animal, self.clock)
        self.source_cap = None if moving is None else SourceCap(self.classes, self.klass, moving)
        self.cost = np.zeros(len(columns))
        if self.source_cap is not None:
            self.rows.append(self.source_cap.floor())
            self.cost = self.source_cap.cost

    def relax(self) -> Floats | None:
        """A fractional plan, with pair caps aside, or None if not even that exists."""
        for _ in range(_MOST_TANGENTS):
            x = self._solve(self.cost, solve_relaxation=True, presolve="off").x
            if x is None or self.source_cap is None or not (cuts := self.source_cap.cuts(x)):
                break
            self.rows += cuts
        return x

    def search(self, cost: Floats | None = None, *, exhaustive: bool = True) -> Ints | None:
        """A plan, or the one of least `cost`. None proves nothing unless `exhaustive`."""
        options: dict[str, float | str] = {} if exhaustive else {"mip_max_nodes": _SAMPLE_NODES}
        if cost is None:
            cost, options["mip_abs_gap"] = self.cost, math.inf  # the first answer will do
        if len(cost) > _MOST_TO_PRESOLVE:
            options["presolve"] = "off"
        self.rows += self.pair_cap.first_rows()
        failures = 0
        while (x := self._solve(cost, **options).x) is not None:
            chosen = np.flatnonzero(x > 0.5)
            destination = self.classes.destination(self.klass[chosen])
            if keeps_rules(self.problem, destination):
                return destination
            if (failures := failures + 1) > _SAMPLE_CUTS and not exhaustive:
                break
            self.rows += [Constraints.excluding(chosen, len(x)), *self.pair_cap.cuts(chosen)]
            if self.source_cap is not None:
                self.rows += self.source_cap.cuts(np.round(x))
        return None

    def _solve(self, cost: Floats, **options: float | str) -> Answer:
        scaled = cost * (1e4 / (np.abs(cost).max() or 1))
        program = Program(scaled, Constraints.stack(self.rows), np.ones(len(cost), bool))
        answer = run_highs(program, self.clock, None, **options)
        if not answer.finished and ("mip_max_nodes" not in options or not self.clock.remaining):
            raise TimeoutError
        return answer


def _thinned(problem: Problem) -> Problem:
    """The problem with no more than d of any set of animals that the rules cannot tell apart."""
    label = problem.kind.copy()
    if any(min(rule.pair_cap, rule.source_cap) < math.inf for rule in problem.requirements):
        label += problem.kinds * problem.kinship.twins[0]
    label = tell_apart(label, [limit for rule in problem.requirements for limit in rule.limits])
    source = problem.source.base
    ordered = source[np.argsort(label[source], kind="stable")]
    nth = np.arange(len(ordered)) - np.searchsorted(label[ordered], label[ordered])
    everywhere = tuple(range(len(problem.sites)))
    surplus = head_count(ordered[nth >= problem.d], everywhere, high=0)
    return problem.under([*problem.requirements, Requirement("", everywhere, (surplus,))])


def _most_promising(fractions: Floats, cost: Floats) -> Ints:
    """The variables that the fractional plan uses, then cheap ones and random ones in turn."""
    shuffled = np.random.default_rng(0).permutation(len(cost))
    by_cost = np.argsort(np.lexsort((shuffled, cost)))
    return np.lexsort((np.minimum(shuffled, by_cost), fractions < 1e-9))
