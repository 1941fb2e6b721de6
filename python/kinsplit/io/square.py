"""Kinship as a square table or one triangle of it, with or without labels."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from kinsplit.arrays import Floats
from kinsplit.io.matrix import Matrix, empty_matrix, read_value, read_values, require_room
from kinsplit.io.reading import Reading
from kinsplit.io.sheet import Row, Sheet
from kinsplit.studbook.parentage import whole_number
from kinsplit.studbook.wording import count
from kinsplit.text import listing

_TITLE_ROWS = 20


def looks_square(sheet: Sheet) -> bool:
    """Whether the top of the sheet is mostly values, and not whole numbers as ids are."""
    cells = [cell for _, row in sheet.head[-_TITLE_ROWS:] for cell in row[1:200] if cell]
    rows = [row for _, row in sheet.head if len(row) > 1 and _is_value(row[1:4])]
    values = [value for cell in cells if (value := read_value(cell)) is not None and abs(value) < 3]
    fractions = any(value % 1 > 0 for value in values)
    return (
        bool(rows)
        and 2 * len(values) >= len(cells)
        and (fractions or len(values) > 0.7 * len(cells))
    )


def read_square(sheet: Sheet, reading: Reading) -> Matrix:
    if not sheet.head:
        raise reading.error("it holds no table")
    header = _find_labels(sheet)
    start = header[0] + 1 if header else _first_values(sheet)
    labels = _trimmed(header[1]) if header else []

    # Whether the first column holds labels or values shows only once the rows are counted.
    firsts: list[Row] = []
    rests: list[Floats] = []
    widest = 0
    for line, cells in sheet.rows():
        if line >= start:
            if len(cells) > widest:
                widest = len(cells)
                require_room(widest, reading, bytes_per_value=16)
            firsts.append((line, cells[:1]))
            rests.append(read_values(_trimmed(cells)[1:], line, sheet, reading))
    size = len(rests)
    names = [cells[0] for _, cells in firsts]
    width = max(map(len, rests), default=0)
    if header and size == len(labels) - 1 and width < size and _is_value(names):
        raise _not_square(size, len(labels), reading)
    labelled = width == size or not _is_value(names) or (len(labels) > size and bool(header))
    labelled |= bool(labels) and set(names) == set(labels)
    if not labelled:
        rests = [
            np.concatenate([read_values(cells, line, sheet, reading), rest])
            for (line, cells), rest in zip(firsts, rests, strict=True)
        ]
        width += 1
    if header and len(labels) == size + 1:
        labels = labels[1:]
    if not size or width > size or (header and len(labels) != size):
        raise _not_square(size, max(width, len(labels) - 1), reading)
    if not header and width < size - labelled:
        raise _not_square(size, width, reading)

    values = empty_matrix(size, reading)
    lengths = [len(rest) for rest in rests]
    # An upper triangle written without its leading gaps gets shorter by one on each line.
    flush_right = size > 1 and all(above - below == 1 for above, below in pairwise(lengths))
    for row, rest in enumerate(rests):
        left = size - len(rest) if flush_right else 0
        values[row, left : left + len(rest)] = rest
    rests.clear()

    ids = names if labelled else labels if header else None
    if ids is not None:
        if "" in ids or len(set(ids)) < size:
            twice = [repr(name) for name, times in Counter(ids).items() if times > 1 or not name]
            raise reading.error(f"every animal needs a label of its own, unlike {listing(twice)}")
        if labelled and header:
            order = _column_order(names, labels, reading)
            values = values if order == sorted(order) else values[:, order]
    reading.facts["ids"] = "the labels" if ids else "row numbers, from 0"
    return Matrix(values, ids)


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _is_value(cells: list[str]) -> bool:
    values = list(map(read_value, cells))
    return (
        None not in values
        and any(value == value and abs(value or 0) < 3 for value in values)
        and not _is_numbering(cells)
    )


def _is_numbering(cells: list[str]) -> bool:
    """Distinct whole numbers, which values of kinship never are but for a lone 1 and 0."""
    texts = {whole_number(cell) for cell in cells}
    return (
        len(texts) == len(cells) > 1
        and all(text.lstrip("-").isdigit() for text in texts)
        and texts != {"0", "1"}
    )


def _find_labels(sheet: Sheet) -> Row | None:
    """The row of column labels: the widest near the top that is not a row of values."""
    if sheet.has_header:
        return sheet.head[0]
    best: Row | None = None
    for place, (line, cells) in enumerate(sheet.head[:_TITLE_ROWS]):
        cells = _trimmed(cells)
        below = {row[0] for _, row in sheet.head[place + 1 :]}
        names_rows = (
            len(set(cells[1:])) == len(cells) - 1 > 1 and below <= set(cells) and len(below) > 1
        )
        if names_rows and not _is_value(cells[:1]):
            return line, cells
        if _holds_values(cells):
            break
        if len(cells) > 1 and len(cells) >= len(best[1] if best else ()):
            best = line, cells
    widest = max(len(_trimmed(cells)) for _, cells in sheet.head)
    return best if best and len(best[1]) >= widest - 1 else None


def _holds_values(cells: list[str]) -> bool:
    filled = [cell for cell in cells[1:] if cell] or cells[:1]
    if _is_numbering(cells) or _is_numbering(filled):
        return False
    values = [value for value in map(read_value, filled) if value is not None and abs(value) < 3]
    return 2 * len(values) > len(filled)


def _first_values(sheet: Sheet) -> int:
    """The line on which a table with no column labels starts."""
    rows = [(line, _trimmed(cells)) for line, cells in sheet.head]
    place = next((place for place, (_, cells) in enumerate(rows) if _holds_values(cells)), 0)
    # A labelled triangle with no diagonal starts with a label alone, one row further up.
    if place and len(rows[place - 1][1]) == 1 and len(rows[place][1]) == 2:
        if " " not in rows[place - 1][1][0] and (read_value(rows[place][1][1]) or 0) < 0.45:
            place -= 1
    return rows[place][0]


def _column_order(names: list[str], labels: list[str], reading: Reading) -> list[int]:
    # R puts an X before a column's name if it starts with a digit, and a point for any sign.
    for spell in (str, whole_number, _as_in_r):
        place = {spell(label): column for column, label in enumerate(labels)}
        if len(place) == len(labels) and set(place) == set(map(spell, names)):
            return [place[spell(name)] for name in names]
    if labels == [f"V{column + 1}" for column in range(len(labels))]:
        return list(range(len(labels)))
    raise reading.error(
        "the row and column labels disagree: only the rows have "
        f"{listing(sorted(set(names) - set(labels)))}, and only the columns have "
        f"{listing(sorted(set(labels) - set(names))) or 'a label twice'}"
    )


def _as_in_r(label: str) -> str:
    return re.sub(r"\W", ".", label if label[:1].isalpha() else f"X{label}")


def _not_square(rows: int, columns: int, reading: Reading) -> Exception:
    return reading.error(
        f"a kinship matrix must be square, and this has {count(rows, 'row')} and "
        f"{count(columns, 'column')} of values; it may be cut off"
    )
