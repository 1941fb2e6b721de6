"""A sheet cut down to its header and the records below it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np
from numpy.typing import NDArray

from kinsplit._util.memory import require_memory
from kinsplit._util.text import listing, suggestion
from kinsplit.io.columns import Columns, candidates, count_known_names
from kinsplit.io.reading import Reading
from kinsplit.io.tables.sheet import Row, Sheet
from kinsplit.population.studbook.parentage import is_marker
from kinsplit.population.studbook.records import Texts
from kinsplit.population.studbook.wording import option, places

_BYTES_PER_CELL = 200  # the cell's text, and its share of all that is made from it


@dataclass(frozen=True)
class Header:
    line: int  # the records start below it
    names: list[str]
    guessed: bool = False


@dataclass(frozen=True)
class Table:
    names: list[str]
    cells: Texts  # a row per record
    lines: NDArray[np.intp]
    unit: str
    comma_locale: bool

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Table":
        return Table(self.names, self.cells[rows], self.lines[rows], self.unit, self.comma_locale)

    def where(self, rows: NDArray[np.bool_] | NDArray[np.intp] | list[int]) -> str:
        return places(self.unit, self.lines[rows].tolist())


def find_header(sheet: Sheet, roles: Sequence[str], columns: Columns | None) -> Header | None:
    """The row near the top that names all of `roles` and the most other columns."""
    given = columns or {}
    needed = [role for role in roles if given.get(role, role) is not None]
    rows = sheet.head[:1] if sheet.has_header and given else sheet.head
    fitting = [row for row in rows if all(candidates(row[1], role, given) for role in needed)]
    if not fitting:
        return None
    line, names = max(fitting, key=lambda row: count_known_names(row[1], given))
    by_number = needed and all(isinstance(given.get(role), int) for role in needed)
    if not by_number or sheet.has_header or count_known_names(names, given) > 1:
        return Header(line, names)
    # Columns were given by number, so the first row holds either a record or unfamiliar names.
    (line, names), *below = fitting
    words = [names[candidates(names, role, given)[0]] for role in needed]
    recurring = {cell for _, cells in below for cell in cells}
    if not any(is_marker(word) or word in recurring or re.search(r"\d", word) for word in words):
        return Header(line, names, guessed=True)
    return Header(line - 1, [""] * max(len(cells) for _, cells in sheet.head))


def missing_header(sheet: Sheet, roles: Sequence[str], reading: Reading) -> str:
    """Say which columns `find_header` did not find, and how to name them."""
    if not sheet.head:
        return "it holds no table"
    given = reading.options.columns or {}
    line, names = max(
        sheet.head, key=lambda row: (count_known_names(row[1], given), sum(map(bool, row[1])))
    )
    absent = [
        role for role in roles if given.get(role, role) and not candidates(names, role, given)
    ]
    wanted = [f"{role} (given as {given[role]!r})" if role in given else role for role in absent]
    return (
        f"there is no column for {listing(wanted)} among {listing([repr(n[:30]) for n in names])} "
        f"({sheet.unit} {line}); give each its name or number, as in "
        + option("columns", {role: roles.index(role) + 1 for role in absent})
    )


def records_below(header: Header, sheet: Sheet) -> Iterator[Row]:
    return dropwhile(lambda row: row[0] <= header.line, sheet.rows())


def read_table(sheet: Sheet, header: Header, reading: Reading) -> Table:
    _require_room(sheet.size, reading)
    if header.guessed:
        reading.notice(f"{sheet.unit} {header.line} was taken as the header, and not as an animal")
    names = header.names
    below = [cells for line, cells in sheet.head if line > header.line]
    if len(below) > 1 and all(len(cells) == len(names) + 1 and cells[-1] for cells in below):
        # R's write.table gives its column of row names no heading.
        names = ["", *names]
        reading.notice("the header is one cell short, so the first column was taken as row names")

    width = len(names)
    flat: list[str] = []
    allowed = sheet.size + width
    lines, short, long = [], [], []
    for line, cells in records_below(header, sheet):
        if len(cells) != width:
            if any(cells[width:]):
                long.append(line)
            elif len(cells) > 1 and any(names[len(cells) :]):
                short.append(line)
            cells = (cells + [""] * width)[:width]
            if len(flat) > allowed:  # short rows under a wide header are far larger than the file
                allowed *= 2
                _require_room(allowed, reading)
        flat += cells
        lines.append(line)
    if long:
        raise reading.error(
            f"there are more cells on {places(sheet.unit, long)} than the {width} of the header; "
            "a cell that holds the delimiter needs quotation marks"
        )
    if short:
        reading.notice(
            f"there are fewer cells on {places(sheet.unit, short)} than in the header, as in a "
            "file that was cut off; the last were taken as empty"
        )
    if any(names) and not sheet.has_header:
        reading.facts["header"] = f"{sheet.unit} {header.line}"
    grid = np.array(flat, object).reshape(-1, width)
    return Table(names, grid, np.array(lines, np.intp), sheet.unit, sheet.comma_locale)


def _require_room(cells: int, reading: Reading) -> None:
    advice = "Leave out the columns that are not needed."
    require_memory(cells * _BYTES_PER_CELL, f"The table in {reading.name}", advice)


def require_given_columns(names: list[str], roles: Sequence[str], reading: Reading) -> None:
    given = reading.options.columns or {}
    for role in roles:
        if given.get(role) is not None and not candidates(names, role, given):
            hint = suggestion(str(given[role]), names)
            raise reading.error(f"there is no column {given[role]!r} to read {role} from.{hint}")
