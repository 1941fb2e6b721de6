"""The exact method: search for the best plan, then prove that none is better."""

import math
import warnings
from itertools import product

import numpy as np

from kinsplit import _core
from kinsplit._util.arrays import Ints
from kinsplit._util.blas import blas_threads
from kinsplit._util.run_control import Deadline, RunControl
from kinsplit.errors import InfeasibleError, KinsplitWarning
from kinsplit.model.given_plan import ids_by_site
from kinsplit.model.problem import Problem
from kinsplit.model.rules import size_ends
from kinsplit.model.solution import Solution, relative_gap, score
from kinsplit.solvers.bounds.quick_bound import quick_bound
from kinsplit.solvers.bounds.split_bounds import SplitBounds, convex_slack
from kinsplit.solvers.feasibility.first_plan import only_plan
from kinsplit.solvers.move_search import AnySearch, MoveSearch
from kinsplit.solvers.proof import Proof, can_prove
from kinsplit.solvers.search import Search
from kinsplit.solvers.shortlist import MoveBounds, Shortlist
from kinsplit.solvers.tabu import run_tabu, usual_iterations

# The limit on the counts that a proof has to settle: one for each class and site.
MOST_COUNTS = 1500
_SECONDS_PER_CUBED_COUNT = 1e-8  # until the relaxation gives a bound of any use
_SECONDS_PER_KINSHIP = 3e-9  # in a row that is worked out from a pedigree

_SEARCH_SHARE = 0.1  # of a long proof's or bound's time, for the plan that it is measured against
_BOUND_SHARE = 0.4  # of the time, where there can be no proof
_LONGEST_BOUND = 60.0
_MOST_CLASSES = 5000  # whose kinships a proof may hold
_MANY_MOVES = 500  # from which a transfer's sizes are better taken one by one
_MOST_SIZES = 32
_LONGEST_GLANCE = 2.0  # seconds, at one of them
_FIRST_SEARCH_SHARE = 0.3  # of the time that is left, for each search before a proof
_NARROW_SHARE = 0.7  # of the last search, for the cheapest moves; the rest is in case they mislead


def branch_and_bound(
    problem: Problem, run_control: RunControl, seed: int, start: Ints | None = None
) -> Solution:
    """The best plan and bound within the time. Ctrl-C ends it as the time limit does."""
    if (forced := only_plan(problem, run_control, "exact")) is not None:
        return forced
    if problem.is_fixed_transfer:
        attempt = _Attempt(Search(problem, run_control, start), run_control, seed)
    else:
        search = MoveSearch(problem, run_control, start)
        kind = _AttemptBySize if _AttemptBySize.suits(search) else _AttemptBySplit
        attempt = kind(search, run_control, seed)
    try:
        attempt.run()
    except KeyboardInterrupt:
        run_control.interrupted = True
    settings: dict[str, object] = {"time_limit": run_control.given_limit, "seed": seed}
    if start is not None:
        settings["start"] = ids_by_site(problem, start)
    return score(
        problem,
        attempt.destination,
        "exact",
        run_control,
        settings=settings,
        lower_bound=attempt.bound,
        proved=attempt.proved,
    )


class _Attempt:
    """The best plan and the best bound so far, and the order in which they are improved.

    An attempt at a part of a question has a `rival`, the objective of a plan from any part.
    """

    def __init__(
        self, search: AnySearch, run_control: RunControl, seed: int, rival: float = math.inf
    ) -> None:
        self._rival = rival
        self._search, self._problem, self._run_control = search, search.problem, run_control
        self._next_seed = seed
        self._iterations = usual_iterations(len(search.reduced), search.problem.d)
        self._closed = False
        self._highest_limit = -math.inf  # of the shortlists whose proofs have ended
        self.destination = search.first_destination
        self.objective = self._value(self.destination)
        self.bound = -self._problem.scale
        run_control.record(self.objective)

    @property
    def proved(self) -> bool:
        return (
            self._closed or self.bound >= min(self.objective, self._rival) - self._problem.tolerance
        )

    def glance(self, seconds: float) -> None:
        """A short search, and the bound that the rest of the time gives."""
        self._search_for(self._problem.d, _FIRST_SEARCH_SHARE * seconds)
        bound = quick_bound(self._problem, self.destination, self._run_control, seconds)
        self._raise_bound(bound.value)

    def run(self) -> None:
        run_control = self._run_control
        counts = int(np.count_nonzero(self._search.reduced.upper_bound))
        if small := counts <= self._most_counts():
            self._search_for(self._iterations // 20, _FIRST_SEARCH_SHARE * run_control.remaining)
            seconds = _SECONDS_PER_CUBED_COUNT * counts**3 / 10
        else:
            self._search_for(self._problem.d, _SEARCH_SHARE * run_control.remaining)
            seconds = min(_BOUND_SHARE * run_control.remaining, _LONGEST_BOUND)
        if (moves := self._bound_for(seconds)) is None:
            return
        narrow = None
        if not small:
            narrow = self._search_among_cheapest(moves)
            iterations = usual_iterations(len((narrow or self._search).reduced), self._problem.d)
            self._search_for(iterations, _FIRST_SEARCH_SHARE * run_control.remaining, narrow)
        while self._unfinished():
            shortlist = moves.to_prove(
                self.objective,
                self.destination,
                max(self.bound, self._highest_limit),
                max(self._most_counts(), counts if small else 0),
                timed=run_control.remaining < math.inf,
            )
            if shortlist is None:
                self._finish_without_proof(narrow)
                return
            self._prove(shortlist, moves)

    def _finish_without_proof(self, narrow: Search | None = None) -> None:
        run_control = self._run_control
        timed = run_control.remaining < math.inf
        if timed and narrow:
            self._search_for(None, _NARROW_SHARE * run_control.remaining, narrow)
        if timed and not self.proved:
            self._search_for(None, run_control.remaining)
        if self.proved or (timed and can_prove()):
            return
        reason = (
            "The problem is too large to prove"
            if can_prove()
            else "Proofs need a SciPy that was built with 32-bit integers, as those on PyPI are"
        )
        message = f"{reason}, so this is the best plan found, with a bound."
        warnings.warn(message, KinsplitWarning, stacklevel=5)

    def _unfinished(self) -> bool:
        return not self.proved and self._run_control.remaining > 0

    def _most_counts(self) -> int:
        """As many as a proof can make headway with in the time that is left."""
        in_time = (self._run_control.remaining / _SECONDS_PER_CUBED_COUNT) ** (1 / 3)
        return int(min(MOST_COUNTS, in_time)) if can_prove() else 0

    def _search_among_cheapest(self, moves: MoveBounds) -> Search | None:
        """A search on a shortlist, which gets much further than one on every move."""
        shortlist = moves.to_search(self.objective, self.destination)
        if shortlist is None:
            return None
        table_seconds = _SECONDS_PER_KINSHIP * shortlist.counts * self._problem.kinship.size
        if table_seconds > self._run_control.remaining:
            return None
        return Search(
            shortlist.problem(), self._run_control, self.destination, pooled_from=math.inf
        )

    def _prove(self, shortlist: Shortlist, moves: MoveBounds) -> None:
        """Until no plan is below the list's limit, or a better plan makes the list far shorter."""
        reduced = shortlist.reduced()
        complete, before = shortlist.limit == self.objective, self.bound
        table = self._search.table if reduced is self._search.reduced else None
        proof = Proof(reduced, shortlist.limit, table)
        while self._unfinished():
            self._take_turn(proof)  # its bound is never above the list's limit
            if proof.closed:
                self._closed = complete or self.objective < shortlist.limit
                self._highest_limit = shortlist.limit
                return
            if self._unfinished():
                left = moves.shortlist(self.objective, self.destination).counts
                if self.bound == before and 2 * left < shortlist.counts:
                    return

    def _take_turn(self, proof: Proof) -> None:
        """Prove for about as long as all has taken so far, and then search a little more."""
        run_control = self._run_control
        seconds = min(max(run_control.seconds, 1.0), run_control.remaining)
        proof.run(run_control, seconds, self.bound, is_part=self._rival < math.inf)
        if (found := proof.found) is not None:
            self._consider(found)
        self._raise_bound(proof.bound)
        if not proof.closed and self._unfinished():
            self._search_for(None, min(_SEARCH_SHARE * run_control.seconds, run_control.remaining))
            proof.lower_to(self.objective)

    def _search_for(
        self, iterations: int | None, seconds: float, narrow: Search | None = None
    ) -> float:
        search = narrow or self._search

        def status() -> str:
            gap = relative_gap(self.objective, self.bound)
            return f"gap {gap:.3%}" if self.bound > -self._problem.scale else ""

        answer = run_tabu(search, self._run_control, self._next_seed, iterations, seconds, status)
        self._next_seed = (self._next_seed + 2**32) % 2**64
        return self._consider(search.destination(answer))

    def _bound_for(self, seconds: float) -> MoveBounds | None:
        """Raise the bound. If more is to be done, also say what each move would add to it."""
        run_control = self._run_control
        bound = quick_bound(self._problem, self.destination, run_control, seconds)
        self._raise_bound(bound.value)
        if not self._unfinished():
            return None
        deadline = Deadline().within(min(max(seconds, 0.1), run_control.remaining) / 4)
        return MoveBounds(self._search.reduced, bound.by_move(lambda: deadline.remaining > 0))

    def _consider(self, destination: Ints) -> float:
        if (value := self._value(destination)) < self.objective:
            self.destination, self.objective = destination, value
            self._run_control.record(value)
        return value

    def _raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            if math.isinf(self._rival):
                self._run_control.record(lower_bound=bound)

    def _value(self, destination: Ints) -> float:
        return self._problem.objective(self._problem.mean_kinships(destination))


class _AttemptBySplit(_Attempt):
    """For free sizes or several origins: bound every split, and prove those that are left."""

    _search: MoveSearch

    def run(self) -> None:
        run_control = self._run_control
        if self._problem.keeps_rules(self._problem.no_moves):  # which no case holds
            self._consider(self._problem.no_moves)
        self._search_for(self._iterations // 2, _FIRST_SEARCH_SHARE * run_control.remaining)
        seconds = min(_BOUND_SHARE * run_control.remaining, _LONGEST_BOUND)
        with blas_threads(1):
            bounds = run_control.run(
                lambda control: self._split_bounds(control, seconds), "Bounding", seconds=seconds
            )
        self._raise_bound(bounds.value)
        if self._unfinished() and bounds.lists_splits and can_prove():
            self._prove_cases(bounds)
        if self._unfinished():
            self._finish_without_proof()

    def _split_bounds(self, control: _core.Control, seconds: float) -> SplitBounds:
        slack = convex_slack(self._problem, lambda: not control.stopped)
        bounds = SplitBounds(self._search, slack, self.destination, lambda: not control.stopped)
        cutoff = self.objective - self._problem.tolerance
        bounds.tune_slack(cutoff, control, seconds / 2)
        bounds.tighten(cutoff, control)
        return bounds

    def _prove_cases(self, bounds: SplitBounds) -> None:
        run_control, search = self._run_control, self._search
        if search.table is None and len(search.reduced) > _MOST_CLASSES:
            return
        cases = bounds.cases(
            lambda: self.objective - self._problem.tolerance, lambda: run_control.remaining > 0
        )
        proof = Proof(search.reduced, self.objective, search.table, cases, self._most_counts())
        while not proof.closed and not proof.is_blocked and self._unfinished():
            self._take_turn(proof)
        self._closed = proof.closed


class _AttemptBySize(_Attempt):
    """For a large transfer with few choices of size: each is a fixed transfer, whose bounds are
    closer. All get a glance, and then those that could be best get the rest of the time."""

    @staticmethod
    def suits(search: MoveSearch) -> bool:
        problem = search.problem
        choices = math.prod(high - low + 1 for low, high in problem.final_sizes[:-1].tolist())
        return (
            problem.exchange is None
            and problem.d < len(problem.source.base)
            and not search.reduced.placed  # which the methods for a fixed transfer do not see
            and choices <= _MOST_SIZES
            and len(search.variables.site) >= _MANY_MOVES
        )

    def run(self) -> None:
        problem, run_control = self._problem, self._run_control
        self._search_for(self._iterations // 10, _SEARCH_SHARE * run_control.remaining)
        ends = (size_ends(site.size) for site in problem.sites)
        choices = product(
            *(range(low, most + 1) for (low, _), most in zip(ends, problem.sizes, strict=True))
        )
        bounds = {sizes: -problem.scale for sizes in choices if sum(sizes) <= problem.d}
        share = min(_BOUND_SHARE * run_control.remaining / len(bounds), _LONGEST_GLANCE)
        for glance in (share, None):
            for sizes in sorted(bounds, key=bounds.__getitem__):
                if run_control.remaining and bounds[sizes] < self.objective - problem.tolerance:
                    bounds[sizes] = max(bounds[sizes], self._bound_at(sizes, glance))
                    self._raise_bound(min(*bounds.values(), self.objective))

    def _bound_at(self, sizes: tuple[int, ...], glance: float | None) -> float:
        problem = self._problem.with_sizes(sizes)
        start = self.destination if problem.fills_sites(self.destination) else None
        try:
            search = Search(problem, self._run_control, start)
        except InfeasibleError:
            return math.inf
        except TimeoutError:
            return -math.inf
        part = _Attempt(search, self._run_control, self._next_seed, self.objective)
        try:
            part.run() if glance is None else part.glance(glance)
        finally:
            self._consider(part.destination)
        return max(part.bound, self.objective) if part.proved else part.bound
