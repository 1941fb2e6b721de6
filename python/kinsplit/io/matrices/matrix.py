"""What the readers of kinship matrices share, and the way from their values to kinship."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from kinsplit._util.arrays import Floats
from kinsplit._util.memory import require_memory
from kinsplit._util.text import count
from kinsplit.io.reading import Reading
from kinsplit.io.tables.numbers import MISSING, parse_number
from kinsplit.io.tables.sheet import Sheet
from kinsplit.population.studbook.wording import option

Square = NDArray[np.floating[Any]]

_ADVICE = "Keep fewer animals, or read their pedigree, which needs no matrix."
_SELF_KINSHIP = (0.3, 0.75)  # a typical diagonal outside this range is not plainly kinship
_NEAR_ONE = 0.9
_LARGEST = 10  # marker estimates can pass 1, but not by this much
_STRIP = 256  # rows worked on at a time, so that nothing the size of the matrix is added


@dataclass
class Matrix:
    values: Square  # NaN where the file has none
    ids: list[str] | None
    scale: str | None = None  # where the format or a column's name says it


def require_room(size: int, reading: Reading, bytes_per_value: int = 8) -> None:
    what = f"The matrix of {size:,} by {size:,} animals in {reading.name}"
    require_memory(bytes_per_value * size**2, what, _ADVICE)


def empty_matrix(size: int, reading: Reading, dtype: DTypeLike = np.float64) -> Square:
    require_room(size, reading, np.dtype(dtype).itemsize)
    values: Square = np.full((size, size), np.nan, dtype)
    return values


def read_value(cell: str) -> float | None:
    """NaN for a cell with no value. No kinship reaches 1000, so a comma is a decimal mark."""
    if cell.casefold() in MISSING:
        return np.nan
    if cell.endswith("%"):
        percent = read_value(cell.rstrip("% "))
        return None if percent is None else percent / 100
    return parse_number(cell.replace(",", "."), ".")


def read_values(cells: list[str], line: int, sheet: Sheet, reading: Reading) -> Floats:
    try:
        return np.array([cell.replace(",", ".") or "nan" for cell in cells], np.float64)
    except ValueError:
        values = list(map(read_value, cells))
    if None in values:
        raise reading.error(
            f"{cells[values.index(None)][:40]!r} on {sheet.unit} {line} is not a number"
        )
    return np.array(values, np.float64)


def mirror_lower(values: Square) -> None:
    for start in range(0, len(values), _STRIP):
        end = start + _STRIP
        corner = values[start:end, start:end]
        corner[:] = np.where(np.tri(len(corner), dtype=bool), corner, corner.T)
        values[start:end, end:] = values[end:, start:end].T


def to_kinship(matrix: Matrix, reading: Reading) -> Square:
    """Complete the matrix and bring it to the kinship scale, in place where it can be."""
    values = matrix.values
    size = len(values)
    scale = _scale(matrix, reading)
    reading.facts["scale"] = "kinship" if scale == "kinship" else "relationship, halved"
    gaps = any(np.isnan(values[start : start + _STRIP]).any() for start in range(0, size, _STRIP))
    lower, upper = _only_triangle(values)
    if (gaps or lower or upper or scale != "kinship") and not values.flags.writeable:
        require_room(size, reading, values.itemsize)
        values = np.array(values)
    if lower or upper:
        reading.notice(
            f"all values {'above' if lower else 'below'} the diagonal are 0, so those "
            f"{'below' if lower else 'above'} it stand for both"
        )
        mirror_lower(values if lower else values.T)
    if gaps:
        _fill_gaps(values, matrix.ids, 0.5 if scale == "kinship" else 1.0, reading)
    if scale != "kinship":
        values /= 2
    row, column = np.unravel_index(
        np.argmax(values) if values.max() > -values.min() else np.argmin(values), values.shape
    )
    if abs(values[row, column]) > _LARGEST:
        names = matrix.ids or range(size)
        raise reading.error(
            f"{values[row, column]:g}, for {names[row]} and {names[column]}, cannot be a kinship"
        )
    return values


def _only_triangle(values: Square) -> tuple[bool, bool]:
    """Whether there are zeros throughout above the diagonal but not below it, and the reverse."""
    rows = range(len(values))
    above = any(values[row, row + 1 :].any() for row in rows)
    below = any(values[row, :row].any() for row in rows)
    if above == below:
        return False, False
    filled = (values[row, :row] if below else values[row, row + 1 :] for row in rows)
    if not any(np.nan_to_num(part).any() for part in filled):
        return False, False  # it is the other triangle that is blank, and these zeros are real
    return below, above


def _scale(matrix: Matrix, reading: Reading) -> str:
    diagonal = matrix.values.diagonal()
    diagonal = diagonal[~np.isnan(diagonal)]
    typical = float(np.median(diagonal)) if len(diagonal) else None
    if reading.options.scale:
        if typical is not None and typical < _SELF_KINSHIP[0]:
            reading.notice(
                f"the diagonal is about {typical:.2g}, and a self-kinship is 0.5 or more"
            )
        return reading.options.scale
    advice = (
        f"give {option('scale', 'relationship')} if the values are twice kinship, or else kinship"
    )
    if matrix.scale == "relationship":
        return matrix.scale
    if typical is None:
        if matrix.scale is None:
            raise reading.error(f"with no diagonal, the scale cannot be told; {advice}")
    elif typical < _SELF_KINSHIP[0]:
        raise reading.error(
            f"the diagonal is about {typical:.2g}, and a self-kinship is 0.5 or more. If these are "
            "distances they cannot be used; if the diagonal is a placeholder, leave it empty; if "
            f"it is meant, {advice}"
        )
    elif typical >= (_NEAR_ONE if matrix.scale else _SELF_KINSHIP[1]):
        raise reading.error(f"the diagonal is about {typical:.2g}, where kinship has 0.5; {advice}")
    return "kinship"


def _fill_gaps(values: Square, ids: list[str] | None, itself: float, reading: Reading) -> None:
    size = len(values)
    names = ids or range(size)
    unstated = np.flatnonzero(np.isnan(values.diagonal()))
    if len(unstated):
        values[unstated, unstated] = itself
        reading.notice(
            f"no self-kinship is given for {count(len(unstated), 'animal')}, so it is taken as "
            "0.5, that of an animal that is not inbred"
        )
    fill = reading.options.fill
    absent, example = 0, ""
    for row in range(size):
        gaps = np.flatnonzero(np.isnan(values[row]))
        values[row, gaps] = values[gaps, row]
        gaps = gaps[np.isnan(values[row, gaps]) & (gaps > row)]
        if len(gaps):
            absent += len(gaps)
            example = example or f"{names[row]} and {names[gaps[0]]}"
            values[row, gaps] = values[gaps, row] = fill or 0
    if absent:
        what = f"{absent:,} of the {size * (size - 1) // 2:,} pairs, such as {example}"
        if fill is None:
            raise reading.error(
                f"there is no value for {what}. An absent pair need not be unrelated: write the "
                f"file again with no filter, or give a value for them, as in {option('fill', 0)}"
            )
        reading.notice(f"the fill value {fill:g} stands for {what}")
