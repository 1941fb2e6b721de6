"""A sheet cut down to its header and the records below it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kinsplit.io.columns import Columns, candidates, count_known_names, plain_name
from kinsplit.io.reading import Reading
from kinsplit.io.sheet import Row, Sheet
from kinsplit.memory import require_memory
from kinsplit.studbook.records import Texts
from kinsplit.studbook.wording import option, places
from kinsplit.text import listing, suggestion

_BYTES_PER_CELL = 200  # the cell's text, and its share of all that is made from it


@dataclass(frozen=True)
class Header:
    line: int  # the records start below it
    names: list[str]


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
    by_number = all(isinstance(given.get(role), int) for role in needed)
    if by_number and not sheet.has_header and count_known_names(names, given) < 2:
        width = max(len(cells) for _, cells in sheet.head)
        return Header(fitting[0][0] - 1, [""] * width)
    return Header(line, names)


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
        f"found no column for {listing(wanted)} among {listing([repr(n[:30]) for n in names])} "
        f"({sheet.unit} {line}); give each its name or number, as in "
        + option("columns", {role: roles.index(role) + 1 for role in absent})
    )


def records_below(header: Header, sheet: Sheet) -> Iterator[Row]:
    return (row for row in sheet.rows() if row[0] > header.line)


def read_table(sheet: Sheet, header: Header, reading: Reading) -> Table:
    require_memory(
        sheet.size * _BYTES_PER_CELL,
        f"The table in {reading.name}",
        "Leave out the columns that are not needed.",
    )
    names = header.names
    below = [cells for line, cells in sheet.head if line > header.line]
    if len(below) > 1 and all(len(cells) == len(names) + 1 and cells[-1] for cells in below):
        # R's write.table gives its column of row names no heading.
        names = ["", *names]
        reading.notice("the header is one cell short, so the first column was taken as row names")

    width = len(names)
    flat: list[str] = []
    lines, short, long = [], [], []
    for line, cells in records_below(header, sheet):
        if len(cells) != width:
            if any(cells[width:]):
                long.append(line)
            elif len(cells) > 1 and any(names[len(cells) :]):
                short.append(line)
            cells = (cells + [""] * width)[:width]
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


def require_given_columns(names: list[str], roles: Sequence[str], reading: Reading) -> None:
    given = reading.options.columns or {}
    for role in roles:
        if given.get(role) is not None and not candidates(names, role, given):
            hint = suggestion(str(given[role]), names)
            raise reading.error(f"there is no column {given[role]!r} to read {role} from.{hint}")


def without_furniture(table: Table, roles: dict[str, int], reading: Reading) -> Table:
    """Pass over what a printed report puts among its records: headers, headings and totals."""
    ids = table.cells[:, roles["id"]]
    headers = np.zeros(len(ids), int)
    for place in roles.values():
        name = table.names[place]
        if name:
            column = table.cells[:, place]
            spellings = {name, name.lower(), name.upper(), name.title()}
            headers += np.logical_or.reduce([column == spelling for spelling in spellings])
    repeated = headers >= min(2, len(roles))
    if repeated.any():
        reading.facts["repeated headers"] = f"{repeated.sum()} passed over"

    parents = table.cells[:, [roles[role] for role in ("sire", "dam") if role in roles]]
    bare = (parents == "").all(axis=1)
    if "sex" in roles:
        bare &= table.cells[:, roles["sex"]] == ""
    lone = bare & (ids != "") & ((table.cells != "").sum(axis=1) == 1)
    notes = np.zeros(len(ids), bool)
    suspects = [row for row in np.flatnonzero(lone) if not ids[row].isalnum()]
    if suspects:
        # A heading is wordier than any id, or has punctuation that no id has.
        named = set(parents.ravel())
        sure = "\n".join(ids[~lone & ~repeated])
        most_spaces = max(name.count(" ") for name in sure.split("\n"))
        for row in suspects:
            marked = any(mark in ids[row] and mark not in sure for mark in ":#")
            wordy = len(ids[row].split()) > most_spaces + 2
            notes[row] = (marked or wordy) and ids[row] not in named and bool(sure)
    for row in range(max(len(ids) - 3, 0), len(ids)):
        notes[row] |= bool(_TOTAL.fullmatch(plain_name(ids[row])))
    if len(ids):
        notes[0] |= all(_UNIT.fullmatch(cell) for cell in table.cells[0] if cell)
    if notes.any():
        texts = [repr(" ".join(" ".join(cells).split())[:40]) for cells in table.cells[notes]]
        reading.notice(f"passed over {table.where(notes)}, as no animal: {listing(texts)}")
    return table[~repeated & ~notes]


_TOTAL = re.compile(r"(grand)?totals?|sum|count")
_UNIT = re.compile(r"\(.*\)|\[.*\]")
