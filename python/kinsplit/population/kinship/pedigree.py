"""K worked out from a pedigree as it is needed."""

from functools import cached_property
from typing import Any

import numpy as np

from kinsplit import _core
from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.run_control import RunControl
from kinsplit.population.kinship.base import Kinship, PedigreeFactors
from kinsplit.population.pedigree import Pedigree


class PedigreeKinship(Kinship):
    """K = T D T' of a pedigree's living animals, with no N x N array."""

    def __init__(self, pedigree: Pedigree) -> None:
        self.pedigree = pedigree
        self.size = len(pedigree.living)
        self._core: _core.PedigreeKinship | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return PedigreeKinship, (self.pedigree,)

    def prepare(self, run_control: RunControl) -> None:
        self._prepared(run_control)

    @property
    def core(self) -> _core.PedigreeKinship:
        return self._core or self._prepared(RunControl())

    def _prepared(self, run_control: RunControl) -> _core.PedigreeKinship:
        if self._core is None:
            self._core = run_control.complete(
                lambda control: _core.PedigreeKinship(self.pedigree.core, control),
                "Inbreeding",
                steps=len(self.pedigree),
                small=len(self.pedigree) < 2000,
            )
        return self._core

    @cached_property
    def factors(self) -> PedigreeFactors:
        return PedigreeFactors(self.pedigree, self.core.variance[:-1])

    @property
    def is_nonnegative(self) -> bool:
        return True

    def convex_slack(self, animals: Ints) -> Floats:
        """The childless animals' Mendelian variances: T D T' stays convex without them."""
        return self.diagonal - self.interchangeable[1]

    @cached_property
    def diagonal(self) -> Floats:
        return self.core.self_kinship[self.pedigree.living]

    @cached_property
    def row_sums(self) -> Floats:
        return self.core.times(np.ones(self.size))

    @property
    def largest(self) -> float:
        return float(self.diagonal.max())

    @cached_property
    def interchangeable(self) -> tuple[Ints, Floats]:
        pedigree, node = self.pedigree, self.pedigree.living
        childless = node >= pedigree.core.parent_count
        parents = np.sort([pedigree.sire[node], pedigree.dam[node]], axis=0) + 1
        family = np.where(childless, parents[0] * (len(pedigree) + 1) + parents[1], -1 - node)
        _, first, inverse = np.unique(family, return_index=True, return_inverse=True)
        return first[inverse], self.diagonal - childless * self.factors.variance[node]
