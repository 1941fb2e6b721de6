"""Deciding exactly whether any plan keeps a problem's rules.

HiGHS solves a relaxation in binary variables. Each answer is checked apart from it, and one that
fails is cut off, until an answer passes or the relaxation has none. A cap on the source that these
cuts do not soon settle goes to the core's branch and bound, whose bounds are far closer.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.run_control import Deadline, RunControl
from kinsplit.model.constraints import CompiledRule, LinearConstraint, head_count
from kinsplit.model.problem import Problem
from kinsplit.model.quadratic_form import variables
from kinsplit.model.reduced_problem import ReducedProblem, alike, tell_apart
from kinsplit.solvers.backends.highs import run_highs
from kinsplit.solvers.backends.program import Answer, Constraints, Program
from kinsplit.solvers.feasibility.pair_cap import PairCap
from kinsplit.solvers.feasibility.source_cap import SourceCap
from kinsplit.solvers.proof import Proof, can_prove

_FIRST_SAMPLE = 400  # variables
_SAMPLE_PER_PLACE = 4
_SAMPLE_NODES = 200  # of the tree, before a sample is given up for a larger one
_SAMPLE_CUTS = 20
_CUTS_BEFORE_PROOF = 3
_MOST_COUNTS_TO_PROVE = 1500
_PROOF_TURN = 0.25  # seconds between looks at the clock
_MOST_TANGENTS = 60  # at fractional points
_PROHIBITIVE = 100  # times a sum that is known to be possible
_MOST_TO_PRESOLVE = 5000  # variables: presolve takes quadratic time on long rows


def decide(problem: Problem, deadline: Deadline) -> Ints | None:
    """A plan that keeps the rules, or None if there is none. Raises TimeoutError."""
    if problem.exchange is not None and problem.keeps_rules(problem.no_moves):
        return problem.no_moves
    if not problem.allowed().any():
        return None
    uncapped = [rule for rule in problem.compiled_rules if math.isinf(rule.source_cap)]
    destination = _Decision(problem.under(uncapped), deadline).any_plan()
    if destination is None or keeps_rules(problem, destination):
        return destination
    decision = _Decision(problem, deadline)
    try:
        plans = (decision.any_plan(moving) for moving in decision.numbers_leaving())
        return next((plan for plan in plans if plan is not None), None)
    except _NarrowCap:
        return _decide_by_proof(problem, deadline)


def least_total(problem: Problem, constraint: LinearConstraint, deadline: Deadline) -> float:
    """The least that a limit's sum can be, under feasible rules with no cap on the source."""
    if not problem.allowed().any():
        return constraint.total(problem.no_moves)
    unlimited = CompiledRule(
        "", constraint.sites, (replace(constraint, low=-math.inf, high=math.inf),)
    )
    destination = _Decision(problem.under([*problem.compiled_rules, unlimited]), deadline).least(
        constraint
    )
    if destination is None:
        return math.inf
    total, amounts = constraint.total(destination), constraint.amounts
    room = total - math.fsum(amounts[amounts < 0])
    prohibitive = amounts > _PROHIBITIVE * room
    if room <= 0 or not prohibitive.any():
        return total
    # No lower sum holds these, and beside them HiGHS could not tell the other amounts apart.
    ban = replace(constraint, amounts=prohibitive.astype(np.float64), low=-math.inf, high=0)
    rules = [*problem.compiled_rules, CompiledRule("", constraint.sites, (ban,))]
    rest = replace(constraint, amounts=np.where(prohibitive, 0, amounts))
    return least_total(problem.under(rules), rest, deadline)


def keeps_rules(problem: Problem, destination: Ints) -> bool:
    return all(outcome.holds for outcome in problem.outcomes(destination))


def cut_off(reduced: ReducedProblem, class_index: Ints, chosen: Ints) -> Constraints:
    """A row against the plan of the `chosen` variables, each of which moves the animal
    `class_index`."""
    problem, d = reduced.problem, len(chosen)
    if reduced.source_cap < math.inf:
        staying = np.setdiff1d(problem.source.base, reduced.representative[class_index[chosen]])
        if problem.mean_kinship(staying) > reduced.source_cap:  # wherever they go
            chosen = np.flatnonzero(np.isin(class_index, class_index[chosen]))
    # Where the number of moves is free, a plan that makes further ones is another plan.
    amounts = np.full(len(class_index), -float(problem.fewest_moves < problem.d))
    amounts[chosen] = 1
    return Constraints.at_most(sparse.csr_array(amounts[None]), d - 1)


class _NarrowCap(Exception):
    """The cap on the source is so near the least possible that tangents would take too long."""


def _suits_proof(problem: Problem) -> bool:
    return (
        set(problem.both_sexes) <= set(problem.compiled_rules)
        and int(np.count_nonzero(ReducedProblem(problem).upper_bound)) <= _MOST_COUNTS_TO_PROVE
        and can_prove()
    )


def _decide_by_proof(problem: Problem, deadline: Deadline) -> Ints | None:
    """Let the core's branch and bound look for the source's least mean kinship, below the cap."""
    source_only = problem.under(problem.compiled_rules)
    source_only.groups = tuple(
        replace(g, weight=float(g is problem.source)) for g in problem.groups
    )
    source_only.source, source_only.source_weight = source_only.groups[-1], 1.0
    reduced = ReducedProblem(source_only)
    proof = Proof(reduced, reduced.source_cap + 1e-8 * source_only.scale)
    while proof.found is None and not proof.closed:
        deadline.check()
        proof.run(RunControl(threads=1), min(deadline.remaining, _PROOF_TURN))
    return proof.found


class _Decision:
    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        deadline.check()
        self.problem, self.deadline = problem, deadline
        self.reduced = ReducedProblem(_thinned(problem), merge=False)
        counts = variables(self.reduced)
        self.site, self.class_index = counts.site, counts.class_index
        self.animal = self.reduced.representative[self.class_index]
        self.rows = Constraints(counts.A, counts.low, counts.high).conditioned()

    def numbers_leaving(self) -> Iterator[Ints]:
        """How many of each sex class might move in all, the most even first."""
        problem = self.problem
        available = np.bincount(self.reduced.sex_class, minlength=2)
        for d in range(problem.d, problem.fewest_moves - 1, -1):
            if problem.sex_classes == 1:
                yield np.array([d])
                continue
            for males in sorted(range(d + 1), key=lambda males: abs(2 * males - d)):
                if males <= available[0] and d - males <= available[1]:
                    yield np.array([males, d - males])

    def any_plan(self, moving: Ints | None = None) -> Ints | None:
        """With `moving`, a plan that moves so many of each sex class and keeps the cap on the
        source."""
        self.deadline.check()
        rows, columns = self.rows, np.arange(len(self.site))
        fewest = self.problem.fewest_moves
        if moving is not None:
            of_sex_class = (
                self.reduced.sex_class[self.class_index] == np.arange(len(moving))[:, None]
            )
            ends, fewest = moving.astype(np.float64), int(moving.sum())
            counted = Constraints(sparse.csr_array(of_sex_class, dtype=np.float64), ends, ends)
            rows = Constraints.stack([rows, counted])
            if fewest == len(self.problem.source.base):  # the cap has nobody left to cover
                moving = None
            else:
                columns = SourceCap(self.reduced, self.class_index, moving).not_ruled_out()
        if len(columns) < max(fewest, 1):
            return None
        whole = _Attempt(self, columns, rows, moving)

        # Most feasible problems have a plan in a small sample, where it is found far sooner.
        def sample(size: int, fractions: Floats) -> Ints | None:
            picked = np.sort(columns[_most_promising(fractions, whole.cost)[:size]])
            return _Attempt(self, picked, rows, moving).search(exhaustive=False)

        size = max(_FIRST_SAMPLE, _SAMPLE_PER_PLACE * self.problem.d * len(self.problem.sites))
        if 2 * size < len(columns) and (found := sample(size, np.zeros(len(columns)))) is not None:
            return found
        if (fractions := whole.relax()) is None:
            return None
        while 2 * size < len(columns):
            if (found := sample(size, fractions)) is not None:
                return found
            size *= 4
        return whole.search()

    def least(self, constraint: LinearConstraint) -> Ints | None:
        cost = constraint.changes(self.animal, self.site)
        return _Attempt(self, np.arange(len(cost)), self.rows).search(cost)


class _Attempt:
    """The problem on some of its variables, with the cuts found so far."""

    def __init__(
        self, decision: _Decision, columns: Ints, rows: Constraints, moving: Ints | None = None
    ) -> None:
        self.reduced, self.problem, self.deadline = (
            decision.reduced,
            decision.problem,
            decision.deadline,
        )
        self.class_index = decision.class_index[columns]
        self.rows = [rows.among(columns)]
        self.site = decision.site[columns]
        self.pair_cap = PairCap(self.reduced, self.site, decision.animal[columns], self.deadline)
        self.source_cap = (
            None if moving is None else SourceCap(self.reduced, self.class_index, moving)
        )
        self.cost = np.zeros(len(columns))
        if self.source_cap is not None:
            self.rows.append(self.source_cap.relaxed_row())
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
        # These heuristics cost more than a whole small solve, of which there may be hundreds.
        options["mip_heuristic_run_feasibility_jump"] = len(cost) > 100
        self.rows += self.pair_cap.first_rows()
        failures = 0
        while (x := self._solve(cost, **options).x) is not None:
            chosen = np.flatnonzero(x > 0.5)
            destination = self.reduced.destination(self.class_index[chosen], self.site[chosen])
            if keeps_rules(self.problem, destination):
                return destination
            if (failures := failures + 1) > _SAMPLE_CUTS and not exhaustive:
                break
            if failures == _CUTS_BEFORE_PROOF and self.source_cap and _suits_proof(self.problem):
                raise _NarrowCap
            self.rows += [
                cut_off(self.reduced, self.class_index, chosen),
                *self.pair_cap.cuts(chosen),
            ]
            if self.source_cap is not None:
                self.rows += self.source_cap.cuts(np.round(x))
        return None

    def _solve(self, cost: Floats, **options: float | str) -> Answer:
        scaled = cost * (1e4 / (np.abs(cost).max() or 1))
        program = Program(scaled, Constraints.stack(self.rows), np.ones(len(cost), bool))
        answer = run_highs(program, self.deadline, None, **options)
        if not answer.finished and ("mip_max_nodes" not in options or not self.deadline.remaining):
            raise TimeoutError
        return answer


def _thinned(problem: Problem) -> Problem:
    """The problem with no more than d of any set of animals that the rules cannot tell apart.

    A budget would tell nearly all apart, but of those that are otherwise alike the d cheapest do.
    """
    label = np.zeros(len(problem.population), np.intp)
    if any(min(rule.pair_cap, rule.source_cap) < math.inf for rule in problem.compiled_rules):
        label += problem.kinship.interchangeable[0]
    constraints = [constraint for rule in problem.compiled_rules for constraint in rule.constraints]
    burden = np.zeros(len(label))
    if one_sided := [
        constraint
        for constraint in constraints
        if math.isinf(constraint.high - constraint.low) and constraint.places is None
    ]:
        budget = max(one_sided, key=lambda constraint: len(np.unique(constraint.amounts)))
        burden[budget.animals] = budget.amounts if math.isinf(budget.low) else -budget.amounts
        constraints.remove(budget)
    label = tell_apart(alike(problem, label), constraints)
    source = problem.may_leave
    ordered = source[np.lexsort((burden[source], label[source]))]
    nth = np.arange(len(ordered)) - np.searchsorted(label[ordered], label[ordered])
    everywhere = tuple(range(len(problem.sites)))
    surplus = head_count(ordered[nth >= problem.d], everywhere, high=0)
    return problem.under([*problem.compiled_rules, CompiledRule("", everywhere, (surplus,))])


def _most_promising(fractions: Floats, cost: Floats) -> Ints:
    """The variables that the fractional plan uses, then cheap ones and random ones in turn."""
    shuffled = np.random.default_rng(0).permutation(len(cost))
    by_cost = np.argsort(np.lexsort((shuffled, cost)))
    return np.lexsort((np.minimum(shuffled, by_cost), fractions < 1e-9))
