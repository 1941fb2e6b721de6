"""Spending the time that there is on the split whose bound is lowest."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from kinsplit import _core
from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.run_control import Deadline, RunControl
from kinsplit.model.problem import Problem
from kinsplit.model.quadratic_form import Split
from kinsplit.solvers.bounds.certificate import Certificate, plain_duals
from kinsplit.solvers.bounds.choices import Choices
from kinsplit.solvers.bounds.dense_underestimators import (
    GilmoreLawlerUnderestimator,
    TangentUnderestimator,
)
from kinsplit.solvers.bounds.dual_ascent import DualAscent
from kinsplit.solvers.bounds.pedigree_underestimator import PedigreeUnderestimator
from kinsplit.solvers.bounds.underestimator import Underestimator

_BRIEF = 0.05  # seconds that are not worth a thread
_STALLED = 0.03  # the part of the gap that is not worth further stages
_MOST_STAGES = 12  # at one split


def quick_bound(
    problem: Problem, destination: Ints, run_control: RunControl, seconds: float
) -> float:
    """A number that no plan's objective is below. With no time, it makes a few passes over K.

    `destination` is a good plan: the work starts from it, and ends if the bound reaches it.
    """
    seconds = min(seconds, run_control.remaining)
    deadline = Deadline().within(seconds)
    if problem.scale == 0:
        return 0.0

    def work(control: _core.Control) -> float:
        def seconds_left() -> float:
            return 0.0 if control.stopped else deadline.remaining

        return _Bounds(problem, destination, seconds_left).tighten()

    if seconds < _BRIEF:
        return run_control.run(work, "Bounding", small=True)
    # Products of this size only lose by waking more threads.
    with _thread_pools().limit(limits=1, user_api="blas"):
        return run_control.run(work, "Bounding", seconds=seconds)


class _Bounds:
    """A bound for each number of males that might move. Equal weighting has just one."""

    def __init__(
        self, problem: Problem, destination: Ints, seconds_left: Callable[[], float]
    ) -> None:
        self._problem, self._seconds_left = problem, seconds_left
        self._choices = choices = Choices(problem)
        self._plan = (destination == np.arange(choices.sites)[:, None]).astype(np.float64)
        self._plan_split: Split = (self._plan @ choices.of_sex_class.T).astype(np.intp)
        self._target = problem.objective(problem.mean_kinships(destination)) - problem.tolerance
        self._trivial = 0.0 if problem.kinship.is_nonnegative else -problem.scale
        self._bounds = np.where(choices.possible_counts, self._trivial, np.inf)
        self._reached_at: dict[int, Split] = {}

    def tighten(self) -> float:
        for underestimator in self._underestimators():
            duals = plain_duals(self._choices, underestimator)
            self._certify(underestimator, duals, self._plan_split, None)
            if self._unfinished():
                self._tune(underestimator, duals)
        lowest = float(self._bounds.min())
        return lowest if np.isfinite(lowest) else self._trivial

    def _underestimators(self) -> Iterator[Underestimator]:
        kinship = self._problem.kinship
        if (factors := kinship.factors) is not None:
            yield PedigreeUnderestimator(factors)
        else:
            among = self._choices.among
            yield GilmoreLawlerUnderestimator(
                kinship, among, [n - 1 for n in self._choices.marked], self._in_time
            )
            if self._unfinished() and TangentUnderestimator.affordable(
                len(among), self._seconds_left()
            ):
                yield TangentUnderestimator(kinship, among)

    def _tune(self, underestimator: Underestimator, duals: list[Floats]) -> None:
        ascents: dict[bytes, DualAscent] = {}
        split, near = self._plan_split, 0.2 * self._plan  # a plan is a poor guide to the duals
        while self._unfinished():
            if (ascent := ascents.get(split.tobytes())) is None:
                ascent = ascents[split.tobytes()] = DualAscent(
                    self._choices, underestimator, split, near, duals
                )
            elif self._stalled(ascent):
                return
            ascent.run_stage(self._in_time)
            near, duals = 0.9 * ascent.mean, ascent.duals
            self._certify(underestimator, duals, split, ascent.thresholds)
            if len(ascents) > 1 or ascent.stages > 1:
                split = self._reached_at.get(int(self._bounds.argmin()), split)

    def _stalled(self, ascent: DualAscent) -> bool:
        lowest = float(self._bounds.min())
        worth_having = _STALLED * (self._target - lowest)
        return ascent.stages >= _MOST_STAGES or ascent.ceiling - lowest < worth_having

    def _certify(
        self,
        underestimator: Underestimator,
        duals: list[Floats],
        split: Split,
        thresholds: Floats | None,
    ) -> None:
        # One split takes one pass, which is always allowed.
        in_time = self._in_time if self._problem.sex_classes > 1 else lambda: True
        certificate = Certificate(self._choices, underestimator, duals)
        wanted = self._bounds < self._target
        for bound, at in certificate.bounds(split, thresholds, wanted, in_time):
            count = int(at[:, 0].sum())
            self._bounds[count] = max(self._bounds[count], bound)
            self._reached_at[count] = at

    def _in_time(self) -> bool:
        return self._seconds_left() > 0

    def _unfinished(self) -> bool:
        return self._in_time() and bool(self._bounds.min() < self._target)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
