"""Fitting a matrix of low rank that lies just under K. No bound rests on how well it fits.

The loss is that of a quantile regression: an entry of K that is below the fit pulls with its whole
distance, and one that is above, as a close relative's is, pulls with no more than a cap. The cap
shrinks from round to round. Rows are read a few at a time, so K is never copied.
"""

import math
from collections.abc import Callable, Iterator
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.run_control import Deadline
from kinsplit.population.kinship.base import Kinship

Singles = NDArray[np.float32]

ROWS_AT_ONCE = 128  # fewer would slow the matrix products
_HIGHEST_RANK = 256
_ROWS_PER_RANK = 4  # the least that a round reads
_ROUNDS = 20
_FIRST_CAP, _LAST_CAP = 0.4, 0.012  # of the first fit's root mean square error
_MOMENTUM, _STEP = 0.8, 0.7
_STRONGEST_DIAGONAL = 30.0
_PRODUCTS_PER_SECOND = 1e10  # of one entry with another, with room for a slow or busy core


def affordable_rank(size: int, seconds: float) -> int:
    """The rank that leaves time for every round, and for one pass over all the rows after them."""
    products = _PRODUCTS_PER_SECOND * seconds / size
    for_rounds = (products / (2 * _ROUNDS * _ROWS_PER_RANK)) ** 0.5
    return int(min(_HIGHEST_RANK, size / _ROWS_PER_RANK, for_rounds, products / size / 2))


def fit_under(
    kinship: Kinship,
    among: Ints,
    rank: int,
    chosen: int,
    seconds_left: Callable[[], float],
) -> Floats:
    """L, such that LL' is a little below K plus a constant, among these animals.

    It suits groups of `chosen` animals. With little time, each round reads a sample of the rows.
    """
    size = len(among)
    order = np.random.RandomState(0).permutation(size)

    def read(rows: Ints) -> Singles:
        """On a scale that suits single precision, and raised so that no entry is negative."""
        block = kinship.rows(among[rows])
        block = block if size == kinship.size else block.take(among, axis=1)
        block /= kinship.largest
        single = block.astype(np.float32, copy=False)
        single += 1
        return single

    def chunks(rows: Ints) -> Iterator[Ints]:
        return (rows[start : start + ROWS_AT_ONCE] for start in range(0, len(rows), ROWS_AT_ONCE))

    factor = previous = _nystrom(read, list(chunks(order[: _ROWS_PER_RANK * rank])), rank)

    def residual(rows: Ints, fit: Singles) -> Singles:
        block = read(rows)
        block -= fit[rows] @ fit.T
        block[np.arange(len(rows)), rows] = 0
        return block

    error = float(residual(order[-ROWS_AT_ONCE:], factor).std())
    # What the fit takes from an animal's kinship with itself is lost to the bound.
    diagonal_weight = min(size / chosen, _STRONGEST_DIAGONAL)
    in_turn = cycle(chunks(order))
    for done, cap in enumerate(error * np.geomspace(_FIRST_CAP, _LAST_CAP, _ROUNDS)):
        deadline = Deadline().within(seconds_left() / (_ROUNDS - done))
        ahead = factor + _MOMENTUM * (factor - previous)
        pull, gram = np.zeros_like(ahead), np.zeros((ahead.shape[1],) * 2)
        seen = 0
        while seen < size and (seen < _ROWS_PER_RANK * rank or deadline.remaining):
            if not seconds_left():
                return factor.astype(np.float64) * math.sqrt(kinship.largest)
            rows = next(in_turn)
            block = residual(rows, ahead)
            pull += np.minimum(block, float(cap), out=block).T @ ahead[rows]
            gram += ahead[rows].T @ ahead[rows]
            seen += len(rows)
        pull -= float(diagonal_weight * cap * seen / size) * ahead
        gram[np.diag_indices(len(gram))] += 1e-6 * np.trace(gram) + 1e-30
        previous, factor = factor, ahead + pull @ (_STEP * np.linalg.inv(gram)).astype(np.float32)
    return factor.astype(np.float64) * math.sqrt(kinship.largest)


def _nystrom(read: Callable[[Ints], Singles], chunks: list[Ints], rank: int) -> Singles:
    """The leading eigenvectors of a sample's block, extended to everyone."""
    sample = np.concatenate(chunks)
    values, vectors = np.linalg.eigh(np.vstack([read(rows)[:, sample] for rows in chunks]))
    kept = np.flatnonzero(values > 1e-6 * len(sample))[-rank:]
    weights = vectors[:, kept] / np.sqrt(values[kept])
    parts = np.split(weights, np.cumsum([len(rows) for rows in chunks[:-1]], dtype=np.intp))
    factor: Singles = read(chunks[0]).T @ parts[0]
    for rows, part in zip(chunks[1:], parts[1:], strict=True):
        factor += read(rows).T @ part
    return factor
