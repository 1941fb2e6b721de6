"""A diagonal that can be taken from a symmetric matrix and leave it positive semidefinite."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from kinsplit._util.arrays import Floats

_POWER_STEPS = 30


def diagonal_shift(matrix: Floats, in_time: Callable[[], bool]) -> Floats:
    """For a matrix whose entries are at most a few units. Any of the diagonal may be negative.

    Each animal gives up the same part of the variance that the others do not explain, which is one
    over its entry in the inverse. Only the last Cholesky factor matters to validity. It raises
    TimeoutError if time is up before that.
    """
    from scipy.linalg import blas, lapack  # slow to load

    size = len(matrix)

    def cholesky(shift: Floats | float, dtype: type) -> Floats | None:
        if not in_time():
            raise TimeoutError
        shifted: Floats = matrix.T.astype(dtype)  # in Fortran's order
        shifted[np.diag_indices(size)] -= shift
        potrf: Any = lapack.spotrf if dtype is np.float32 else lapack.dpotrf
        factor, failure = potrf(shifted, overwrite_a=True, clean=False)
        return None if failure else factor

    base = -0.01
    while (factor := cholesky(base, np.float32)) is None:
        base *= 4
    inverse = lapack.spotri(factor, overwrite_c=True)[0]
    spread: Floats = inverse.diagonal().astype(np.float64) ** -0.5

    # The most is one over the greatest eigenvalue of the inverse, scaled to a unit diagonal.
    vector, greatest = np.random.RandomState(0).normal(size=size), 1.0
    for _ in range(_POWER_STEPS):
        vector = spread * blas.ssymv(1, inverse, spread * vector / np.linalg.norm(vector))
        greatest = float(np.linalg.norm(vector))
    del factor, inverse

    margin = 0.02
    while cholesky(shift := base + (1 - margin) / greatest * spread**2, np.float64) is None:
        margin *= 3
    # A factor that is completed in floating point is the exact factor of a matrix this near.
    trace = float(np.abs(matrix.diagonal()).sum() + np.abs(shift).sum())
    return shift - 4 * (size + 1) * math.ulp(1.0) * trace
