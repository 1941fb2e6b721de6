"""Setting a problem up for the C++ searches: where its kinships come from, and a first plan."""

import math

import numpy as np

from kinsplit import _core
from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.memory import available_memory
from kinsplit._util.run_control import RunControl
from kinsplit.model.problem import Problem
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.solvers.feasibility.first_plan import find_feasible

SMALL_TABLE = 2**23  # bytes of class kinships that are always worth a copy
LARGEST_TABLE = 2**30  # bytes of class kinships to build from a pedigree
ROW_CACHE = 2**30  # bytes of rows to keep, over all threads, where there is no table

POOLED_FROM = 3000  # classes, from which a search may run in a pool of candidates
POOLED_PER_SLOT = 10  # and classes for each animal that moves, or the pool would hold most of them
LEAST_POOL = 2**27  # bytes that a pool may take, however small the matrix

_TABLE_BYTES_PER_SECOND = 2e8  # a cautious rate, to judge whether a time limit allows a table
REPAIRS = 20
GRACE = 0.25  # seconds that a first plan may take even when time is up


class Search:
    """The problem as the core reads it, and `start`, a selection that keeps every rule.

    That is the user's own `start`, if a destination is given. With `by_animal`, each animal is a
    class of its own, and the search sees them all at every step. With fewer than `pooled_from`
    classes it uses no pool of candidates.
    """

    def __init__(
        self,
        problem: Problem,
        run_control: RunControl,
        start: Ints | None = None,
        *,
        by_animal: bool = False,
        pooled_from: float = 0,
    ) -> None:
        self.problem = problem
        self.reduced = ReducedProblem(problem, merge=not by_animal)
        if self.reduced.size.sum() < problem.d:
            find_feasible(problem, run_control)  # raises, naming the rules that leave too few
        self.pooled = not by_animal and self._suits_a_pool(pooled_from)
        if self.pooled:
            self.table: Floats | None = None
            spare_bytes = self._pool_bytes()
        else:
            self.reduced, self.table, spare_bytes = class_table(self.reduced, run_control)
        self.core = problem_data(self.reduced, self.table, spare_bytes)
        self.warm_start = start is not None
        self.start = (
            self._first_plan(run_control) if start is None else self.reduced.selection(start)
        )

    def _suits_a_pool(self, pooled_from: float) -> bool:
        least = max(pooled_from, POOLED_FROM, POOLED_PER_SLOT * self.problem.d)
        fits_float32 = 1e-30 < self.problem.kinship.largest < 1e30  # as its neighbour lists are
        return len(self.reduced) >= least and fits_float32

    def _pool_bytes(self) -> int:
        entries = self.problem.kinship.stored
        wanted = ROW_CACHE if entries is None else max(0.4 * entries.nbytes, LEAST_POOL)
        return int(min(wanted, available_memory() / 3))

    def _first_plan(self, run_control: RunControl) -> Ints:
        reduced, problem = self.reduced, self.problem
        caps = [reduced.source_cap, *reduced.pair_cap]
        if len(problem.sites) == 1 and len(reduced.rows.low) == 0 and min(caps) == math.inf:
            # Any animals will do; those with the lowest mean kinship are a fair guess.
            order = np.argsort(problem.kinship.row_sums[reduced.representative], kind="stable")
            return np.repeat(order, reduced.upper_bound[0, order])[: problem.d]
        selection = run_control.run(
            lambda control: self.core.repair(REPAIRS, control),
            "Meeting the rules",
            seconds=max(run_control.remaining / 2, GRACE),
            small=len(reduced) * problem.d < 5000,
        )
        return (
            np.array(selection)
            if selection
            else reduced.selection(find_feasible(problem, run_control))
        )

    @property
    def first_destination(self) -> Ints:
        return self.reduced.destination(self.start)

    def destination(self, answer: _core.SearchResult) -> Ints:
        """The answer's plan, or the first plan if the search was stopped before it had one."""
        return self.reduced.destination(
            np.array(answer.selection) if answer.selection else self.start
        )


def class_table(
    reduced: ReducedProblem, run_control: RunControl
) -> tuple[ReducedProblem, Floats | None, int]:
    """The classes to search, their kinships if those fit, and the bytes left for copies of rows."""
    table_bytes, entries = 8 * len(reduced) ** 2, reduced.problem.kinship.stored
    if table_bytes <= (min(SMALL_TABLE, LARGEST_TABLE) if entries is None else SMALL_TABLE):
        return reduced, reduced.kinship(run_control), SMALL_TABLE
    if entries is None:
        free = available_memory() / 3
        if table_bytes <= min(LARGEST_TABLE, free, _TABLE_BYTES_PER_SECOND * run_control.remaining):
            return reduced, reduced.kinship(run_control), table_bytes
        return reduced, None, int(min(ROW_CACHE, free))

    # A large matrix is read where it lies, and copies of its rows stay under half its size.
    spare_bytes = int(min(0.4 * entries.nbytes, available_memory() / 2))
    if 1.25 * table_bytes <= spare_bytes:
        return reduced, reduced.kinship(run_control), spare_bytes - table_bytes
    if len(reduced) > 0.75 * len(entries) or table_bytes / 4 > spare_bytes:
        reduced = ReducedProblem(reduced.problem, everyone=True)
        if entries.dtype == np.float64:
            return reduced, entries, spare_bytes
    return reduced, None, spare_bytes


def problem_data(
    reduced: ReducedProblem, table: Floats | None, spare_bytes: int
) -> _core.ProblemData:
    """The problem for the core. `table` is `reduced.kinship()`, or None to make rows as needed."""
    problem, rows = reduced.problem, reduced.rows
    groups = [
        _core.GroupData(
            weight=group.weight,
            sign=group.sign,
            counts=group.counts,
            sums=group.sums,
            kinship_sums=group.kinship_sums,
        )
        for group in reduced.groups
    ]
    return _core.ProblemData(
        kinship=problem.kinship.core,
        table=table,
        spare_bytes=spare_bytes,
        representative=reduced.representative,
        class_size=reduced.size,
        sex_class=reduced.sex_class,
        sex_classes=problem.sex_classes,
        self_kinship=reduced.self_kinship,
        sib_kinship=reduced.sib_kinship,
        upper_bound=reduced.upper_bound,
        site_sizes=np.array(problem.sizes),
        groups=groups,
        amounts=_core.SparseRows(
            starts=rows.amounts.indptr, indices=rows.amounts.indices, values=rows.amounts.data
        ),
        row_sites=rows.sites,
        row_low=rows.low,
        row_high=rows.high,
        pair_cap=reduced.pair_cap,
        source_cap=reduced.source_cap,
        companions=[group.tolist() for group in reduced.companions],
        largest=problem.kinship.largest,
        least_gain=problem.least_gain,
    )
