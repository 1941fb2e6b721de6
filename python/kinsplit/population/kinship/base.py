"""What the solvers need to know of the kinship matrix K, wherever it comes from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinsplit import _core
from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.memory import require_memory
from kinsplit._util.run_control import RunControl
from kinsplit.errors import InputError
from kinsplit.population.pedigree import Pedigree

SMALL_WORK = 300_000  # entries that take less time than starting threads
_MOST_FOR_EIGENVALUES = 2000
CHANGED = (
    "K has been edited since it was given to kinsplit, which reads a matrix of this size where it "
    "lies. Undo the edit, or start again from the new K. To keep both, give kinsplit K.copy()."
)


@dataclass(frozen=True, eq=False)
class PedigreeFactors:
    """K = T D T', where T passes genes down the pedigree and has no negative entry."""

    pedigree: Pedigree
    variance: Floats  # D: per node, what Mendelian sampling adds to its self-kinship


class Kinship(ABC):
    """A symmetric matrix K.

    Proofs rest on the facts that this class gives. Its own answers hold for any symmetric matrix,
    so a subclass overrides one only with what is true of every K that it can stand for.
    """

    size: int
    precision = 0.0  # the share of itself by which an entry may have been rounded, as float32 does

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
        """Per animal, a label shared by the animals interchangeable with it, and its kinship with
        any one of them. Their rows are equal but for each other, as childless full sibs' are."""

    @property
    def factors(self) -> PedigreeFactors | None:
        """The pedigree that gives exactly this K, if there is one."""
        return None

    @property
    def stored(self) -> NDArray[Any] | None:
        """K itself, where it lies in memory or in a mapped file."""
        return None

    @property
    def is_nonnegative(self) -> bool:
        """True only if it is known, without a pass over K, that no entry is negative."""
        return False

    def entry_lower_bound(self) -> float:
        """A number that no entry is below."""
        return 0.0 if self.is_nonnegative else -self.largest

    def convex_slack(self, animals: Ints) -> Floats | None:
        """A diagonal that leaves K convex among these animals when taken from it, if in reach."""
        if len(animals) > _MOST_FOR_EIGENVALUES:
            return None
        from scipy import linalg  # slow to load

        slack = self.diagonal - self.interchangeable[1]
        rest = self.block(animals, animals) - np.diag(slack[animals])
        least = float(linalg.eigvalsh(rest, subset_by_index=(0, 0))[0])
        return slack + least - 1e-12 * len(animals) * self.largest

    def prepare(self, run_control: RunControl) -> None:  # noqa: B027 (most need no preparation)
        """Do any slow first work now, on the caller's threads and progress bar."""

    def has_changed(self) -> bool:
        """Whether K's owner has edited it since it was given. This may take a pass over K."""
        return False

    def require_unchanged(self) -> None:
        if self.has_changed():
            raise InputError(CHANGED)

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
            small=len(rows) * self.size < SMALL_WORK,
        )

    def rows(self, animals: Ints) -> NDArray[Any]:
        """A copy of whole rows, as float32 or float64."""
        return self.block(animals, np.arange(self.size))

    def dense(self, run_control: RunControl | None = None) -> Floats:
        everyone = np.arange(self.size)
        return self.block(everyone, everyone, run_control)
