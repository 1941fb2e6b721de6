"""Columns that are lined up with spaces, where only a cell's position says which it is in."""

import re
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from kinsplit.io.tables.coded import CodedRows
from kinsplit.io.tables.sheet import Row

_WIDE_GAP = re.compile(r"\S {2,}\S")


def aligned_rows(lines: Iterable[tuple[int, str]], has_header: bool) -> list[Row] | None:
    """The lines cut where all of them have a space; None if that does not part the columns."""
    texts = {number: line.expandtabs().rstrip() for number, line in lines}
    filled = np.zeros(max(map(len, texts.values())), bool)
    for text in texts.values():
        filled[: len(text)] |= np.frombuffer(text.encode("utf-32-le", "replace"), "<u4") != ord(" ")
    spans = np.flatnonzero(np.diff(filled, prepend=False, append=False)).reshape(-1, 2).tolist()
    if has_header:
        spans = _under_headings(spans, next(iter(texts.values())))
    rows = [
        (number, [text[start:end].strip() for start, end in spans])
        for number, text in texts.items()
    ]
    cells = {cell for _, row in rows for cell in row}
    if not spans or any('"' in cell or _WIDE_GAP.search(cell) for cell in cells):
        return None
    # One space cannot both part the columns and lie within a cell.
    narrow = any(start - end == 1 for (_, end), (start, _) in pairwise(spans))
    if any(" " in cell for cell in cells) and (narrow or len(spans) < 3):
        return None
    return rows


def _under_headings(spans: list[list[int]], header: str) -> list[list[int]]:
    """Join the later words of a cell or a heading to the first. Empty if a column has no name."""
    wide = any(start - end > 1 for (_, end), (start, _) in pairwise(spans))
    joined = spans[:1]
    for start, end in spans[1:]:
        named = bool(header[start:end].strip())
        if not named and wide and start - joined[-1][1] == 1:
            joined[-1] = [joined[-1][0], end]
        elif named:
            joined.append([start, end])
        else:
            return []
    return joined


def singly_spaced_rows(lines: Iterable[tuple[int, str]], width: int) -> list[Row] | None:
    """The lines cut at every space, as programs write empty cells; None unless all then fit."""
    rows = [(number, line.split(" ")) for number, line in lines]
    return rows if all(len(cells) == width for _, cells in rows) else None


def slid_rows(rows: CodedRows, width: int, needed: int) -> list[int]:
    """The lines of the short rows whose cells may have slid to the left.

    They end before the `needed` cells, or in a kind of cell that only a later column holds.
    """
    starts = rows.starts
    whole = starts[rows.widths == width][:1000]
    kinds = [set(map(_kind, rows.words[rows.codes[whole + place]])) for place in range(width)]
    slid = []
    for row in np.flatnonzero((rows.widths > 1) & (rows.widths < width)).tolist():
        last = rows.widths[row] - 1
        kind = _kind(rows.words[rows.codes[starts[row] + last]])
        if last + 1 < needed or (
            kind not in kinds[last] and any(kind in later for later in kinds[last + 1 :])
        ):
            slid.append(int(rows.lines[row]))
    return slid


def _kind(cell: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", cell))
