"""Leaving out of a proof the moves that the quick bound shows to be too costly."""

from dataclasses import dataclass

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit.model.constraints import CompiledRule, head_count
from kinsplit.model.reduced_problem import ReducedProblem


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
        """The problem with every other move barred."""
        whole, problem = self.whole, self.whole.problem
        if self.counts == np.count_nonzero(whole.upper_bound):
            return whole
        movable = np.flatnonzero(whole.class_of >= 0)
        bars = tuple(
            head_count(movable[~kept[whole.class_of[movable]]], (site,), high=0)
            for site, kept in enumerate(self.kept)
        )
        rule = CompiledRule("only those on the shortlist move", tuple(range(len(bars))), bars)
        return ReducedProblem(problem.under([*problem.compiled_rules, rule]))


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
            return np.inf
        return float(np.partition(self._bounds, counts, axis=None)[counts])

    def shortlist(self, limit: float, destination: Ints) -> Shortlist:
        """The moves below `limit`, and those of the plan `destination`."""
        kept = self._bounds < limit
        moving = np.flatnonzero(destination >= 0)
        kept[destination[moving], self._whole.class_of[moving]] = True
        return Shortlist(self._whole, kept, limit)
