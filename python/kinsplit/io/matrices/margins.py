"""Rows and columns beside a matrix that are no animal's: means, totals and facts such as sex."""

import re
from collections.abc import Sequence

import numpy as np

from kinsplit._util.arrays import Floats
from kinsplit._util.text import listing
from kinsplit.io.columns import ANIMAL_ROLES, ROLES, plain_name
from kinsplit.io.matrices.matrix import Matrix, Square, require_room
from kinsplit.io.reading import Reading

_SUMMARY = re.compile(
    r"(row|col|column|grand|overall)?(means?|average|avg|median|totals?|sums?|mittelwert|moyenne)"
    r"(kinship|relatedness|relationship|coancestry)?|mk|kv|inbreeding|rank|mkrank|std|stdev"
)
_FACTS = frozenset(name for role in ANIMAL_ROLES for name in ROLES[role]) | {"name"}
_ROUNDING = 0.0006  # of a mean that is printed to three decimals
_LIKE = (0.8, 2.05)  # times the typical diagonal; inbreeding can double it


def names_a_summary(label: str) -> bool:
    return _SUMMARY.fullmatch(plain_name(label)) is not None


def names_a_fact(label: str) -> bool:
    return names_a_summary(label) or plain_name(label) in _FACTS


def is_summary(line: Floats, rows: Sequence[Floats] | Square) -> bool:
    """Whether each number is the mean or the sum of its row, with or without the diagonal."""
    if len(line) < 3 or any(len(row) != len(line) for row in rows) or len(rows) != len(line):
        return False
    if np.abs(line).max() <= _ROUNDING:  # an unrelated animal among unrelated animals
        return False
    sums = np.array([np.nansum(row) for row in rows])
    off = sums - np.nan_to_num([row[place] for place, row in enumerate(rows)])
    size = len(line)
    return any(
        np.allclose(line, expected, rtol=0, atol=_ROUNDING)
        for expected in (sums / size, sums, off / (size - 1), off)
    )


def tell_of_margins(labels: Sequence[str], reading: Reading) -> None:
    names = listing(repr(label) if label else "a line with no label" for label in labels)
    reading.notice(f"passed over {names} beside the matrix, as no animal")


def without_margins(matrix: Matrix, reading: Reading) -> Matrix:
    """Drop any summary that has both a row and a column, and so looks like an animal."""
    values, ids = matrix.values, matrix.ids
    size = len(values)
    diagonal = values.diagonal()
    stated = diagonal[~np.isnan(diagonal)]
    # An animal may be called Mean, or be the mean of its parents, but its diagonal gives it away.
    typical = np.median(stated) if 2 * len(stated) > size else np.nan
    odd = ~((diagonal >= _LIKE[0] * typical) & (diagonal <= _LIKE[1] * typical))
    margins = [row for row in np.flatnonzero(odd).tolist() if ids and names_a_summary(ids[row])]
    rest = np.delete(np.arange(size), margins)
    if len(rest) and not np.isnan(typical) and odd[rest[[0, -1]]].any():
        for edge, others in ((rest[-1], rest[:-1]), (rest[0], rest[1:])):
            if not len(others) or others[-1] - others[0] >= len(others):
                continue
            inner = slice(others[0], others[-1] + 1)
            line, corner = values[edge, inner].astype(float), diagonal[edge]
            sums_up = np.isclose(corner, [line.mean(), line.sum()], atol=_ROUNDING).any()
            if (np.isnan(corner) or sums_up) and is_summary(line, values[inner, inner]):
                margins.append(int(edge))
    if not margins or len(margins) == size:
        return matrix
    tell_of_margins([ids[row] if ids else "" for row in sorted(margins)], reading)
    kept = np.delete(np.arange(size), margins)
    require_room(len(kept), reading)
    return Matrix(values[np.ix_(kept, kept)], [ids[row] for row in kept] if ids else None)
