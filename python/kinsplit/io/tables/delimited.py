"""Text split into cells by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from kinsplit import _core
from kinsplit.errors import InputError
from kinsplit.io.columns import count_known_names
from kinsplit.io.reading import Reading
from kinsplit.io.tables.coded import CodedRows
from kinsplit.io.tables.comments import is_remark
from kinsplit.io.tables.sheet import HEAD_ROWS, Row, Sheet

# In order of trust: a comma may be a decimal mark, and a space part of a name.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)
# White space that the core does not strip, and halves of letters, which it cannot be given.
_NEEDS_PYTHON = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028-\u202f\u205f\u3000\ud800-\udfff]")
_BLOCK = 2**20
_SAMPLE = 2**18


def text_sheet(text: str, reading: Reading, delimiter: str | None = None) -> Sheet:
    delimiter = reading.options.delimiter_mark or delimiter
    if hint := _EXCEL_HINT.match(text):
        delimiter = delimiter or hint[1].replace('"', ",")
        text = text[hint.end() - 1 :]
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    mark = delimiter or _guess_delimiter(text, reading)
    reading.facts["cells"] = f"separated by {_DELIMITERS.get(mark, repr(mark))}"
    marks = text.count(mark) if mark != " " else len(text) // 5
    return Sheet(
        lambda: _split(text, mark, reading),
        marks + text.count("\n"),
        comma_locale=mark == ";",
        quick_rows=lambda line: _split_in_core(text, mark, line),
        spaced_lines=(lambda: _lines(text)) if mark == " " else None,
    )


def _split_in_core(text: str, mark: str, skip: int) -> CodedRows | None:
    if not mark.isascii() or (not text.isascii() and _NEEDS_PYTHON.search(text)):
        return None
    if (split := _core.split_cells(text, mark, skip)) is None:
        return None
    words, *numbers = split
    return CodedRows(np.fromiter(words, object, len(words)), *numbers)


def _guess_delimiter(text: str, reading: Reading) -> str:
    sample = "\n".join(islice(_lines(text[:_SAMPLE]), HEAD_ROWS))
    names, splits = {}, {}
    for mark in _DELIMITERS:
        rows: list[list[str]] = []
        with suppress(InputError):
            rows.extend(cells for _, cells in _split(sample, mark, reading) if len(cells) > 1)
        names[mark] = max(
            (count_known_names(cells[:200], reading.options.columns) for cells in rows), default=0
        )
        splits[mark] = sum(not is_remark(cells[0]) for cells in rows)
    # A title can hold any mark, and its words can be those of a header; the rows cannot.
    likely = [mark for mark in _DELIMITERS if 2 * splits[mark] >= max(splits.values()) > 0]
    marks = [mark for mark in _DELIMITERS if mark != " " and names[mark] > 2] or likely or [","]
    if len(marks) > 1 and names[marks[0]] >= 2:
        marks = [mark for mark in marks if mark != " "]
    return max(marks, key=lambda mark: names[mark] if names[mark] > 1 else 0)


def _lines(text: str) -> Iterator[str]:
    """The lines, a block at a time so that the text is not held twice."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _split(text: str, mark: str, reading: Reading) -> Iterator[Row]:
    if mark == " " or '"' in text:
        return _split_quoted(text, mark, reading)
    return _split_plain(text, mark)


def _split_plain(text: str, mark: str) -> Iterator[Row]:
    """Faster than the csv module, for text with no quotation marks."""
    for number, line in enumerate(_lines(text), 1):
        cells = line.split(mark)
        if " " in line or not line.isprintable():
            cells = list(map(str.strip, cells))
        if any(cells):
            yield number, cells


def _split_quoted(text: str, mark: str, reading: Reading) -> Iterator[Row]:
    lines = _lines(text)
    if mark == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=mark, skipinitialspace=True)
    formulas = '="' in text  # how exports keep Excel from dropping the zeros of 007
    end = width = 0
    try:
        for row in reader:
            start, end = end + 1, reader.line_num
            cells = list(map(str.strip, row))
            if end > start and _swallowed_rows(cells, mark, width):
                raise csv.Error
            if formulas:
                cells = [re.sub(r'^="(.*)"$', r"\1", cell) for cell in cells]
            if any(cells):
                width = len(cells)
                yield start, cells
    except csv.Error:
        line = start if reader.line_num == end else end + 1
        raise reading.error(
            f"line {line} opens a quotation mark that it does not close, or has an endless cell"
        ) from None


def _swallowed_rows(cells: list[str], mark: str, width: int) -> bool:
    """Whether a cell of several lines holds what look like whole rows of the table."""
    if len(cells) < width and "\n" in cells[-1] and mark in cells[-1]:
        return True
    return mark != " " and any(
        line.count(mark) >= max(width - 1, 2) for cell in cells for line in cell.split("\n")[1:]
    )
