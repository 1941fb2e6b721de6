"""Underestimators for any symmetric matrix. Only the animals in `among` can be chosen."""

from collections.abc import Callable

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.memory import available_memory
from kinsplit.population.kinship.base import Kinship
from kinsplit.solvers.bounds.diagonal_shift import diagonal_shift
from kinsplit.solvers.bounds.low_rank_fit import ROWS_AT_ONCE
from kinsplit.solvers.bounds.underestimator import Minorant, Response

_CHUNK = 1 << 16  # entries copied at a time
_LARGEST_BLOCK = 4096  # rows: beyond this, two copies take too much memory
_SHIFT_SECONDS = 8e-11  # per row cubed, with room for a slow or busy core
_EPSILON = float(np.finfo(np.float64).eps)


class GilmoreLawlerUnderestimator:
    """A chosen animal's companions are at best those least related to it (Gilmore and Lawler).

    It has nothing to tune. `companions` are the numbers of them that it should be sharp for. Given
    a `factor` L, with a row for each of `among`, it is an underestimator of K - LL' and not of K.
    """

    def __init__(
        self,
        kinship: Kinship,
        among: Ints,
        companions: list[int],
        in_time: Callable[[], bool],
        factor: Floats | None = None,
    ) -> None:
        self._diagonal = kinship.diagonal.copy()
        most = max(1, min(max(companions), len(among) - 1))
        doubling = 2 ** np.arange(most.bit_length())
        self._counts = np.unique(np.clip([*companions, *doubling], 1, most))
        self._least_mean = np.zeros((len(self._counts), kinship.size))  # [count, animal]
        step, largest, rounding = max(1, _CHUNK // kinship.size), kinship.largest, 0.0
        if factor is not None:
            squares = np.einsum("ij,ij->i", factor, factor)
            step, largest = max(step, ROWS_AT_ONCE), largest + float(squares.max())
            rounding = 4 * (factor.shape[1] + most + 4) * _EPSILON * largest
            self._diagonal[among] -= squares + rounding
        for start in range(0, len(among) if len(among) > 1 else 0, step):
            rows, hurried = among[start : start + step], start > 0 and not in_time()
            if hurried and factor is not None:
                self._least_mean[:, among[start:]] = -largest
                break
            block = kinship.rows(rows)
            block[np.arange(len(rows)), rows] = np.inf
            if len(among) < kinship.size:
                block = block.take(among, axis=1)
            if factor is not None:
                block = block - factor[start : start + step] @ factor.T
            if hurried:
                self._least_mean[:, rows] = block.min(axis=1)
                continue
            if factor is not None:
                block.partition(most - 1, axis=1)
                block = block[:, :most]
            block.sort(axis=1)  # faster than a partition where most entries tie
            sums = block[:, :most].cumsum(axis=1, dtype=np.float64)
            self._least_mean[:, rows] = (sums[:, self._counts - 1] / self._counts).T
        self._least_mean -= rounding

    def plain_dual(self) -> Floats:
        return np.empty(0)

    def minorant(self, dual: Floats) -> Minorant:
        return self.costs

    def response(
        self, share: Floats, total: float, near: Floats, dual: Floats, sharpness: float
    ) -> Response:
        cost, _ = self.costs(share, total)
        return lambda chosen: (float(cost @ chosen), dual)

    def costs(self, share: Floats, total: float) -> tuple[Floats, float]:
        # The companions' weight is spread at least as thinly as over this many of them.
        spread = total / share.max() - 1 + 1e-9
        least_mean = self._least_mean[np.searchsorted(self._counts[1:], spread, side="right")]
        return share * (share * self._diagonal + (total - share) * least_mean), 0.0


class TangentUnderestimator:
    """K = P + r1' + 1r' - m11' + R, where P has rows that sum to 0 and is convex.

    So z'Pz >= 2 t'Pz - t'Pt for any t. The dual is t. `times` multiplies by P, r is `means`, m is
    their mean, and `rest` is an underestimator of z'Rz.
    """

    def __init__(
        self, among: Ints, times: Callable[[Floats], Floats], means: Floats, rest: Minorant
    ) -> None:
        self._among, self._times, self._means, self._rest = among, times, means, rest

    def plain_dual(self) -> Floats:
        return np.zeros(len(self._among))

    def minorant(self, dual: Floats) -> Minorant:
        slope = self._times(dual)

        def costs(share: Floats, total: float) -> tuple[Floats, float]:
            cost, constant = self._rest(share, total)
            cost[self._among] += 2 * share[self._among] * (slope + total * self._means)
            return cost, constant - float(slope @ dual + total**2 * self._means.mean())

        return costs

    def response(
        self, share: Floats, total: float, near: Floats, dual: Floats, sharpness: float
    ) -> Response:
        cost, constant = self.minorant(self.plain_dual())(share, total)

        def respond(chosen: Floats) -> tuple[float, Floats]:
            weights = (share * chosen)[self._among]
            return float(weights @ self._times(weights) + cost @ chosen + constant), weights

        return respond


def low_rank_underestimator(
    kinship: Kinship,
    among: Ints,
    companions: list[int],
    in_time: Callable[[], bool],
    factor: Floats,
) -> TangentUnderestimator:
    """Tangents to LL', for any `factor` L, and the least entries of each row for the rest of K."""
    rest = GilmoreLawlerUnderestimator(kinship, among, companions, in_time, factor)
    middle = factor.mean(axis=0)
    centred = factor - middle
    return TangentUnderestimator(
        among, lambda z: centred @ (z @ centred), factor @ middle, rest.costs
    )


def shift_is_affordable(size: int, seconds: float) -> bool:
    if not 1 < size <= _LARGEST_BLOCK or _SHIFT_SECONDS * size**3 >= seconds:
        return False
    return size**2 <= _CHUNK or 3 * 8 * size**2 < available_memory()


def shifted_underestimator(
    kinship: Kinship, among: Ints, in_time: Callable[[], bool]
) -> TangentUnderestimator:
    """Tangents to all of K but a diagonal, which is linear in the choice of animals."""
    size, unit = len(among), kinship.largest or 1.0
    block = kinship.block(among, among)
    block /= unit
    means = _centre(block)
    # Centring leaves an eigenvalue of 0 for the vector of ones: lift it out of the way.
    block += 2 / size
    shift = diagonal_shift(block, in_time) - 100 * size * _EPSILON  # for the rounding in centring
    block[np.diag_indices(size)] -= shift
    _centre(block)
    block *= unit
    diagonal = np.zeros(kinship.size)
    diagonal[among] = unit * shift
    return TangentUnderestimator(
        among,
        lambda z: block @ z,
        unit * (means - shift / size),
        lambda share, total: (diagonal * share**2, 0.0),
    )


def _centre(block: Floats) -> Floats:
    """Make the rows and columns sum to 0, and return the means that they had."""
    means: Floats = block.mean(axis=1)
    block -= means
    block -= (means - means.mean())[:, None]
    return means
