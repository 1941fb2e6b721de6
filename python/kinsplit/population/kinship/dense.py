"""K as a matrix that the user gave."""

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
from kinsplit.population.kinship.base import SMALL_WORK, Kinship

_ROUNDING = 1e-14  # relative asymmetry that no result can show
_PRINTED = 1e-6  # relative asymmetry that float32 or printing may leave


class DenseKinship(Kinship):
    """A checked float32 or float64 matrix. It is not copied where it can be read as it lies."""

    def __init__(
        self, entries: NDArray[Any], ids: Sequence[str], run_control: RunControl | None = None
    ) -> None:
        self.size = len(entries)
        self._ids = ids
        if entries.dtype.kind == "f" and entries.itemsize < 8:
            self.precision = float(np.finfo(entries.dtype).eps) / 2
        # The transpose of a matrix in Fortran order is in C order, and K is symmetric.
        self.entries = entries.T if entries.flags.f_contiguous else entries
        if self.entries.dtype not in (np.dtype(np.float32), np.dtype(np.float64)):
            require_memory(8 * entries.size, "A float64 copy of K", "Pass K as float32 or float64.")
            self.entries = self.entries.astype(np.float64)
        self.entries = np.require(self.entries, requirements=["C", "A", "E"])
        self._core = _core.DenseKinship(self.entries)
        self._row_sums, self._largest, asymmetry = (run_control or RunControl()).complete(
            self._core.summarise, "Checking K", small=entries.size < SMALL_WORK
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
            self._core = _core.DenseKinship(self.entries)
            self._row_sums = self.entries.sum(axis=1)

    def __reduce__(self) -> tuple[Any, ...]:
        return DenseKinship, (self.entries, self._ids), {"precision": self.precision}

    @property
    def core(self) -> _core.DenseKinship:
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
            "Comparing rows",
            small=self.entries.size < 100 * SMALL_WORK,
        )
        everyone = np.arange(self.size)
        followers = np.flatnonzero(leader != everyone)
        sib_kinship = self.diagonal.copy()
        sib_kinship[leader[followers]] = self.entries[followers, leader[followers]]
        return leader.astype(np.intp), sib_kinship[leader]

    @property
    def stored(self) -> NDArray[Any]:
        return self.entries

    def entry_lower_bound(self) -> float:
        return float(self.entries.min())

    def rows(self, animals: Ints) -> NDArray[Any]:
        return self.entries[animals]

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
