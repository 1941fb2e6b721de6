"""Handing a problem to the branch and bound in the core, and reading back what it has shown."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from kinsplit import _core
from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit._util.blas import blas_threads
from kinsplit._util.run_control import RunControl
from kinsplit.model import quadratic_form
from kinsplit.model.quadratic_form import Quadratic, Split, Variables
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.model.solution import relative_gap

_BATCH_ENTRIES = 4_000_000  # of the models of different splits that are open at once
_MOST_IN_BATCH = 64


@dataclass(frozen=True, eq=False)
class Case:
    """The plans with one split and number of moves, which are one quadratic program.

    Those that matter make only the moves in `columns`, and none is below `bound`.
    """

    split: Split
    total: int
    columns: Ints
    bound: float = -math.inf


def can_prove() -> bool:
    """Whether the core can call SciPy's LAPACK, which a build with 64-bit integers rules out."""
    try:
        _core.Prover(0.0, 0.0)
    except ValueError:
        return False
    return True


class Proof:
    """A proof in progress. `value` is the objective of the best plan known, if there is one.

    It works through `cases`, which come lowest bound first, and by default are all of a transfer's.
    It goes no further than one with more than `most_counts` counts.
    """

    def __init__(
        self,
        reduced: ReducedProblem,
        value: float | None,
        B: Floats | None = None,
        cases: Iterator[Case] | None = None,
        most_counts: float = math.inf,
    ) -> None:
        self._reduced = reduced
        self._B = reduced.kinship() if B is None else B
        self._cases = _every_case(reduced) if cases is None else cases
        self._most_counts = most_counts
        self._batch_bound = -math.inf
        self._added: list[tuple[Variables, Ints | None]] = []
        self._next = list(islice(self._cases, 1))  # held back, to tell whether any are left
        problem = reduced.problem
        # The iteration's constants suit an objective in which two animals' kinship counts as 1.
        sizes = np.maximum(problem.final_sizes.mean(axis=1), 1)
        weights = np.array([group.weight for group in problem.groups]) / sizes**2
        per_move = weights[:-1].mean() + (weights[:-1].mean() if problem.exchange else weights[-1])
        spread = float(reduced.self_kinship.mean() - self._B.mean()) if len(reduced) > 1 else 0.0
        spread = max(2 * abs(spread), 4 * float(self._B.std()), 1e-3 * problem.kinship.largest)
        self._unit = float(per_move) * spread or 1.0
        self._tolerance = max(problem.tolerance, self._least_difference() * 0.999)
        ceiling = 2 * problem.scale + 1 if value is None else value
        self._prover = _core.Prover(ceiling / self._unit, self._tolerance / self._unit)

    @property
    def closed(self) -> bool:
        """Whether no plan is better than the best known, or there is none."""
        return not self._next and self._prover.closed

    @property
    def is_blocked(self) -> bool:
        """Whether all that is left starts with a case that is too large."""
        return self._prover.closed and any(len(c.columns) > self._most_counts for c in self._next)

    @property
    def bound(self) -> float:
        # Read first, since the proof's thread may be handing that case to the prover.
        waiting = [case.bound for case in self._next]
        begun = max(self._prover.bound * self._unit, self._batch_bound)
        return min(begun, self._prover.cutoff * self._unit, *waiting)

    @property
    def found(self) -> Ints | None:
        """The best plan that the proof has come upon, where that beat the best known then."""
        if (found := self._prover.found) is None:
            return None
        model, counts = found
        variables, mirror = self._added[model]
        moving = counts if mirror is None else mirror - counts
        return variables.destination(self._reduced, moving.astype(np.intp))

    @property
    def _ceiling(self) -> float:
        return self._prover.cutoff * self._unit + self._tolerance

    def lower_to(self, value: float) -> None:
        self._prover.lower_to(value / self._unit)

    def run(
        self,
        run_control: RunControl,
        seconds: float,
        known_bound: float = -math.inf,
        *,
        is_part: bool = False,
    ) -> None:
        """The bound of a proof that `is_part` of a question is kept out of the history."""
        before = self._ceiling

        def status() -> str:
            return f"gap {relative_gap(self._ceiling, max(self.bound, known_bound)):.3%}"

        def watch() -> None:
            # The ceiling is known to be a plan's objective only once the proof has lowered it.
            ceiling = self._ceiling
            run_control.record(
                ceiling if ceiling < before else None, None if is_part else self.bound
            )

        # The core has a thread on each branch; LAPACK's own threads would only get in the way.
        with blas_threads(1):
            run_control.run(self._work, "Proving", seconds=seconds, status=status, watch=watch)

    def _work(self, control: _core.Control) -> None:
        while not self.closed and not self.is_blocked and not control.stopped:
            if self._prover.closed:
                self._add_batch(control)
            self._prover.run(control)

    def _add_batch(self, control: _core.Control) -> None:
        self._batch_bound, entries = self._next[0].bound, 0
        for _ in range(_MOST_IN_BATCH):
            if not self._next or control.stopped or entries > _BATCH_ENTRIES:
                return
            if len((case := self._next[0]).columns) > self._most_counts:
                return
            counts = quadratic_form.variables(self._reduced, case.split).among(case.columns)
            if counts.upper.sum() >= case.total:
                self._prover.add(self._model(counts, case.split, case.total))
                entries += len(case.columns) ** 2
            self._next = list(islice(self._cases, 1))

    def _model(self, counts: Variables, split: Split, total: int) -> _core.QuadraticProgram:
        """As cpp/proof/quadratic_program.h has it: matrices act on z = (1, n)."""
        reduced, B = self._reduced, self._B
        objective = _homogeneous(quadratic_form.objective(reduced, B, counts, split)) / self._unit
        cap = None
        if quadratic_form.caps_source(reduced, split):
            cap = _homogeneous(quadratic_form.source_kinship(reduced, B, counts, split))
            cap[0, 0] -= reduced.source_cap
            cap /= np.abs(cap[1:]).max() or 1.0
        conflicting = quadratic_form.conflicts(reduced, B, counts) | _excluded_pairs(counts)
        upper = np.where(conflicting.diagonal(), 1, counts.upper)
        np.fill_diagonal(conflicting, False)
        # The first site's size follows from the total and the other sites'.
        A, low, high = counts.A[1:], counts.low[1:], counts.high[1:]

        # The bounds are strong where most counts are 0, so when most move, count those who stay.
        mirrored = 2 * total > upper.sum() and not conflicting.any()
        if mirrored:
            change = np.diag(np.append(1.0, -np.ones(len(upper))))
            change[1:, 0] = upper
            objective = change.T @ objective @ change
            cap = None if cap is None else change.T @ cap @ change
            total, low, high = int(upper.sum()) - total, A @ upper - high, A @ upper - low
        self._added.append((counts, upper if mirrored else None))
        return _core.QuadraticProgram(
            objective=objective,
            cap=cap,
            upper=upper,
            total=total,
            rows=_core.SparseRows(starts=A.indptr, indices=A.indices, values=A.data),
            low=low,
            high=high,
            conflicts=np.argwhere(conflicting),
        )

    def _least_difference(self) -> float:
        """The least by which two plans' objectives can differ, where they lie on a grid; else 0.

        With no weight on the source, very many plans tie, and only this tells the tree so.
        """
        reduced, problem = self._reduced, self._reduced.problem
        if problem.source_weight or problem.sex_classes > 1 or len(problem.sites) > 1:
            return 0.0
        if not problem.is_fixed_transfer:
            return 0.0
        site = reduced.groups[0]
        terms = np.concatenate(
            [2 * self._B.ravel(), reduced.self_kinship + 2 * site.kinship_sums[0]]
        )
        for step in 0.5 ** np.arange(24):
            if not (terms % step).any():
                return float(site.weight * step / (site.counts[0] + problem.d) ** 2)
        return 0.0


def _every_case(reduced: ReducedProblem) -> Iterator[Case]:
    columns = np.arange(np.count_nonzero(reduced.upper_bound))
    return (Case(split, int(split.sum()), columns) for split in quadratic_form.splits(reduced))


def _homogeneous(form: Quadratic) -> Floats:
    return np.block([[np.array([[form.c]]), form.q[None] / 2], [form.q[:, None] / 2, form.Q]])


def _excluded_pairs(counts: Variables) -> Mask:
    """The pairs that some row alone keeps from both moving, as Apart does."""
    excluded = np.zeros((len(counts.upper),) * 2, bool)
    for row, high in enumerate(counts.high):
        entries = slice(*counts.A.indptr[row : row + 2])
        columns, amounts = counts.A.indices[entries], counts.A.data[entries]
        if len(amounts) and amounts.min() >= 0 and 2 * amounts.max() > high:
            excluded[np.ix_(columns, columns)] |= amounts[:, None] + amounts > high
    return excluded
