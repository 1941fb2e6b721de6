"""Moving the diagonal that is taken from K to the animals where a bound gains most by it."""

import numpy as np

from kinsplit._util.arrays import Floats

_FLOOR = 0.3  # of the mean slope, for every animal, so that none is given up altogether
_MEMORY = 0.7  # the part of the slopes that is kept from earlier steps
_FIRST_PULL, _MOST_PULL = 20.0, 300.0  # of the slopes, against the barrier
_CLEARANCE = 1.3  # a step stops this far short of where the matrix would no longer be convex


class DiagonalAscent:
    """Newton steps on slopes'D + log det(matrix - D), from a `shift` that leaves it convex.

    The matrix's entries are at most 1. Only the Cholesky factor of each result matters to validity.
    """

    def __init__(self, matrix: Floats, shift: Floats) -> None:
        self._matrix, self._shift = matrix, shift - 0.1 * np.abs(shift) - 0.04
        self._slopes: Floats | None = None
        self._pull = _FIRST_PULL

    def step(self, slopes: Floats) -> Floats:
        """The next shift. Raises LinAlgError where rounding has left no way on."""
        from scipy import linalg  # slow to load

        slopes = slopes / (slopes.mean() or 1.0)
        if self._slopes is not None:
            slopes = _MEMORY * self._slopes + (1 - _MEMORY) * slopes
        self._slopes = slopes
        inverse = linalg.inv(self._matrix - np.diag(self._shift))
        gradient = self._pull * (slopes + _FLOOR) - inverse.diagonal()
        direction = linalg.cho_solve(linalg.cho_factor(inverse * inverse), gradient)
        direction *= min(1.0, 3 / max(float(direction @ gradient), 1.0) ** 0.25)
        while linalg.lapack.dpotrf(self._matrix - np.diag(self._shift + _CLEARANCE * direction))[1]:
            if not np.abs(direction := direction / 2).max() > 1e-9:
                raise np.linalg.LinAlgError
        self._shift, self._pull = self._shift + direction, min(1.5 * self._pull, _MOST_PULL)

        # A factor that is completed in floating point is the exact factor of a matrix this near.
        linalg.cholesky(self._matrix - np.diag(self._shift))
        trace = len(slopes) + float(np.abs(self._shift).sum())
        return self._shift - 4 * (len(slopes) + 1) * float(np.finfo(np.float64).eps) * trace
