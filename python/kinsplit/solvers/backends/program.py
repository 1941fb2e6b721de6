"""What goes to a general solver, and what comes back.

Such a solver keeps a row only to within a tolerance, in either direction. So rows are given to it a
little wide, which makes its "infeasible" and its bounds safe, and every answer is checked.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from kinsplit._util.arrays import Floats, Ints, Mask

MARGIN = 2e-6  # of a row's largest amount: just beyond the solvers' tolerances
_MOST_DECIMALS = 6
_EXACT_UP_TO = 1000  # whole amounts up to this need no margin


@dataclass(frozen=True, eq=False)
class Constraints:
    """low <= Ax <= high."""

    A: sparse.csr_array
    low: Floats
    high: Floats

    @classmethod
    def at_most(cls, A: sparse.csr_array, high: ArrayLike) -> Self:
        return cls(A, np.full(A.shape[0], -math.inf), np.zeros(A.shape[0]) + np.asarray(high))

    @classmethod
    def on_sums(cls, sets: list[Ints], high: int, width: int) -> Self:
        """At most `high` of each set of variables are 1."""
        columns = np.concatenate([np.empty(0, np.intp), *sets])
        starts = np.cumsum([0, *map(len, sets)])
        A = sparse.csr_array((np.ones(len(columns)), columns, starts), (len(sets), width))
        return cls.at_most(A, high)

    @classmethod
    def stack(cls, parts: Iterable[Self]) -> Self:
        blocks, low, high = zip(*((part.A, part.low, part.high) for part in parts), strict=True)
        A = sparse.csr_array(sparse.vstack(blocks, format="csr"))
        return cls(A, np.concatenate(low), np.concatenate(high))

    def hold(self, x: Floats) -> bool:
        totals = self.A @ x
        return bool(((self.low <= totals) & (totals <= self.high)).all())

    def among(self, columns: Ints) -> Self:
        """The rows, with all other variables at 0."""
        return type(self)(self.A[:, columns], self.low, self.high)

    def conditioned(self) -> Self:
        """Rows for whole x, in small whole numbers, or else scaled to 1 and widened."""
        A, low, high = self.A.astype(np.float64), self.low.copy(), self.high.copy()
        row_of = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))
        for row in np.unique(row_of[np.abs(A.data) != 1]):
            amounts = A.data[A.indptr[row] : A.indptr[row + 1]]
            if not amounts.any():
                continue
            if step := _common_step(amounts):
                amounts[:] = np.round(amounts / step)
                ends = np.array([-low[row], high[row]]) / step
                low[row], high[row] = np.floor(ends + 1e-12 * np.abs(ends) + 1e-9) * [-1, 1]
            if (largest := np.abs(amounts).max()) > _EXACT_UP_TO or not step:
                amounts /= largest
                if low[row] <= high[row]:
                    low[row], high[row] = low[row] / largest - MARGIN, high[row] / largest + MARGIN
        return type(self)(A, low, high)


def _common_step(amounts: Floats) -> float:
    """The largest decimal of which all are multiples, as 0.05 is for prices; 0 if there is none."""
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = amounts * 10**decimals
        whole = np.round(scaled)
        if np.abs(whole).max() < 1e12 and np.allclose(scaled, whole, rtol=1e-14, atol=0):
            return float(np.gcd.reduce(whole.astype(np.int64)) / 10**decimals)
    return 0.0


@dataclass(frozen=True, eq=False)
class Square:
    """The sum of the squares of root @ x is at most x[ceiling]."""

    root: sparse.csr_array
    ceiling: int


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost'x under the rows, with x from 0 to 1 where `binary` and free elsewhere."""

    cost: Floats
    rows: Constraints
    binary: Mask
    squares: tuple[Square, ...] = ()
    start: Floats | None = None  # an x to begin from


@dataclass(frozen=True, eq=False)
class Answer:
    """The best x found, and a lower bound on the cost: infinite if there is no x at all."""

    x: Floats | None = None
    bound: float = -math.inf
    finished: bool = False


INFEASIBLE = Answer(None, math.inf, True)

# Hears of each better x or bound while a solver runs, and returns True to stop it.
Listener = Callable[[Answer], bool]
