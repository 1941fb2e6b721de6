"""Tables as CSV that a spreadsheet shows and does not run."""

import csv
import io
import re
from typing import Any

import pandas as pd

from kinsplit.io.input_file import PathLike
from kinsplit.report.files import write_text

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# A spreadsheet that parts its columns at semicolons or tabs starts a new cell after each.
_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-+=@\uff0b\uff0d\uff1d\uff20])')


def cell_text(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return str(value).removesuffix(" 00:00:00") if isinstance(value, pd.Timestamp) else str(value)


def csv_cell(value: Any) -> str:
    """The value's text, with an apostrophe before whatever could start a formula."""
    text = cell_text(value)
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub("'", text)


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    """Write the frame's columns, without its index."""
    lines = io.StringIO()
    rows = [tuple(frame.columns), *frame.itertuples(index=False, name=None)]
    csv.writer(lines).writerows(map(csv_cell, row) for row in rows)
    text = lines.getvalue()
    # Excel needs the byte-order mark to read accents, and other programs do better without it.
    write_text(text, path, "utf-8" if text.isascii() else "utf-8-sig")
