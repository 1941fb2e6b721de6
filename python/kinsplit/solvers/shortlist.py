"""Leaving out of a proof, or a search, the moves that the quick bound shows to be too costly."""

import math
from dataclasses import dataclass

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit.model.constraints import CompiledRule, head_count
from kinsplit.model.problem import Problem
from kinsplit.model.reduced_problem import ReducedProblem

_QUICK_PROOF = 0.6  # of the longest list that time allows; the work grows as the cube
_PARTIAL_LISTS = (0.5, 0.8)  # in the same unit
_WORTH_A_PROOF = 0.1  # the part of the gap that a proof on a partial list must be able to close
_SEARCHED = 1000  # classes at each site
_SEARCHED_PER_SLOT = 8
_MOST_SEARCHED = 6000  # counts, so that their kinships fit a table


@dataclass(frozen=True, eq=False)
class Shortlist:
    """Some of a problem's moves. No plan that makes any other move is below `limit`."""

    whole: ReducedProblem
    kept: Mask  # [site, class]
    limit: float

    @property
    def counts(self) -> int:
        """How many counts a proof has to settle."""
        return int(np.count_nonzero(self.kept))

    def reduced(self) -> ReducedProblem:
        if self.counts == np.count_nonzero(self.whole.upper_bound):
            return self.whole
        return ReducedProblem(self.problem())

    def problem(self) -> Problem:
        """The problem with every other move barred."""
        whole, problem = self.whole, self.whole.problem
        movable = np.flatnonzero(whole.class_of >= 0)
        bars = tuple(
            head_count(movable[~kept[whole.class_of[movable]]], (site,), high=0)
            for site, kept in enumerate(self.kept)
        )
        rule = CompiledRule("only those on the shortlist move", tuple(range(len(bars))), bars)
        return problem.under([*problem.compiled_rules, rule])


class MoveBounds:
    """For each site and class, a number that no plan with such a move is below."""

    def __init__(self, whole: ReducedProblem, by_animal: Floats) -> None:
        self._whole = whole
        self._bounds = np.full(whole.upper_bound.shape, np.inf)
        movable = np.flatnonzero(whole.class_of >= 0)
        for of_class, of_animal in zip(self._bounds, by_animal, strict=True):
            np.minimum.at(of_class, whole.class_of[movable], of_animal[movable])
        self._bounds[whole.upper_bound == 0] = np.inf

    def limit_for(self, counts: int) -> float:
        """The highest limit that no more than `counts` moves are below."""
        if counts >= self._bounds.size:
            return math.inf
        return float(np.partition(self._bounds, counts, axis=None)[counts])

    def shortlist(self, limit: float, destination: Ints) -> Shortlist:
        """The moves below `limit`, and those of the plan `destination`."""
        kept = self._bounds < limit
        moving = np.flatnonzero(destination >= 0)
        kept[destination[moving], self._whole.class_of[moving]] = True
        return Shortlist(self._whole, kept, limit)

    def to_prove(
        self, objective: float, destination: Ints, reached: float, most: int, *, timed: bool
    ) -> Shortlist | None:
        """The next list to give a proof that has time for `most` counts, if any is worth it.

        In the end that is every move that could beat the plan. Where time may run out first,
        partial lists come before it, to raise the bound from where it has `reached`.
        """
        complete = self.shortlist(objective, destination)
        if timed and complete.counts > _QUICK_PROOF * most:
            for share in _PARTIAL_LISTS:
                limit = self.limit_for(int(share * most))
                if reached + _WORTH_A_PROOF * (objective - reached) < limit < objective:
                    partial = self.shortlist(limit, destination)
                    if partial.counts <= most:
                        return partial
        return complete if complete.counts <= most else None

    def to_search(self, objective: float, destination: Ints) -> Shortlist | None:
        """The cheapest moves, among which the best plans nearly always lie, if those are few."""
        problem = self._whole.problem
        counts = len(problem.sites) * max(_SEARCHED, _SEARCHED_PER_SLOT * problem.d)
        if counts > min(_MOST_SEARCHED, np.count_nonzero(self._whole.upper_bound) / 2):
            return None
        shortlist = self.shortlist(min(self.limit_for(counts), objective), destination)
        return shortlist if shortlist.counts > 2 * problem.d else None  # or the costs say little
