"""A sheet cut down to its header and the records below it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Ints, Mask
from kinsplit._util.memory import require_memory
from kinsplit._util.text import listing, suggestion
from kinsplit.io.columns import Columns, candidates, count_known_names
from kinsplit.io.reading import Reading
from kinsplit.io.tables.coded import Codes, Column
from kinsplit.io.tables.sheet import Sheet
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
    words: Texts  # distinct, and the first is the empty one
    codes: Codes  # a row per record, of places in `words`
    lines: Ints
    unit: str
    comma_locale: bool

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: Mask) -> "Table":
        return replace(self, codes=self.codes[rows], lines=self.lines[rows])

    def cells(self, place: int) -> Texts:
        return self.words[self.codes[:, place]]

    def column(self, place: int) -> Column:
        places, codes = pd.factorize(self.codes[:, place])
        return Column(places, self.words[codes])

    def words_in(self, places: Iterable[int]) -> Mask:
        """Mark the words that these columns hold."""
        marks = np.zeros(len(self.words), bool)
        for place in places:
            marks[self.codes[:, place]] = True
        return marks

    def differ(self, place: int, other: int) -> bool:
        return not np.array_equal(self.codes[:, place], self.codes[:, other])

    def where(self, rows: Mask | Ints | list[int]) -> str:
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
    rows = sheet.coded_below(header.line)
    lines, widths = rows.lines.astype(np.intp), rows.widths
    # Short rows under a wide header are far larger than the file.
    _require_room(len(lines) * width, reading)
    short, long = [], []
    if (widths == width).all():
        grid = rows.codes.reshape(-1, width)
    else:
        row = np.repeat(np.arange(len(lines)), widths)
        place = np.arange(len(row)) - (np.cumsum(widths) - widths)[row]
        inside = place < width
        grid = np.zeros((len(lines), width), np.int32)
        grid[row[inside], place[inside]] = rows.codes[inside]
        long = lines[np.unique(row[~inside & (rows.codes != 0)])].tolist()
        named = max((place + 1 for place, name in enumerate(names) if name), default=0)
        short = lines[(widths > 1) & (widths < named)].tolist()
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
    return Table(names, rows.words, grid, lines, sheet.unit, sheet.comma_locale)


def _require_room(cells: int, reading: Reading) -> None:
    advice = "Leave out the columns that are not needed."
    require_memory(cells * _BYTES_PER_CELL, f"The table in {reading.name}", advice)


def require_given_columns(names: list[str], roles: Sequence[str], reading: Reading) -> None:
    given = reading.options.columns or {}
    for role in roles:
        if given.get(role) is not None and not candidates(names, role, given):
            hint = suggestion(str(given[role]), names)
            raise reading.error(f"there is no column {given[role]!r} to read {role} from.{hint}")
