"""The matrices of PLINK and GCTA, whose ids are in a second file."""

import math
from pathlib import Path

import numpy as np

from kinsplit._util.text import count
from kinsplit.errors import InputError
from kinsplit.io.input_file import InputFile
from kinsplit.io.matrices.matrix import Matrix, empty_matrix, mirror_lower, read_values
from kinsplit.io.options import Options
from kinsplit.io.reading import Reading
from kinsplit.io.tables.decoding import decode
from kinsplit.io.tables.fam import unique_ids
from kinsplit.io.tables.sheet import Sheet
from kinsplit.population.studbook.wording import option


def id_file(path: Path) -> Path:
    """Where the ids of a `.rel`, `.king`, `.grm.gz` or `.grm.bin` lie."""
    for ending in (".gz", ".bin"):
        if path.suffix.lower() == ending:
            path = path.with_suffix("")
    names = [path.with_name(path.name + ending) for ending in (".id", ".id.gz", ".ID")]
    return next((name for name in names if name.exists()), names[0])


def read_ids(source: InputFile, format: str, reading: Reading) -> list[str]:
    path = id_file(source.path)
    if not path.exists():
        # As a plain table, a KING triangle would have its first values taken for the diagonal.
        advice = f"; to read it without ids, give {option('format', 'square')}"
        raise reading.error(
            f"its ids should be in {path.name} beside it, and there is no such file"
            + (advice if format == "rel" else "")
        )
    reading.paths.append(path.absolute())
    own = Reading(path.name, Options(encoding=reading.options.encoding), notices=reading.notices)
    lines = decode(InputFile(path).data, own).split("\n")
    rows = [
        line.split("\t" if "\t" in line.strip() else None) for line in map(str.strip, lines) if line
    ]
    rows = [[cell.strip() for cell in row] for row in rows]
    header = rows.pop(0) if rows and rows[0][0].upper() in ("#FID", "#IID", "FID") else None
    if not rows or len({len(row) for row in rows}) > 1:
        raise own.error("every line must have a family and an id, or else an id alone")
    place = 0 if len(rows[0]) == 1 or (header and header[0].upper() == "#IID") else 1
    reading.facts["ids"] = f"from {path.name}"
    return unique_ids([row[0] for row in rows], [row[place] for row in rows], reading)


def read_rel(sheet: Sheet, ids: list[str], reading: Reading, *, king: bool) -> Matrix:
    """A `.rel` or `.king`: a lower triangle, a square, or a square with zeros above."""
    size = len(ids)
    square = bool(sheet.head) and len(sheet.head[0][1]) == size
    first = 1 if king and not square else 0  # a KING triangle has no diagonal
    values = empty_matrix(size, reading)
    row = first
    for line, cells in sheet.rows():
        expected = size if square else row + 1 - first
        if row == size or len(cells) != expected:
            raise _mismatch(f"line {line} does not fit", size, reading)
        values[row, :expected] = read_values(cells, line, sheet, reading)
        row += 1
    if row < size:
        raise _mismatch("it has too few lines", size, reading)
    zeros_above = square and not any(values[row, row + 1 :].any() for row in range(size))
    if zeros_above or not square:
        mirror_lower(values)
    reading.facts["layout"] = "square" if square and not zeros_above else "lower triangle"
    if first:
        np.fill_diagonal(values, 0.5)  # KING's estimate for an animal with itself, by definition
    unmeasured = np.array([np.isnan(row).sum() >= size - 1 > 0 for row in values])
    return Matrix(values, ids, "kinship" if king else "relationship", unmeasured)


def read_grm(sheet: Sheet, ids: list[str], reading: Reading) -> Matrix:
    """GCTA's text: row and column from 1, the number of markers, and the value."""
    size = len(ids)
    values = empty_matrix(size, reading)
    for line, cells in sheet.rows():
        try:
            row, column, markers, value = cells
            i, j = int(row) - 1, int(column) - 1
            if min(i, j) < 0 or not math.isnan(values[i, j]):
                raise ValueError
            values[i, j] = values[j, i] = float(value) if float(markers) else math.nan
        except (ValueError, IndexError):
            raise _mismatch(f"line {line} does not fit, or repeats a pair", size, reading) from None
    return Matrix(values, ids, "relationship")


def read_grm_bin(source: InputFile, ids: list[str], reading: Reading) -> Matrix:
    size = len(ids)
    expected = 4 * size * (size + 1) // 2
    actual = source.size if source.can_be_mapped else len(source.data)
    if actual != expected:
        raise _mismatch(f"it has {actual:,} bytes and not {expected:,}", size, reading)
    values = empty_matrix(size, reading, np.float32)
    stored = source.array(np.dtype("<f4"))
    for row in range(size):
        start = row * (row + 1) // 2
        values[row, : row + 1] = stored[start : start + row + 1]
    mirror_lower(values)
    return Matrix(values, ids, "relationship")


def _mismatch(what: str, size: int, reading: Reading) -> InputError:
    return reading.error(
        f"{what}, given the {count(size, 'id')} beside it; one of the two files is damaged or "
        "cut off, or they come from different runs"
    )
