"""The next best plans after a given one.

A plan is too like an earlier one if it drops too few of that plan's moves. A rule can count those
at one site only, so the plans are divided by the site at which they drop more, and the best of each
part is found when it could be the next (Lawler's method). With one site there is only one part.
Where the sizes or the origins vary, a plan can also differ by making more moves, so each animal
that ends in another place counts, and one limit covers them all.
"""

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from kinsplit._util.arrays import Ints
from kinsplit._util.run_control import RunControl
from kinsplit._util.text import count as counted
from kinsplit.errors import InfeasibleError, KinsplitWarning
from kinsplit.model.constraints import STAYS, CompiledRule, LinearConstraint, head_count
from kinsplit.model.solution import Solution, score
from kinsplit.solvers.branch_and_bound import branch_and_bound
from kinsplit.solvers.tabu import tabu_search, usual_iterations


@dataclass(frozen=True, eq=False)
class _Part:
    """The plans that keep some limits, with the best of them once it has been sought."""

    limits: tuple[LinearConstraint, ...]
    bound: float
    destination: Ints | None = None
    objective: float = math.inf


def alternatives(
    plan: Solution, count: int, differ: int, run_control: RunControl
) -> list[Solution]:
    """Up to `count` plans, the best first. Each is scored as an answer to the plan's question."""
    if plan.revision is not None:  # its proof covers only the plans that keep as many moves
        plan = replace(plan, status="feasible", lower_bound=None)
    ranking = _Ranking(plan, differ, run_control)
    try:
        while len(ranking.found) < count and ranking.find_next(count - len(ranking.found)):
            pass
    except TimeoutError:
        ranking.take_what_is_known(count)
        if len(ranking.found) < count:
            _warn(f"Time ran out after {counted(len(ranking.found), 'alternative')} of {count:,}.")
    proved, rest = ranking.found[: ranking.proved], ranking.found[ranking.proved :]
    if rest and plan.status == "optimal":
        _warn(
            f"The order of the alternatives is proved only for the first {len(proved):,} of "
            f"{len(ranking.found):,}. Better ones than the rest may exist: allow more time."
        )
    ordered = [*proved, *sorted(rest, key=lambda part: part.objective)]
    return [
        _scored(plan, part, run_control, rank=rank, rank_proved=rank <= len(proved), differ=differ)
        for rank, part in enumerate(ordered, 1)
    ]


class _Ranking:
    def __init__(self, plan: Solution, differ: int, run_control: RunControl) -> None:
        self._problem, self._differ, self._run_control = plan.problem, differ, run_control
        self._proving = plan.status == "optimal"
        self._earlier = [plan.destination]
        # `evaluate` lets an animal that stays lack a value that a rule needs, so it cannot move.
        undecided = tuple(
            head_count(np.flatnonzero(lacking), rule.sites, high=0)
            for rule in plan.problem.compiled_rules
            for lacking in rule.undecided.values()
        )
        bound = -math.inf if plan.lower_bound is None else plan.lower_bound
        self._parts: list[_Part] = []
        self._divide(_Part(undecided, bound), plan.destination, plan.destination)
        self.found: list[_Part] = []
        self.proved = 0  # how many of those are proved to be in their places

    def find_next(self, still_wanted: int) -> bool:
        """Add a plan to `found`, unless there is no other."""
        while self._parts:
            best = min(self._parts, key=lambda part: part.objective)
            cutoff = best.objective - self._problem.tolerance
            unsolved = [p for p in self._parts if p.destination is None and p.bound < cutoff]
            if unsolved:
                part = min(unsolved, key=lambda part: part.bound)
                with suppress(InfeasibleError):
                    self._parts.append(self._solve(part, still_wanted))
                self._parts.remove(part)
                continue
            assert best.destination is not None
            self._parts.remove(best)
            if (like := self._too_like(best.destination)) is not None:
                self._divide(best, best.destination, like)
                continue
            self._accept(best)
            self.proved += self._proving
            self._divide(best, best.destination, best.destination)
            return True
        return False

    def take_what_is_known(self, count: int) -> None:
        for part in sorted(self._parts, key=lambda part: part.objective):
            wanted = len(self.found) < count and part.destination is not None
            if wanted and self._too_like(part.destination) is None:
                self._accept(part)

    def _accept(self, part: _Part) -> None:
        assert part.destination is not None
        self.found.append(part)
        self._earlier.append(part.destination)

    def _too_like(self, destination: Ints | None) -> Ints | None:
        for earlier in self._earlier:
            compared = earlier != STAYS if self._problem.is_fixed_transfer else True
            if np.count_nonzero(compared & (earlier != destination)) < self._differ:
                return earlier
        return None

    def _divide(self, part: _Part, rejected: Ints, earlier: Ints) -> None:
        """Add parts that hold all of `part`'s plans that differ enough from `earlier`.

        Such a plan keeps fewer of the earlier plan's moves than `rejected` does at some site.
        """
        limits, sites = part.limits, len(self._problem.sites)
        # Without a proof the best found is no bound, but it spares many searches.
        bound = part.bound if part.destination is None else part.objective
        if not self._problem.is_fixed_transfer:
            animals = self._problem.may_leave
            alike = head_count(animals, tuple(range(sites)), high=len(animals) - self._differ)
            self._parts.append(_Part((*limits, replace(alike, places=earlier[animals])), bound))
            return
        most_kept = int(np.count_nonzero(earlier != STAYS)) - self._differ
        for site in range(sites):
            movers = np.flatnonzero(earlier == site)
            kept = int(np.count_nonzero(rejected[movers] == site))
            if (most := min(kept - 1, most_kept)) >= 0:
                fewer = head_count(movers, (site,), high=most)
                self._parts.append(_Part((*limits, fewer), bound))
            limits = (*limits, head_count(movers, (site,), low=kept))
            most_kept -= kept

    def _solve(self, part: _Part, still_wanted: int) -> _Part:
        problem = self._problem
        everywhere = tuple(range(len(problem.sites)))
        rule = CompiledRule("the plan differs from those before it", everywhere, part.limits)
        problem = problem.under([*problem.compiled_rules, rule])
        # The proof comes after, so a short search is enough for it, and settles ties at once.
        iterations = usual_iterations(len(problem.population), problem.d)
        iterations = iterations // 20 + 1 if self._proving else iterations
        share = 1 / (still_wanted * len(everywhere) + 1)
        best = tabu_search(problem, self._turn(share), iterations, seed=0)
        if self._proving and best.objective > part.bound + problem.tolerance:
            self._proving = False
            turn = self._turn(0.5)
            best = branch_and_bound(problem, turn, seed=0, start=best.destination)
            if turn.interrupted:
                raise KeyboardInterrupt
            self._proving = best.status == "optimal"
        return replace(part, destination=best.destination, objective=best.objective)

    def _turn(self, share: float) -> RunControl:
        """A share of the time that is left."""
        whole = self._run_control
        if not (remaining := whole.remaining):
            raise TimeoutError
        return RunControl(share * remaining, whole.threads, whole.progress)


def _scored(plan: Solution, part: _Part, run_control: RunControl, **settings: object) -> Solution:
    """Its status and bound are for the whole question, so it is optimal only if it ties."""
    assert part.destination is not None
    bound = plan.lower_bound
    return score(
        plan.problem,
        part.destination,
        "alternative",
        run_control,
        settings=settings,
        lower_bound=bound,
        proved=bound is not None and part.objective <= bound + plan.problem.tolerance,
    )


def _warn(message: str) -> None:
    warnings.warn(message, KinsplitWarning, stacklevel=4)
