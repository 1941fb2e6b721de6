"""The exact method: search for the best plan, then prove that none is better."""

import math
import warnings

import numpy as np

from kinsplit._util.arrays import Ints
from kinsplit._util.run_control import RunControl
from kinsplit.errors import KinsplitWarning
from kinsplit.model.problem import Problem
from kinsplit.model.solution import Solution, relative_gap, score
from kinsplit.solvers.bounds.quick_bound import quick_bound
from kinsplit.solvers.proof import Proof
from kinsplit.solvers.search import Search
from kinsplit.solvers.tabu import run_tabu, usual_iterations

# Limits on the counts that a proof has to settle: one for each class and site.
MOST_COUNTS = 1500
MOST_COUNTS_FOR_SEVERAL_SITES = 120  # beyond this, a proof is tried only without a time limit
_SECONDS_PER_CUBED_COUNT = 1e-8  # until the relaxation gives a bound of any use

_SEARCH_SHARE = 0.1  # of a long proof's time, in case the best plan is still to be found
_BOUND_SHARE = 0.4  # of the time, where there can be no proof
_LONGEST_BOUND = 60.0


def branch_and_bound(problem: Problem, run_control: RunControl, seed: int) -> Solution:
    """The best plan and bound within the time. Ctrl-C ends it as the time limit does."""
    attempt = _Attempt(Search(problem, run_control), run_control, seed)
    try:
        attempt.run()
    except KeyboardInterrupt:
        run_control.interrupted = True
    return score(
        problem,
        attempt.destination,
        "exact",
        run_control,
        settings={"time_limit": run_control.given_limit, "seed": seed},
        lower_bound=attempt.bound,
        proved=attempt.proved,
    )


class _Attempt:
    """The best plan and the best bound so far, and the order in which they are improved."""

    def __init__(self, search: Search, run_control: RunControl, seed: int) -> None:
        self._search, self._problem, self._run_control = search, search.problem, run_control
        self._next_seed = seed
        self._iterations = usual_iterations(len(search.reduced), search.problem.d)
        self._closed = False
        self.destination = search.reduced.destination(search.start)
        self.objective = self._value(self.destination)
        self.bound = -self._problem.scale

    @property
    def proved(self) -> bool:
        return self._closed or self.bound >= self.objective - self._problem.tolerance

    def run(self) -> None:
        counts = int(np.count_nonzero(self._search.reduced.upper_bound))
        remaining, warm_up = self._run_control.remaining, _SECONDS_PER_CUBED_COUNT * counts**3
        if (
            len(self._problem.sites) > 1
            and counts > MOST_COUNTS_FOR_SEVERAL_SITES
            and remaining < math.inf
        ):
            self._search_until_confirmed(_BOUND_SHARE * remaining)
            self._bound_for(max(self._run_control.seconds / 2, 0.3))
        elif counts <= MOST_COUNTS and warm_up <= remaining:
            self._prove(warm_up)
        else:
            self._search_and_bound()

    def _prove(self, warm_up: float) -> None:
        run_control = self._run_control
        self._search_for(self._iterations // 20, 0.3 * run_control.remaining)
        self._bound_for(warm_up / 10)
        if self.proved or not run_control.remaining:
            return
        proof = Proof(self._search.reduced, self.objective, self._search.table)
        while not self.proved and run_control.remaining:
            proof.run(
                run_control, min(max(run_control.seconds, 1.0), run_control.remaining), self.bound
            )
            if (found := proof.found) is not None:
                self._consider(found)
            self.bound = max(self.bound, proof.bound)
            self._closed = proof.closed
            if not self.proved and run_control.remaining:
                self._search_for(
                    None, min(_SEARCH_SHARE * run_control.seconds, run_control.remaining)
                )
                proof.lower_to(self.objective)

    def _search_and_bound(self) -> None:
        run_control = self._run_control
        self._search_for(self._problem.d, 0.3 * run_control.remaining)
        self._bound_for(min(_BOUND_SHARE * run_control.remaining, _LONGEST_BOUND))
        if self.proved:
            return
        if run_control.remaining < math.inf:
            self._search_for(None, run_control.remaining)
            return
        self._search_for(self._iterations, math.inf)
        if not self.proved:
            message = (
                "The problem is too large to prove, so this is the best plan found, with a bound."
            )
            warnings.warn(message, KinsplitWarning, stacklevel=5)

    def _search_until_confirmed(self, spare_seconds: float) -> None:
        """Search afresh, twice as long each time, until a search ends at the best plan so far."""
        iterations = self._iterations // 8 + 1
        while (seconds := self._run_control.remaining - spare_seconds) > 0:
            best = self.objective
            if abs(self._search_for(iterations, seconds) - best) <= self._problem.tolerance:
                return
            iterations *= 2

    def _search_for(self, iterations: int | None, seconds: float) -> float:
        def status() -> str:
            gap = relative_gap(self.objective, self.bound)
            return f"gap {gap:.3%}" if self.bound > -self._problem.scale else ""

        answer = run_tabu(
            self._search, self._run_control, self._next_seed, iterations, seconds, status
        )
        self._next_seed = (self._next_seed + 2**32) % 2**64
        return self._consider(self._search.destination(answer))

    def _bound_for(self, seconds: float) -> None:
        seconds = min(seconds, self._run_control.remaining)
        self.bound = max(
            self.bound, quick_bound(self._problem, self.destination, self._run_control, seconds)
        )

    def _consider(self, destination: Ints) -> float:
        if (value := self._value(destination)) < self.objective:
            self.destination, self.objective = destination, value
        return value

    def _value(self, destination: Ints) -> float:
        return self._problem.objective(self._problem.mean_kinships(destination))
