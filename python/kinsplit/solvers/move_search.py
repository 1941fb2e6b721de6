"""Setting up the C++ searches for a problem that is not a fixed transfer."""

import math

import numpy as np

from kinsplit import _core
from kinsplit._util.arrays import Ints
from kinsplit._util.memory import require_memory
from kinsplit._util.run_control import RunControl
from kinsplit.model import quadratic_form
from kinsplit.model.constraints import STAYS
from kinsplit.model.problem import Problem
from kinsplit.model.quadratic_form import Variables
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.solvers.feasibility.first_plan import find_feasible
from kinsplit.solvers.search import GRACE, REPAIRS, Search, class_table, problem_data

_BYTES_PER_MOVE = 600  # for the rows, the core's lists and a bound


class MoveSearch:
    """As `Search`, but a plan is the list of its moves, which may be of any length."""

    pooled = False

    def __init__(
        self,
        problem: Problem,
        run_control: RunControl,
        start: Ints | None = None,
        *,
        by_animal: bool = False,
    ) -> None:
        self.problem = problem
        reduced = ReducedProblem(problem, merge=not by_animal)
        moves = int(np.count_nonzero(reduced.upper_bound))
        require_memory(
            _BYTES_PER_MOVE * moves,
            f"A search over {moves:,} possible moves",
            "Use fewer groups, or open fewer routes.",
        )
        self.reduced, self.table, spare_bytes = class_table(reduced, run_control)
        self.variables = quadratic_form.variables(self.reduced)
        classes = problem_data(self.reduced, self.table, spare_bytes)
        self.core = _exchange_data(self.reduced, self.variables, classes)
        self.warm_start = start is not None
        self.start = self._first_plan(run_control) if start is None else self.moves_of(start)

    @property
    def first_destination(self) -> Ints:
        return self.destination_of(self.start)

    def destination(self, answer: _core.SearchResult) -> Ints:
        """The answer's plan, or the first plan if the search was stopped before it had one."""
        found = answer.objective < math.inf
        return self.destination_of(np.array(answer.selection, np.intp) if found else self.start)

    def destination_of(self, moves: Ints) -> Ints:
        counts = np.bincount(moves, minlength=len(self.variables.site))
        return self.variables.destination(self.reduced, counts)

    def moves_of(self, destination: Ints) -> Ints:
        movers, span = np.flatnonzero(destination != STAYS), len(self.reduced)
        keys = self.variables.site * span + self.variables.class_index
        return np.searchsorted(keys, destination[movers] * span + self.reduced.class_of[movers])

    def _first_plan(self, run_control: RunControl) -> Ints:
        if self.problem.keeps_rules(nobody := self.problem.no_moves):
            return self.moves_of(nobody)
        moves = run_control.run(
            lambda control: self.core.repair(REPAIRS, control),
            "Meeting the rules",
            seconds=max(run_control.remaining / 2, GRACE),
            small=len(self.reduced) * self.problem.d < 5000,
        )
        if moves is None:
            return self.moves_of(find_feasible(self.problem, run_control))
        return np.array(moves, np.intp)


AnySearch = Search | MoveSearch


def search_for(
    problem: Problem,
    run_control: RunControl,
    start: Ints | None = None,
    *,
    by_animal: bool = False,
    pooled_from: float = 0,
) -> AnySearch:
    if problem.is_fixed_transfer:
        return Search(problem, run_control, start, by_animal=by_animal, pooled_from=pooled_from)
    return MoveSearch(problem, run_control, start, by_animal=by_animal)


def _exchange_data(
    reduced: ReducedProblem, moves: Variables, classes: _core.ProblemData
) -> _core.ExchangeData:
    return _core.ExchangeData(
        classes,
        origin=reduced.origin,
        final_sizes=reduced.final_sizes,
        most_moves=reduced.problem.d,
        rows=_core.SparseRows(starts=moves.A.indptr, indices=moves.A.indices, values=moves.A.data),
        low=moves.low,
        high=moves.high,
    )
