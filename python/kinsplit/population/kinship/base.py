"""The kinship matrix K, held in memory or worked out from a pedigree as it is needed."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinsplit import _core
from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.memory import require_memory
from kinsplit._util.run_control import RunControl
from kinsplit.errors import InputError
from kinsplit.population.pedigree import Pedigree

_SMALL = 300_000  # entries that take less time than starting threads
_ROUNDING = 1e-14  # relative asymmetry that no result can show
_PRINTED = 1e-6  # relative asymmetry that float32 or printing may leave


class Kinship(ABC):
    """What the solvers need of K."""

    size: int

    @property
    @abstractmethod
    def core(self) -> _core.Kinship: ...

    @property
    @abstractmethod
    def diagonal(self) -> Floats: ...

    @property
    @abstractmethod
    def row_sums(self) -> Floats: ...

    @property
    @abstractmethod
    def largest(self) -> float:
        """The largest entry, in magnitude."""

    @property
    @abstractmethod
    def interchangeable(self) -> tuple[Ints, Floats]:
        """Per animal, a label shared with its twins, and its kinship with any one of them.

        Twins have equal rows but for each other, as full sibs without offspring do.
        """

    def prepare(self, run_control: RunControl) -> None:  # noqa: B027 (most need no preparation)
        """Do any slow first work now, on the caller's threads and progress bar."""

    def kinship_sums(self, members: Ints) -> Floats:
        """Each animal's summed kinship with the members."""
        if len(members) == self.size:
            return self.row_sums
        chosen = np.zeros(self.size)
        chosen[members] = 1
        if 2 * len(members) > self.size:
            return self.row_sums - self.core.times(1 - chosen)
        return self.core.times(chosen)

    def block(self, rows: Ints, columns: Ints, run_control: RunControl | None = None) -> Floats:
        require_memory(
            8 * len(rows) * len(columns),
            f"A kinship matrix of {len(rows):,} by {len(columns):,} animals",
            "Pass the Population itself to solve, solve_lia, solve_tabu, solve_metamk or evaluate, "
            "or use its mean_kinship and inbreeding: they need no matrix.",
        )
        return (run_control or RunControl()).complete(
            lambda control: self.core.block(rows, columns, control),
            "Kinship",
            steps=len(rows),
            small=len(rows) * self.size < _SMALL,
        )

    def dense(self, run_control: RunControl | None = None) -> Floats:
        everyone = np.arange(self.size)
        return self.block(everyone, everyone, run_control)


class DenseKinship(Kinship):
    """A checked float32 or float64 matrix. It is not copied where it can be read as it lies."""

    def __init__(
        self, entries: NDArray[Any], ids: Sequence[str], run_control: RunControl | None = None
    ) -> None:
        self.size = len(entries)
        self._ids = ids
        # The transpose of a matrix in Fortran order is in C order, and K is symmetric.
        self.entries = entries.T if entries.flags.f_contiguous else entries
        if self.entries.dtype not in (np.dtype(np.float32), np.dtype(np.float64)):
            require_memory(8 * entries.size, "A float64 copy of K", "Pass K as float32 or float64.")
            self.entries = self.entries.astype(np.float64)
        self.entries = np.require(self.entries, compiled_rules=["C", "A", "E"])
        self._core = _core.Matrix(self.entries)
        self._row_sums, self._largest, asymmetry = (run_control or RunControl()).complete(
            self._core.survey, "Checking K", small=entries.size < _SMALL
        )
        if not np.isfinite(self._row_sums).all() or self._largest > 1e100:
            raise InputError(self._not_finite(entries))
        if asymmetry > _PRINTED * self._largest:
            raise InputError(self._not_symmetric(entries, asymmetry))
        if asymmetry > _ROUNDING * self._largest:
            # Averaging changes no group's mean kinship, and the search relies on symmetry.
            require_memory(8 * entries.size, "A symmetric copy of K", "Make K exactly symmetric.")
            self.entries = np.add(self.entries, self.entries.T, dtype=np.float64, order="C")
            self.entries /= 2
            self._core = _core.Matrix(self.entries)
            self._row_sums = self.entries.sum(axis=1)

    def __reduce__(self) -> tuple[Any, ...]:
        return DenseKinship, (self.entries, self._ids)

    @property
    def core(self) -> _core.Matrix:
        return self._core

    @cached_property
    def diagonal(self) -> Floats:
        return self.entries.diagonal().astype(np.float64)

    @property
    def row_sums(self) -> Floats:
        return self._row_sums

    @property
    def largest(self) -> float:
        return self._largest

    @cached_property
    def interchangeable(self) -> tuple[Ints, Floats]:
        leader = RunControl().complete(
            lambda control: self._core.interchangeable(self._row_sums, control),
            "Twins",
            small=self.entries.size < 100 * _SMALL,
        )
        everyone = np.arange(self.size)
        followers = np.flatnonzero(leader != everyone)
        sib_kinship = self.diagonal.copy()
        sib_kinship[leader[followers]] = self.entries[followers, leader[followers]]
        return leader.astype(np.intp), sib_kinship[leader]

    def dense(self, run_control: RunControl | None = None) -> Floats:
        return self.entries if self.entries.dtype == np.float64 else super().dense(run_control)

    def _not_finite(self, entries: NDArray[Any]) -> str:
        i, j = next(
            (i, int(np.argmin(usable)))
            for i, row in enumerate(entries)
            if not (usable := np.abs(row.astype(np.float64)) <= 1e100).all()
        )
        return (
            f"K must be finite, but the kinship of {self._ids[i]!r} and {self._ids[j]!r} "
            f"is {entries[i, j]}."
        )

    def _not_symmetric(self, entries: NDArray[Any], asymmetry: float) -> str:
        i, j = next(
            (i, int(np.argmax(difference)))
            for i, row in enumerate(entries)
            if (difference := np.abs(row.astype(np.float64) - entries[:, i])).max() > asymmetry / 2
        )
        return (
            f"K must be symmetric, but row {self._ids[i]!r} has {entries[i, j]:.8g} in column "
            f"{self._ids[j]!r}, and row {self._ids[j]!r} has {entries[j, i]:.8g} in column "
            f"{self._ids[i]!r}."
        )


class PedigreeKinship(Kinship):
    """K = T D T' of a pedigree's living animals, with no N x N array."""

    def __init__(self, pedigree: Pedigree) -> None:
        self.pedigree = pedigree
        self.size = len(pedigree.living)
        self._core: _core.Columns | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return PedigreeKinship, (self.pedigree,)

    def prepare(self, run_control: RunControl) -> None:
        self._columns(run_control)

    @property
    def core(self) -> _core.Columns:
        return self._core or self._columns(RunControl())

    def _columns(self, run_control: RunControl) -> _core.Columns:
        if self._core is None:
            self._core = run_control.complete(
                lambda control: _core.Columns(self.pedigree.core, control),
                "Inbreeding",
                steps=len(self.pedigree),
                small=len(self.pedigree) < 2000,
            )
        return self._core

    @cached_property
    def variance(self) -> Floats:
        """D: per node of the pedigree, what Mendelian sampling adds to its self-kinship."""
        return self.core.variance[:-1]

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
        return first[inverse], self.diagonal - childless * self.variance[node]
