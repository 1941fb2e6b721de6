"""Spending the time that there is on the split whose bound is lowest."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from kinsplit import _core
from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.blas import blas_threads
from kinsplit._util.run_control import Deadline, RunControl
from kinsplit.model.problem import Problem
from kinsplit.model.quadratic_form import Split
from kinsplit.solvers.bounds.certificate import Certificate, plain_duals
from kinsplit.solvers.bounds.choices import Choices
from kinsplit.solvers.bounds.dense_underestimators import (
    GilmoreLawlerUnderestimator,
    low_rank_underestimator,
    shift_is_affordable,
    shifted_underestimator,
)
from kinsplit.solvers.bounds.dual_ascent import DualAscent
from kinsplit.solvers.bounds.low_rank_fit import affordable_rank, fit_under
from kinsplit.solvers.bounds.pedigree_underestimator import (
    PedigreeUnderestimator,
    TracedUnderestimator,
)
from kinsplit.solvers.bounds.underestimator import Underestimator
from kinsplit.solvers.bounds.working_set import WorkingSet

_BRIEF = 0.05  # seconds that are not worth a thread
_THREADED_FROM = 1500  # rows
_STALLED = 0.03  # the part of the gap that is not worth further stages
_USUAL_GAP = 0.005
_MOST_STAGES = 12  # at one split
_CLOSER = 0.7  # what must be left of the gap, at most, for loop terms to be worth their time
_STAGES_PER_TRACE = 4
_STAGES_TO_OVERTAKE = 8
_FIT_SHARE = 0.6  # of the time for an underestimator of low rank; the rest checks and tunes it


def quick_bound(
    problem: Problem, destination: Ints, run_control: RunControl, seconds: float
) -> "QuickBound":
    """A bound on every plan's objective. With no time, it makes a few passes over K.

    `destination` is a good plan: the work starts from it, and ends if the bound reaches it.
    """
    seconds = min(seconds, run_control.remaining)
    deadline = Deadline().within(seconds)

    def work(control: _core.Control) -> QuickBound:
        def seconds_left() -> float:
            return 0.0 if control.stopped else deadline.remaining

        return QuickBound(problem, destination, seconds_left, control)

    if seconds < _BRIEF:
        return run_control.run(work, "Bounding", small=True)
    # Products of vectors, and of small matrices, only lose by waking more threads.
    large_matrix = problem.kinship.factors is None and problem.kinship.size >= _THREADED_FROM
    with blas_threads(run_control.threads if large_matrix else 1):
        return run_control.run(work, "Bounding", seconds=seconds)


@dataclass(frozen=True, eq=False)
class _Evidence:
    """A certificate, and the arguments with which it gave a bound."""

    certificate: Certificate
    split: Split
    thresholds: Floats | None


class QuickBound:
    """A bound for each number of males that might move. Equal weighting has just one."""

    def __init__(
        self,
        problem: Problem,
        destination: Ints,
        seconds_left: Callable[[], float],
        control: _core.Control,
    ) -> None:
        self._problem, self._all_seconds_left, self._kept_back = problem, seconds_left, 0.0
        self._control = control
        self._choices = choices = Choices(problem)
        self._plan = (destination == np.arange(choices.sites)[:, None]).astype(np.float64)
        self._plan_split: Split = (self._plan @ choices.of_sex_class.T).astype(np.intp)
        self._target = problem.objective(problem.mean_kinships(destination)) - problem.tolerance
        self._trivial = 0.0 if problem.kinship.is_nonnegative else -problem.scale
        self._bounds = np.where(choices.possible_counts, self._trivial, np.inf)
        self._reached_at: dict[int, Split] = {}
        self._evidence: dict[int, _Evidence] = {}
        if problem.scale:
            self._tighten()

    @property
    def value(self) -> float:
        """No plan is below this."""
        lowest = float(self._bounds.min())
        return lowest if np.isfinite(lowest) else self._trivial

    def by_move(self, in_time: Callable[[], bool]) -> Floats:
        """By site and animal: a number that no plan with that move is below."""
        flat = math.inf
        proved: dict[_Evidence, dict[int, float]] = {}
        for count, bound in enumerate(self._bounds.tolist()):
            if count in self._evidence:
                proved.setdefault(self._evidence[count], {})[count] = bound
            else:
                flat = min(flat, bound)
        by_move = np.full(self._plan.shape, flat)
        for evidence, bounds in proved.items():
            part = evidence.certificate.bounds_by_move(
                evidence.split, evidence.thresholds, bounds, in_time
            )
            np.minimum(by_move, part, out=by_move)
        return by_move

    def _tighten(self) -> None:
        for underestimator in self._underestimators():
            duals = plain_duals(self._choices, underestimator)
            self._certify(underestimator, duals, self._plan_split, None)
            if self._unfinished() and (traced := self._traced_if_closer(duals)):
                self._tune_traced(traced, duals)
                # The plain tuning starts far behind, and may yet overtake.
                if self._target - self.value > _USUAL_GAP / 10 * abs(self.value):
                    self._tune(underestimator, duals, _STAGES_TO_OVERTAKE)
            elif self._unfinished():
                self._tune(underestimator, duals)

    def _traced_if_closer(self, duals: list[Floats]) -> TracedUnderestimator | None:
        """In a large pedigree with many founders, most of the gap lies in the loop terms."""
        kinship = self._problem.kinship
        if kinship.factors is None or not WorkingSet.pays(self._choices):
            return None
        traced = TracedUnderestimator(kinship.factors, kinship.diagonal, self._control)
        before = self._target - self.value
        self._certify(traced, duals, self._plan_split, None)
        return traced if self._target - self.value < _CLOSER * before else None

    def _tune_traced(self, traced: TracedUnderestimator, duals: list[Floats]) -> None:
        """Tune under the latest loop terms, and keep half of the time for finding the true ones."""
        near, plan = 0.2 * self._plan, self._plan.any(axis=0)
        while self._unfinished():
            before = self._target - self.value
            ascent = DualAscent(self._choices, traced.guide, self._plan_split, near, duals, plan)
            self._keep_back(1 / 2)
            while ascent.stages < _STAGES_PER_TRACE and self._in_time():
                ascent.run_stage(self._in_time)
            self._keep_back(0)
            near, duals = 0.9 * ascent.mean, ascent.duals
            # Those who leave are too small a part of the source for its dual to be worth a trace.
            certified = [*duals[:-2], traced.plain_dual(), duals[-1]]
            self._certify(traced, certified, self._plan_split, ascent.thresholds)
            if self._target - self.value > _CLOSER * before:
                return

    def _underestimators(self) -> Iterator[Underestimator]:
        kinship = self._problem.kinship
        if (factors := kinship.factors) is not None:
            yield PedigreeUnderestimator(factors)
            return
        among, marked = self._choices.among, self._choices.marked
        companions = [count - 1 for count in marked]
        yield GilmoreLawlerUnderestimator(kinship, among, companions, self._in_time)

        # The fit of low rank is the better for small groups, and the shift for large ones.
        if shift_is_affordable(len(among), self._seconds_left() / 2):
            self._keep_back(1 / 2)
        if self._unfinished() and (rank := affordable_rank(len(among), self._seconds_left())):
            fitted_by = Deadline().within(_FIT_SHARE * self._seconds_left())
            factor = fit_under(
                kinship,
                among,
                rank,
                min(marked),
                lambda: min(fitted_by.remaining, self._seconds_left()),
            )
            yield low_rank_underestimator(kinship, among, companions, self._in_time, factor)
        self._keep_back(0)
        if self._unfinished() and shift_is_affordable(len(among), self._seconds_left()):
            with suppress(TimeoutError):
                yield shifted_underestimator(kinship, among, self._in_time)

    def _tune(
        self, underestimator: Underestimator, duals: list[Floats], least_stages: int = 0
    ) -> None:
        ascents: dict[bytes, DualAscent] = {}
        split, near = self._plan_split, 0.2 * self._plan  # a plan is a poor guide to the duals
        while self._unfinished():
            if (ascent := ascents.get(split.tobytes())) is None:
                ascent = ascents[split.tobytes()] = DualAscent(
                    self._choices, underestimator, split, near, duals, self._plan.any(axis=0)
                )
            elif ascent.stages >= least_stages and self._stalled(ascent):
                return
            ascent.run_stage(self._in_time)
            near, duals = 0.9 * ascent.mean, ascent.duals
            self._certify(underestimator, duals, split, ascent.thresholds)
            if len(ascents) > 1 or ascent.stages > 1:
                split = self._reached_at.get(int(self._bounds.argmin()), split)

    def _stalled(self, ascent: DualAscent) -> bool:
        lowest = float(self._bounds.min())
        gap = self._target - lowest
        # Most of a wide gap is likely to be the plan's fault, and will go as the search goes on.
        worth_having = _STALLED * min(gap, max(_USUAL_GAP * abs(lowest), gap / 50))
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
        evidence = _Evidence(certificate, split, thresholds)
        wanted = self._bounds < self._target
        for bound, at in certificate.bounds(split, thresholds, wanted, in_time):
            count = int(at[:, 0].sum())
            if bound > self._bounds[count]:
                self._bounds[count], self._evidence[count] = bound, evidence
                if bound >= self._target + self._problem.tolerance:  # no move there can matter
                    del self._evidence[count]
            self._reached_at[count] = at

    def _keep_back(self, share: float) -> None:
        """Save this share of the time for later."""
        seconds = self._all_seconds_left()
        self._kept_back = share * seconds if seconds < math.inf else 0.0

    def _seconds_left(self) -> float:
        return max(self._all_seconds_left() - self._kept_back, 0.0)

    def _in_time(self) -> bool:
        return self._seconds_left() > 0

    def _unfinished(self) -> bool:
        return self._in_time() and bool(self._bounds.min() < self._target)
