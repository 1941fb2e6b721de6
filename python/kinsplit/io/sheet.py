"""Rows of text cells: the one form that every kind of table is brought to."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from kinsplit.io.decoding import tidy
from kinsplit.text import id_text

Row = tuple[int, list[str]]  # its number in the file, and its cells
HEAD_ROWS = 100  # a header is looked for this far down


@dataclass(frozen=True)
class Sheet:
    rows: Callable[[], Iterator[Row]]  # cells are stripped, and empty rows left out
    size: int  # about how many cells
    unit: str = "line"
    name: str = ""
    has_header: bool = False  # whether the first row is known to hold column names
    comma_locale: bool = False  # whether it was saved where 1.234 may mean 1234

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))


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


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """A DataFrame, with its index as a column unless that only counts the rows."""
    header = [cell_text(label) for label in frame.columns]
    columns = [frame.iloc[:, place].tolist() for place in range(len(header))]
    if frame.index.name is not None or not isinstance(frame.index, pd.RangeIndex):
        for level, name in enumerate(frame.index.names):
            if cell_text(name) not in header:
                header.append(cell_text(name))
                columns.append(frame.index.get_level_values(level).tolist())
    texts = [list(map(cell_text, column)) for column in columns]

    def rows() -> Iterator[Row]:
        yield 0, list(header)
        for number, cells in enumerate(zip(*texts, strict=True), 1):
            if any(cells):
                yield number, list(cells)

    return Sheet(rows, frame.size, unit="row", has_header=True)
