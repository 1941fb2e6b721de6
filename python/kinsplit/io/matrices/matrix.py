"""What the readers of kinship matrices share, and the way from their values to kinship."""

import difflib
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from kinsplit._util.arrays import Floats, Mask
from kinsplit._util.memory import require_memory
from kinsplit._util.text import count, listing
from kinsplit.io.reading import Reading
from kinsplit.io.tables.numbers import MISSING, parse_number
from kinsplit.io.tables.sheet import Sheet
from kinsplit.population.studbook.wording import either, option

Square = NDArray[np.floating[Any]]

_ADVICE = "Keep fewer animals, or read their pedigree, which needs no matrix."
_SELF_KINSHIP = (0.3, 0.75)  # a typical diagonal outside this range is not plainly kinship
_NEAR_ONE = 0.9
_LEAST_RELATIONSHIP = 0.7  # a typical diagonal under this is not plainly twice kinship
_NO_VALUE = MISSING | {"-nan", "-inf", "-nan(ind)", "1.#qnan", "-1.#ind"}
_LARGEST = 10  # marker estimates can pass 1, but not by this much
_STRIP = 256  # rows worked on at a time, so that nothing the size of the matrix is added


@dataclass
class Matrix:
    values: Square  # NaN where the file has none
    ids: list[str] | None
    scale: str | None = None  # where the format or a column's name says it
    unmeasured: Mask | None = None  # animals with no data, where the values alone do not show it
    listed_pairs: bool = False  # whether each pair had its ids typed anew, and might be left out


def require_room(size: int, reading: Reading, bytes_per_value: int = 8) -> None:
    what = f"The matrix of {size:,} by {size:,} animals in {reading.name}"
    require_memory(bytes_per_value * size**2, what, _ADVICE)


def empty_matrix(size: int, reading: Reading, dtype: DTypeLike = np.float64) -> Square:
    require_room(size, reading, np.dtype(dtype).itemsize)
    values: Square = np.full((size, size), np.nan, dtype)
    return values


def read_value(cell: str) -> float | None:
    """NaN for a cell with no value. No kinship reaches 1000, so a comma is a decimal mark."""
    if cell.casefold() in _NO_VALUE:
        return np.nan
    if cell.endswith("%"):
        percent = read_value(cell.rstrip("% "))
        return None if percent is None else percent / 100
    return parse_number(cell.replace(",", "."), ".")


def read_values(cells: list[str], line: int, sheet: Sheet, reading: Reading) -> Floats:
    try:
        numbers = np.array([cell.replace(",", ".") or "nan" for cell in cells], np.float64)
    except ValueError:
        values = list(map(read_value, cells))
    else:
        numbers[numbers == -np.inf] = np.nan  # PLINK 2's KING value for a pair with no data
        return numbers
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


def to_kinship(matrix: Matrix, unused: Mask, reading: Reading) -> Square:
    """Complete the matrix and bring it to the kinship scale, in place where it can be.

    The `unused` animals are to be left out, so their gaps do not matter.
    """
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
    _require_data(matrix, values, unused, reading)
    if gaps:
        values[unused] = values[:, unused] = 0
        _fill_gaps(values, matrix, unused, 0.5 if scale == "kinship" else 1.0, reading)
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
    if given := reading.options.scale:
        itself = None if typical is None else typical / (1 if given == "kinship" else 2)
        if itself is not None and itself < _SELF_KINSHIP[0]:
            reading.notice(f"as kinship the diagonal is about {itself:.2g}, and not 0.5 or more")
        return given
    advice = either(
        "scale", {"the values are twice kinship": "relationship", "they are kinship": "kinship"}
    )
    if typical is None:
        if matrix.scale is None:
            raise reading.error(f"with no diagonal, the scale cannot be told; {advice}")
        return matrix.scale
    diagonal_is = f"the diagonal is about {typical:.2g}"
    if typical < _SELF_KINSHIP[0]:
        raise reading.error(
            f"{diagonal_is}, and a self-kinship is 0.5 or more. If these are distances they cannot "
            "be used, and if the diagonal is a placeholder, leave it empty"
            + (f". If it is meant, {advice}" if typical > 0 else "")
        )
    if matrix.scale == "relationship":
        if typical < _LEAST_RELATIONSHIP:
            raise reading.error(f"{diagonal_is}, where relationship has 1; {advice}")
        return matrix.scale
    if typical >= (_NEAR_ONE if matrix.scale else _SELF_KINSHIP[1]):
        raise reading.error(f"{diagonal_is}, where kinship has 0.5; {advice}")
    return "kinship"


def _require_data(matrix: Matrix, values: Square, unused: Mask, reading: Reading) -> None:
    """An animal with no genotypes would look unrelated to all, and so be the first to be chosen."""
    diagonal = values.diagonal()
    unmeasured = np.zeros(len(values), bool) if matrix.unmeasured is None else matrix.unmeasured
    if 2 * np.sum(diagonal > 0) >= len(values):
        unmeasured = unmeasured | (np.isnan(diagonal) & (not matrix.listed_pairs))
        for row in np.flatnonzero(diagonal == 0):
            unmeasured[row] |= not np.nan_to_num(values[row]).any()
    if rows := np.flatnonzero(unmeasured & ~unused).tolist():
        names = [matrix.ids[row] if matrix.ids else str(row) for row in rows]
        # On the command line a comma parts two ids.
        how = "delete the rows" if "," in "".join(names) else f"add {option('exclude', names)}"
        raise reading.error(
            f"there are no data for {listing(names)}, which would look unrelated to all; to leave "
            f"{'it' if len(names) == 1 else 'them'} out, {how}"
        )


def _misspelling(values: Square, ids: list[str], unused: Mask) -> str:
    """A question about an id that has few pairs, where one like it lacks only the pair with it."""
    spellings: dict[str, int] = {}
    for row in np.flatnonzero(~unused).tolist():
        plain = unicodedata.normalize("NFKC", ids[row]).casefold().rstrip(".,; ")
        if (other := spellings.setdefault(plain, row)) != row and np.isnan(values[row, other]):
            return (
                f"{ids[row]!r} has no pair with {ids[other]!r}. Are they two spellings of one id?"
            )
    partners = np.array([np.sum(~np.isnan(row) & ~unused) for row in values])
    partners -= ~np.isnan(values.diagonal())
    rare = ~unused & (partners <= max(1, partners[~unused].max() // 3))
    common = ~unused & ~rare
    # A list that was filtered has many gaps, and similar ids then mean nothing.
    if common.sum() < 2 or (partners[common] < 0.6 * (common.sum() - 1)).any():
        return ""
    for row in np.flatnonzero(rare)[:20].tolist():
        strangers = np.flatnonzero(np.isnan(values[row]) & ~unused)
        # Pairs filed under a wrong id are missing under the right one.
        fewest = strangers[np.argsort(partners[strangers], kind="stable")]
        likeness = {
            ids[other]: difflib.SequenceMatcher(
                None, ids[row].casefold(), ids[other].casefold()
            ).ratio()
            + 0.3 * (partners[other] < partners[~unused].max())
            for other in fewest[fewest != row][:1000]
        }
        if likeness and likeness[nearest := max(likeness, key=likeness.__getitem__)] >= 0.8:
            return (
                f"{ids[row]!r} is in only {count(partners[row], 'pair')}, and none with "
                f"{nearest!r}. Are they two spellings of one id?"
            )
    return ""


def _fill_gaps(
    values: Square, matrix: Matrix, unused: Mask, itself: float, reading: Reading
) -> None:
    size = len(values)
    names = matrix.ids or range(size)
    misspelt = (
        _misspelling(values, matrix.ids, unused) if matrix.listed_pairs and matrix.ids else ""
    )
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
            example = example or listing([names[row], names[gaps[0]]])
            values[row, gaps] = values[gaps, row] = fill or 0
    if absent:
        used = size - int(unused.sum())
        what = f"{absent:,} of the {used * (used - 1) // 2:,} pairs, such as {example}"
        if fill is None:
            advice = misspelt or (
                "An absent pair need not be unrelated: write the file again with every pair. Only "
                f"if they are known to be unrelated, give {option('fill', 0)}"
            )
            raise reading.error(f"there is no value for {what}. {advice}")
        if misspelt:
            reading.notice(misspelt)
        reading.notice(f"the fill value {fill:g} stands for {what}")
