"""Two underestimators for any symmetric matrix. Only the animals in `among` can be chosen."""

from collections.abc import Callable

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit.population.kinship.base import Kinship
from kinsplit.solvers.bounds.underestimator import Minorant, Response

_CHUNK = 1 << 16  # entries copied at a time
_LARGEST_BLOCK = 2048  # rows: beyond this, a copy and its eigenvalues cost too much
_EIGENVALUE_SECONDS = 6e-10  # per row cubed, with room for a slow or busy core


class GilmoreLawlerUnderestimator:
    """A chosen animal's companions are at best those least related to it (Gilmore and Lawler).

    It has nothing to tune. `companions` are the numbers of them that it should be sharp for.
    """

    def __init__(
        self,
        kinship: Kinship,
        among: Ints,
        companions: list[int],
        in_time: Callable[[], bool],
    ) -> None:
        self._diagonal = kinship.diagonal
        most = max(1, min(max(companions), len(among) - 1))
        doubling = 2 ** np.arange(most.bit_length())
        self._counts = np.unique(np.clip([*companions, *doubling], 1, most))
        self._least_mean = np.zeros((len(self._counts), kinship.size))  # [count, animal]
        step = max(1, _CHUNK // kinship.size)
        for start in range(0, len(among) if len(among) > 1 else 0, step):
            rows = among[start : start + step]
            block = kinship.rows(rows)
            block[np.arange(len(rows)), rows] = np.inf
            if len(among) < kinship.size:
                block = block.take(among, axis=1)
            if start == 0 or in_time():
                block.sort(axis=1)  # faster than a partition where most entries tie
                sums = block[:, :most].cumsum(axis=1, dtype=np.float64)
                self._least_mean[:, rows] = (sums[:, self._counts - 1] / self._counts).T
            else:
                self._least_mean[:, rows] = block.min(axis=1)

    def plain_dual(self) -> Floats:
        return np.empty(0)

    def minorant(self, dual: Floats) -> Minorant:
        return self._costs

    def response(
        self, share: Floats, total: float, near: Floats, dual: Floats, sharpness: float
    ) -> Response:
        cost, _ = self._costs(share, total)
        return lambda chosen: (float(cost @ chosen), dual)

    def _costs(self, share: Floats, total: float) -> tuple[Floats, float]:
        # The companions' weight is spread at least as thinly as over this many of them.
        spread = total / share.max() - 1 + 1e-9
        least_mean = self._least_mean[np.searchsorted(self._counts[1:], spread, side="right")]
        return share * (share * self._diagonal + (total - share) * least_mean), 0.0


class TangentUnderestimator:
    """K = P + shift I + r1' + 1r' - m11', where P has rows that sum to 0 and is convex.

    So z'Pz >= 2 t'Pz - t'Pt for any t. The dual is t.
    """

    @staticmethod
    def affordable(size: int, seconds: float) -> bool:
        return 1 < size <= _LARGEST_BLOCK and _EIGENVALUE_SECONDS * size**3 < seconds

    def __init__(self, kinship: Kinship, among: Ints) -> None:
        self._among, size = among, len(among)
        block = kinship.block(among, among)
        means = block.mean(axis=1)
        block -= means
        block -= (means - means.mean())[:, None]
        # Centring leaves an eigenvalue of 0 for the vector of ones: lift it out of the way.
        lift = 2 * kinship.largest
        block += lift / size
        rounding = 1e-15 * size * (float(np.linalg.norm(block)) + kinship.largest)
        self._shift = float(np.linalg.eigvalsh(block)[0]) - rounding
        block += (self._shift - lift) / size
        block[np.diag_indices(size)] -= self._shift
        self._convex, self._means = block, means - self._shift / size

    def plain_dual(self) -> Floats:
        return np.zeros(len(self._among))

    def minorant(self, dual: Floats) -> Minorant:
        slope = self._convex @ dual

        def costs(share: Floats, total: float) -> tuple[Floats, float]:
            own, cost = share[self._among], np.zeros(len(share))
            cost[self._among] = own * (self._shift * own + 2 * (slope + total * self._means))
            return cost, -float(slope @ dual + total**2 * self._means.mean())

        return costs

    def response(
        self, share: Floats, total: float, near: Floats, dual: Floats, sharpness: float
    ) -> Response:
        cost, constant = self.minorant(self.plain_dual())(share, total)

        def respond(chosen: Floats) -> tuple[float, Floats]:
            weights = (share * chosen)[self._among]
            return float(weights @ self._convex @ weights + cost @ chosen + constant), weights

        return respond
