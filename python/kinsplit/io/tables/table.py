"""A sheet cut down to the records below its header."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Ints, Mask
from kinsplit._util.memory import require_memory
from kinsplit._util.text import listing, suggestion
from kinsplit.io.columns import PARENTS, candidates
from kinsplit.io.reading import Reading
from kinsplit.io.tables.aligned import aligned_rows, singly_spaced_rows, slid_rows
from kinsplit.io.tables.coded import CodedRows, Codes, Column
from kinsplit.io.tables.comments import find_comments, is_remark
from kinsplit.io.tables.header import Header
from kinsplit.io.tables.sheet import Sheet
from kinsplit.population.studbook.records import Texts
from kinsplit.population.studbook.wording import places

_BYTES_PER_CELL = 200  # the cell's text, and its share of all that is made from it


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


def read_table(sheet: Sheet, header: Header, reading: Reading) -> Table:
    _require_room(sheet.size, reading)
    if header.guessed:
        reading.notice(f"{sheet.unit} {header.line} was taken as the header, and not as an animal")
    names = header.names
    below = [cells for line, cells in sheet.head if line > header.line and not is_remark(cells[0])]
    if len(below) > 1 and all(len(cells) == len(names) + 1 and cells[-1] for cells in below):
        # R's write.table gives its column of row names no heading.
        names = ["", *names]
        reading.notice("the header is one cell short, so the first column was taken as row names")

    rows = sheet.coded_below(header.line)
    if not sheet.has_header:
        rows = _without_comments(rows, names, sheet, reading)
    if sheet.spaced_lines and ((rows.widths > 1) & (rows.widths != len(names))).any():
        names, rows = _by_position(names, rows, sheet.spaced_lines(), header, reading)
    width = len(names)
    lines, widths = rows.lines.astype(np.intp), rows.widths
    # Short rows under a wide header are far larger than the file.
    _require_room(len(lines) * width, reading)
    short, long = [], []
    if (widths == width).all():
        grid = rows.codes.reshape(-1, width)
    else:
        row = np.repeat(np.arange(len(lines)), widths)
        place = np.arange(len(row)) - rows.starts[row]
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
    grid = np.asfortranarray(grid)  # it is read a column at a time
    return Table(names, rows.words, grid, lines, sheet.unit, sheet.comma_locale)


def _without_comments(
    rows: CodedRows, names: list[str], sheet: Sheet, reading: Reading
) -> CodedRows:
    ids = candidates(names, "id", reading.options.columns)
    comments = find_comments(rows, len(names), ids_first=not ids or 0 in ids)
    if not comments.any():
        return rows
    firsts = [repr(cell[:40]) for cell in rows.words[rows.codes[rows.starts[comments]]]]
    reading.notice(
        f"passed over {places(sheet.unit, rows.lines[comments].tolist())}, as commented out: "
        + listing(dict.fromkeys(firsts))
    )
    return rows.take(~comments)


def _by_position(
    names: list[str], rows: CodedRows, lines: Iterable[str], header: Header, reading: Reading
) -> tuple[list[str], CodedRows]:
    """The names and the rows, where spaces part the cells and some rows have too few or many."""
    named = any(names)
    wanted = {*rows.lines.tolist(), *([header.line] if named else [])}
    written = [(number, line) for number, line in enumerate(lines, 1) if number in wanted]
    found = singly_spaced_rows(written, len(names)) or aligned_rows(written, named)
    parents = [candidates(names, role, reading.options.columns)[:1] for role in PARENTS]
    if found:
        headings = found.pop(0)[1] if named else [""] * len(found[0][1])
        # Given by number, a column must not become another one.
        if headings == names or (
            named
            and [candidates(headings, role, reading.options.columns)[:1] for role in PARENTS]
            == parents
        ):
            reading.facts["cells"] = "lined up with spaces"
            return headings, CodedRows.of(found)
    needed = max((place + 1 for found_at in parents for place in found_at), default=0)
    if slid := slid_rows(rows, len(names), needed):
        raise reading.error(
            f"a cell is missing on {places('line', slid)}, and spaces do not show which, since the "
            "columns are not lined up; write NA in each empty cell"
        )
    return names, rows


def _require_room(cells: int, reading: Reading) -> None:
    advice = "Leave out the columns that are not needed."
    require_memory(cells * _BYTES_PER_CELL, f"The table in {reading.name}", advice)


def require_given_columns(names: list[str], roles: Sequence[str], reading: Reading) -> None:
    given = reading.options.columns or {}
    for role in roles:
        if given.get(role) is not None and not candidates(names, role, given):
            hint = suggestion(str(given[role]), names)
            raise reading.error(f"there is no column {given[role]!r} to read {role} from.{hint}")
