"""Kinship as a square table or one triangle of it, with or without labels."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Floats
from kinsplit._util.text import count, listing
from kinsplit.errors import InputError
from kinsplit.io.matrices.margins import (
    is_summary,
    names_a_fact,
    names_a_summary,
    tell_of_margins,
    without_margins,
)
from kinsplit.io.matrices.matrix import (
    Matrix,
    Square,
    empty_matrix,
    read_value,
    read_values,
    require_room,
)
from kinsplit.io.reading import Reading
from kinsplit.io.tables.comments import holds_units, is_remark
from kinsplit.io.tables.numbers import MISSING
from kinsplit.io.tables.sheet import Row, Sheet, cell_text
from kinsplit.population.studbook.parentage import whole_number

_TITLE_ROWS = 20
_SAMPLE = 200  # cells of a row that are enough to tell what it is
_NO_SELF = 0.4  # a value below this is not on the diagonal
_NO_KINSHIP = 3  # a number this large is a label


def looks_square(sheet: Sheet) -> bool:
    """Whether the top of the sheet is mostly values, and not whole numbers as ids are."""
    rows = [cells[:_SAMPLE] for _, cells in sheet.head if _holds_values(cells[:_SAMPLE])]
    if not rows or 2 * len(rows) < len(sheet.head) - _TITLE_ROWS:
        return False
    fractions = any(value % 1 for cells in rows[:_TITLE_ROWS] for value in _values(cells))
    if not fractions and not _holds_values(sheet.head[-1][1][:_SAMPLE]):
        return False  # a small pedigree, whose founders have zeros for parents
    return fractions or len(_values(rows[0])) >= len(rows) >= max(len(sheet.head) - 1, 2)


def frame_matrix(frame: pd.DataFrame, reading: Reading) -> Matrix | None:
    """A DataFrame that is already a labelled square of numbers need not go through text."""
    ids = list(map(cell_text, frame.columns))
    if ids != list(map(cell_text, frame.index)) or any(kind.kind != "f" for kind in frame.dtypes):
        return None
    require_room(len(ids), reading)
    values = frame.to_numpy(np.float64, copy=True, na_value=np.nan)
    return without_margins(Matrix(values, ids), reading)


def read_square(sheet: Sheet, reading: Reading) -> Matrix:
    if not sheet.head:
        raise reading.error("it holds no table")
    sheet = _without_indent(sheet)
    header = _find_labels(sheet)
    start = header[0] + 1 if header else _first_values(sheet)
    labels = _trimmed(header[1]) if header else []
    wordy = _wordy_columns(sheet, start, labels)
    if wordy:
        tell_of_margins(list(wordy.values()), reading)
        labels = [label for label in labels if label not in wordy.values()]

    # Whether the first column holds labels or values shows only once the rows are counted.
    firsts: list[Row] = []
    rests: list[Floats] = []
    widest = 0
    for line, cells in sheet.rows():
        remark = is_remark(cells[0]) and cells[0] not in labels
        if line >= start and not remark and (firsts or not holds_units(cells)):
            if wordy:
                cells = [cell for place, cell in enumerate(cells) if place not in wordy]
            if len(cells) > widest:
                widest = len(cells)
                require_room(widest, reading, bytes_per_value=16)
            firsts.append((line, cells[:1]))
            rests.append(read_values(_trimmed(cells)[1:], line, sheet, reading))
    names = [cells[0] for _, cells in firsts]
    labelled = not _holds_values(["", *names]) or set(names) <= set(labels)
    if not labelled:
        for row, (line, cells) in enumerate(firsts):
            rests[row] = np.concatenate([read_values(cells, line, sheet, reading), rests[row]])
    elif labels and (trimmed := _without_strays(names, labels, rests, reading)):
        kept, labels, rests = trimmed
        firsts, names = [firsts[row] for row in kept], [names[row] for row in kept]
    elif len(labels) == len(names) + 1 and (labels[0] not in names or labels[0] in labels[1:]):
        labels = labels[1:]  # the corner
    values = _stack(rests, labels, labelled, reading)

    ids = names if labelled else labels
    if unfit := [repr(name) for name, times in Counter(ids).items() if times > 1 or not name]:
        raise reading.error(f"every animal needs a label of its own, unlike {listing(unfit)}")
    if labelled and labels:
        order = _column_order(names, labels, reading)
        values = values if order == sorted(order) else values[:, order]
    matrix = without_margins(Matrix(values, ids or None), reading)
    blank = np.isnan(matrix.values.diagonal())
    for row in np.flatnonzero(blank & ~blank.all()).tolist():
        if not np.isnan(matrix.values[row]).all():  # or else it has no data, which is said later
            line = firsts[ids.index(matrix.ids[row]) if matrix.ids else row][0]
            raise reading.error(
                f"{sheet.unit} {line} lacks its value on the diagonal; is it cut off?"
            )
    reading.facts["ids"] = "the labels" if ids else "row numbers, from 0"
    return matrix


def _wordy_columns(sheet: Sheet, start: int, labels: list[str]) -> dict[int, str]:
    """By place, the labels of the columns after the first that hold words, such as sexes."""
    rows = [cells for line, cells in sheet.head if line >= start and not is_remark(cells[0])]
    corner = max((len(_trimmed(cells)) for cells in rows), default=0) > len(labels)
    edges = {*range(1, _TITLE_ROWS), *range(len(labels) - _TITLE_ROWS, len(labels) + 1)}
    wordy = {}
    for place in sorted(edges & set(range(1, len(labels) + corner))):
        filled = [cells[place] for cells in rows if cells[place : place + 1] not in ([], [""])]
        words = sum(read_value(cell) is None for cell in filled)
        if words > 1 and 2 * words > len(filled) and labels.count(labels[place - corner]) == 1:
            wordy[place] = labels[place - corner]
    return wordy


def _without_strays(
    names: list[str], labels: list[str], rows: list[Floats], reading: Reading
) -> tuple[list[int], list[str], list[Floats]] | None:
    """The rows to keep, and their labels and values, if a summary has only a row or a column."""
    row_keys, keys = (
        [_as_in_r(whole_number(name)).casefold() for name in side] for side in (names, labels)
    )
    in_rows = set(row_keys)
    if keys[0] not in in_rows or _as_in_r(labels[0]) in map(_as_in_r, labels[1:]):  # the corner
        labels, keys = labels[1:], keys[1:]
    in_columns = set(keys)
    columns = [place for place, key in enumerate(keys) if key in in_rows]
    kept = [row for row, key in enumerate(row_keys) if key in in_columns]
    flush_right = len(rows) > 2 and all(len(a) - len(b) == 1 for a, b in pairwise(rows))
    if (len(columns), len(kept)) == (len(labels), len(names)) or len(kept) < 2 or flush_right:
        return None
    if max(map(len, rows)) > len(labels):
        return None
    places = np.array(columns)
    body = [rows[row][places[places < len(rows[row])]] for row in kept]
    strays = {}
    for place in sorted(set(range(len(labels))) - set(columns)):
        line = np.array([rows[row][place] for row in kept if place < len(rows[row])])
        strays[labels[place]] = names_a_fact(labels[place]) or is_summary(line, body)
    lone_columns = list(strays)
    for row in sorted(set(range(len(names))) - set(kept)):
        line = rows[row][places[places < len(rows[row])]]
        strays[names[row]] = names_a_summary(names[row]) or is_summary(line, body)
    if all(strays.values()):
        tell_of_margins(list(strays), reading)
        return kept, [labels[place] for place in columns], body
    if len(kept) == len(names):
        unmatched = listing(repr(label) for label in lone_columns if not strays[label])
        raise reading.error(
            f"a kinship matrix must be square, and this has a column but no row for {unmatched}; "
            "delete any such column that is no animal, or else the file is cut off"
        )
    if len(columns) < len(labels):
        unmatched_rows = [name for name in strays if name not in lone_columns and not strays[name]]
        raise _disagreement(
            unmatched_rows, [one for one in lone_columns if not strays[one]], reading
        )
    return None


def _stack(rows: list[Floats], labels: list[str], labelled: bool, reading: Reading) -> Square:
    """Move the rows into a square, with NaN where they are too short."""
    size, lengths = len(rows), list(map(len, rows))
    longest = max(lengths, default=0)
    # Only labels can show that a triangle with no diagonal has one animal more than it is wide.
    fits = len(labels) == size if labels else longest >= size - labelled
    if not longest or longest > size or not fits:
        headings = f", under {count(len(labels), 'heading')}" if labels else ""
        raise reading.error(
            f"a kinship matrix must be square, and this has {count(size, 'row')} of up to "
            f"{count(longest, 'value')}{headings}; it may be cut off"
        )
    values = empty_matrix(size, reading)
    # An upper triangle written without its leading gaps gets shorter by one on each line.
    flush_right = all(above - below == 1 for above, below in pairwise(lengths))
    for row in reversed(range(size)):
        left = size - lengths[row] if flush_right else 0
        values[row, left : left + lengths[row]] = rows.pop()
    return values


def _without_indent(sheet: Sheet) -> Sheet:
    """Drop the empty columns to the left of a table that does not start in column A."""
    filled = [[place for place, cell in enumerate(cells) if cell] for _, cells in sheet.head]
    margin = min((places[0] for places in filled if len(places) > 1), default=0)
    if not margin or sheet.has_header:
        return sheet
    return replace(
        sheet,
        quick_rows=None,
        rows=lambda: (
            (line, cells[margin:]) for line, cells in sheet.rows() if any(cells[margin:])
        ),
    )


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _values(cells: list[str]) -> list[float]:
    """Those of the cells that could be kinships."""
    numbers = map(read_value, cells)
    return [value for value in numbers if value is not None and abs(value) < _NO_KINSHIP]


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
    rows = [
        (line, _trimmed(cells))
        for line, cells in sheet.head
        if cells[0] != "#" and not holds_units(cells)
    ]
    for place, (line, cells) in enumerate(rows[:_TITLE_ROWS]):
        if _repeats_row_labels(cells, [row[0] for _, row in rows[place + 1 :]]):
            return line, cells
        if _holds_values(cells):
            break
        if len(cells) > 1 and len(cells) >= len(best[1] if best else ()):
            best = line, cells
    return best if best and len(best[1]) >= max(len(row) for _, row in rows) - 1 else None


def _repeats_row_labels(cells: list[str], below: list[str]) -> bool:
    """Labels such as 1.1 look like values, but a first row of values also repeats its column."""
    values = _values(below)
    large = len(values) < len(below) or max(values, default=0) >= 1
    return large and len(below) > 1 and set(below) <= set(cells[1:]) and not _values(cells[:1])


def _holds_values(cells: list[str]) -> bool:
    """Whether a row is mostly values, whatever is in its first cell."""
    filled = [cell for cell in cells[1:] if cell.casefold() not in MISSING] or cells[:1]
    if _is_numbering(cells) or _is_numbering(filled):
        return False
    return 2 * len(_values(filled)) > len(filled)


def _first_values(sheet: Sheet) -> int:
    """The line on which a table with no column labels starts."""
    rows = [(line, _trimmed(cells)) for line, cells in sheet.head]
    place = next((place for place, (_, cells) in enumerate(rows) if _holds_values(cells)), 0)
    # A labelled triangle with no diagonal starts with a label alone, one row further up.
    above, first = rows[place - 1][1], rows[place][1]
    if place and (len(above), len(first)) == (1, 2) and (read_value(first[1]) or 0) < _NO_SELF:
        place -= 1
    return rows[place][0]


def _column_order(names: list[str], labels: list[str], reading: Reading) -> list[int]:
    # R puts an X before a column's name if it starts with a digit, and a point for any sign.
    for spell in (str, whole_number, _as_in_r, str.casefold):
        place = {spell(label): column for column, label in enumerate(labels)}
        if len(place) == len(labels) and set(place) == set(map(spell, names)):
            return [place[spell(name)] for name in names]
    if labels == [f"V{column + 1}" for column in range(len(labels))]:
        return list(range(len(labels)))
    raise _disagreement(sorted(set(names) - set(labels)), sorted(set(labels) - set(names)), reading)


def _disagreement(rows: list[str], columns: list[str], reading: Reading) -> InputError:
    sides = [
        f"only the {side} have {listing(map(repr, labels))}"
        for side, labels in (("rows", rows), ("columns", columns))
        if labels
    ]
    return reading.error(
        f"the row and column labels disagree: {', and '.join(sides) or 'one is there twice'}"
    )


def _as_in_r(label: str) -> str:
    return re.sub(r"\W", ".", label if label[:1].isalpha() else f"X{label}")
