"""Lines that hold no record: comments, as distinct from ids that start with `#`, and units."""

import re
from collections.abc import Iterable

import numpy as np

from kinsplit._util.arrays import Mask
from kinsplit.io.tables.coded import CodedRows
from kinsplit.io.tables.numbers import MISSING

MARKS = ("#", "//")
_REMARK = re.compile(r"(#|//)(\s|$)|##|#!")
_UNIT = re.compile(r"\(.*\)|\[.*\]")


def is_remark(first: str) -> bool:
    """Whether a line's first cell starts as words to the reader do, and as no id does."""
    return _REMARK.match(first) is not None


def is_marked(first: str) -> bool:
    return first.startswith(MARKS) and first.casefold() not in MISSING


def holds_units(cells: Iterable[str]) -> bool:
    """A dash stands for no unit, except in the first cell, where a triangle has its diagonal."""
    return all(
        not cell or _UNIT.fullmatch(cell) or (cell == "-" and place > 0)
        for place, cell in enumerate(cells)
    )


def find_comments(rows: CodedRows, width: int, ids_first: bool) -> Mask:
    """Mark the rows that are comments, in a table of this many columns."""
    comments = np.zeros(len(rows.lines), bool)
    every = "\n".join(rows.words.tolist())
    if not any(mark[0] in every and f"\n{mark}" in every for mark in MARKS):
        return comments
    firsts = rows.codes[rows.starts]
    cells = rows.words[firsts]
    marked = np.fromiter(map(is_marked, cells), bool, len(cells))
    # A mark that starts most records is how the file writes its ids, or numbers its rows.
    alone = np.isin(cells, MARKS)
    whole = (rows.widths == width) & ~alone
    usual = 2 * np.sum(marked & whole) > np.sum(whole)
    size = len(rows.words)
    named = np.bincount(rows.codes, minlength=size) > np.bincount(firsts, minlength=size)
    unmarked = set(cells[~marked])
    for row in np.flatnonzero(marked).tolist():
        cell = cells[row]
        if alone[row] or (is_remark(cell) and not whole[row]):
            comments[row] = True
        elif not usual and not named[firsts[row]]:
            # In another column than the ids, `#3` may be a pen; `#North` among `North`s is not.
            rest = cell.lstrip("#/ ")
            comments[row] = ids_first or not whole[row] or is_remark(cell) or rest in unmarked
            comments[row] |= rest.isdigit() and all(map(str.isdigit, unmarked))
    return comments
