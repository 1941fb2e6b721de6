"""What the models of one problem share. There is a model for each split."""

from itertools import islice

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.memory import require_memory
from kinsplit.errors import InputError
from kinsplit.model import quadratic_form
from kinsplit.model.problem import Problem
from kinsplit.model.quadratic_form import Quadratic, Split
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.solvers.backends.program import Constraints

_BYTES_PER_PAIR = {"simplified": 3000, "linear": 6000, "quadratic": 1500}
_MOST_SPLITS = 200_000
_BYTES_PER_ENTRY = 64  # of the dense matrices from which a model is made


class ModelFamily:
    """A binary variable for each move that an animal may make, as the paper has it."""

    def __init__(self, problem: Problem, formulation: str) -> None:
        self.problem, self.formulation = problem, formulation
        self.reduced = ReducedProblem(problem, merge=False)
        self.counts = quadratic_form.variables(self.reduced)
        self._require_memory(_BYTES_PER_ENTRY * len(self.counts.site) ** 2)
        self.B = self.reduced.kinship()
        self._require_memory(_BYTES_PER_PAIR[formulation] * self._pairs())
        splits = list(islice(quadratic_form.splits(self.reduced), _MOST_SPLITS + 1))
        if len(splits) > _MOST_SPLITS:
            raise InputError(
                "There is an integer model for each set of sizes and of numbers of males that the "
                f"groups could end with, and this question has more than {_MOST_SPLITS:,}. Narrow "
                "the sizes, or use solve (the method exact) or solve_tabu."
            )
        self.splits = sorted(splits, key=lambda s: np.ptp(s, axis=1).sum())

    @property
    def animal(self) -> Ints:
        """The row of K that each variable moves."""
        return self.reduced.representative[self.counts.class_index]

    def objective(self, split: Split) -> Quadratic:
        return quadratic_form.objective(self.reduced, self.B, self.counts, split)

    def capped(self, split: Split) -> Quadratic | None:
        """The form that must be at most 0, where the source's kinship has a cap."""
        if not quadratic_form.caps_source(self.reduced, split):
            return None
        source = quadratic_form.source_kinship(self.reduced, self.B, self.counts, split)
        return Quadratic(source.Q, source.q, source.c - self.reduced.source_cap)

    def rows(self, split: Split) -> Constraints:
        held = quadratic_form.variables(self.reduced, split)
        rows = Constraints(held.A, held.low, held.high).conditioned()
        if np.isinf(self.reduced.pair_cap).all():
            return rows
        pairs = np.argwhere(np.triu(quadratic_form.conflicts(self.reduced, self.B, self.counts)))
        return Constraints.stack([rows, Constraints.on_sums(list(pairs), 1, len(held.site))])

    def destination(self, x: Floats) -> Ints | None:
        """The plan that x stands for, or None if it does not fill the sites."""
        chosen = x > 0.5
        selection = self.counts.class_index[chosen]
        if len(np.unique(selection)) != len(selection):
            return None
        destination = self.reduced.destination(selection, self.counts.site[chosen])
        return destination if self.problem.fills_sites(destination) else None

    def x(self, destination: Ints) -> Floats:
        return np.asarray(destination[self.animal] == self.counts.site, np.float64)

    def _pairs(self) -> float:
        if self.formulation == "quadratic":
            return len(self.counts.site) ** 2 / 2
        sites = self.reduced.upper_bound.sum(axis=0).astype(np.float64)
        return float(sites @ (self.B != 0) @ sites) / 2

    def _require_memory(self, n_bytes: float) -> None:
        count = len(self.counts.site)
        require_memory(
            n_bytes,
            f"The {self.formulation} model for {len(self.reduced):,} animals that may move, with "
            f"up to {count * (count - 1) // 2:,} products of two variables,",
            "Use solve (the method exact) or solve_tabu, which need far less.",
        )
