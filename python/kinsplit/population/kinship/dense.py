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
_LARGEST_COPY = 2**23  # bytes; a copy of more would slow a call, and might not fit


class DenseKinship(Kinship):
    """A checked float32 or float64 matrix.

    A small one is copied, so that later edits to it change nothing. A large one is read where it
    lies, and edits to it are noticed.
    """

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
        borrowed = np.may_share_memory(self.entries, entries)
        if borrowed and entries.nbytes <= _LARGEST_COPY and not _is_read_only_file(entries):
            self.entries, borrowed = self.entries.copy(), False
        self._core = _core.DenseKinship(self.entries)
        self._row_sums, self._largest, asymmetry = self._summarise(run_control)
        self._diagonal = self.entries.diagonal().astype(np.float64)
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
            self._row_sums, borrowed = self.entries.sum(axis=1), False
        self._watched = borrowed and _can_be_edited(entries)
        self._asymmetry = asymmetry

    def __reduce__(self) -> tuple[Any, ...]:
        self.require_unchanged()
        return DenseKinship, (self.entries, self._ids), {"precision": self.precision}

    @property
    def core(self) -> _core.DenseKinship:
        return self._core

    @property
    def diagonal(self) -> Floats:
        return self._diagonal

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

    def has_changed(self) -> bool:
        if not self._watched:
            return False
        # An edit might keep every sum, so nothing that is not compared here is kept.
        vars(self).pop("interchangeable", None)
        row_sums, largest, asymmetry = self._summarise(None)
        return not (
            (largest, asymmetry) == (self._largest, self._asymmetry)
            and np.array_equal(row_sums, self._row_sums)
            and np.array_equal(self.entries.diagonal(), self._diagonal)
        )

    def _summarise(self, run_control: RunControl | None) -> tuple[Floats, float, float]:
        return (run_control or RunControl()).complete(
            self._core.summarise, "Checking K", small=self.entries.size < SMALL_WORK
        )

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


def _can_be_edited(array: object) -> bool:
    """Whether the array, or any that it is a view of, is open to writing."""
    return isinstance(array, np.ndarray) and (array.flags.writeable or _can_be_edited(array.base))


def _is_read_only_file(array: object) -> bool:
    if isinstance(array, np.memmap):
        return array.mode == "r"
    return isinstance(array, np.ndarray) and _is_read_only_file(array.base)
