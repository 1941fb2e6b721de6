"""Rows of text cells: the one form that every kind of table is brought to."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, islice

import numpy as np
import pandas as pd

from kinsplit._util.text import id_text
from kinsplit.io.tables.coded import CodedRows
from kinsplit.io.tables.decoding import tidy

Row = tuple[int, list[str]]  # its number in the file, and its cells
HEAD_ROWS = 100  # a header is looked for this far down
_FRAME_CELLS = 250_000  # turned into text at a time


@dataclass(frozen=True)
class Sheet:
    rows: Callable[[], Iterator[Row]]  # cells are stripped, and empty rows left out
    size: int  # about how many cells
    unit: str = "line"
    name: str = ""
    has_header: bool = False  # whether the first row is known to hold column names
    comma_locale: bool = False  # whether it was saved where 1.234 may mean 1234
    # A faster way to the rows below a line, which gives None where it cannot be used.
    quick_rows: Callable[[int], CodedRows | None] | None = None
    # The lines as written, if only spaces part the cells, so that an empty one leaves no trace.
    spaced_lines: Callable[[], Iterator[str]] | None = None

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))

    def rows_below(self, line: int) -> Iterator[Row]:
        return dropwhile(lambda row: row[0] <= line, self.rows())

    def coded_below(self, line: int) -> CodedRows:
        quick = self.quick_rows(line) if self.quick_rows else None
        return quick or CodedRows.of(self.rows_below(line))


def cell_text(value: object) -> str:
    """A typed cell as a text file would have it."""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if isinstance(value, str):
        return tidy(value).replace("\0", "").strip()
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else id_text(value)
    if isinstance(value, datetime.datetime):
        value = value.date()
    return str(value)


def frame_sheet(frame: pd.DataFrame, *, with_index: bool) -> Sheet:
    levels = range(frame.index.nlevels if with_index else 0)
    header = [*(frame.index.names[level] for level in levels), *frame.columns]

    def rows() -> Iterator[Row]:
        yield 0, list(map(cell_text, header))
        labels = [frame.index.get_level_values(level) for level in levels]
        step = max(_FRAME_CELLS // (len(header) + 1), HEAD_ROWS)
        for start in range(0, len(frame), step):
            part = slice(start, start + step)
            columns = [label[part].tolist() for label in labels]
            columns += [column.tolist() for _, column in frame.iloc[part].items()]
            for number, values in enumerate(zip(*columns, strict=True), start + 1):
                if any(cells := list(map(cell_text, values))):
                    yield number, cells

    return Sheet(rows, frame.size, unit="row", has_header=True)
