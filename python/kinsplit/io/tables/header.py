"""Finding the row that names a table's columns, and saying what to do where there is none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from kinsplit._util.text import listing
from kinsplit.io.columns import PARENTS, ROLES, Columns, candidates, count_known_names
from kinsplit.io.reading import Reading
from kinsplit.io.tables.comments import is_marked, is_remark
from kinsplit.io.tables.sheet import Row, Sheet
from kinsplit.population.studbook.parentage import is_marker, whole_number

_EVIDENCE_ROWS = 20_000  # founders come first, so parents may not show for a long while


@dataclass(frozen=True)
class Header:
    line: int  # the records start below it
    names: list[str]
    guessed: bool = False


def find_header(sheet: Sheet, roles: Sequence[str], columns: Columns | None) -> Header | None:
    """The row near the top that names all of `roles` and the most other columns."""
    given = columns or {}
    needed = [role for role in roles if given.get(role, role) is not None]
    rows = sheet.head[:1] if sheet.has_header and given else sheet.head
    if not sheet.has_header:
        rows = [(line, _without_mark(cells, rows)) for line, cells in rows]
        # A comment may speak of sires and dams, but heads the table only if it is no wider.
        widest = max((len(cells) for _, cells in sheet.head if not is_remark(cells[0])), default=0)
        rows = [row for row in rows if len(row[1]) <= widest or not widest]
    fitting = [row for row in rows if all(candidates(row[1], role, given) for role in needed)]
    by_number = needed and all(isinstance(given.get(role), int) for role in needed)
    named = [
        row
        for row in fitting
        if sheet.has_header or not _names_animals(row[1], rows, given, bool(by_number))
    ]
    if named:
        line, names = max(named, key=lambda row: count_known_names(row[1], given))
        if not by_number or sheet.has_header or count_known_names(names, given) > 1:
            return Header(line, names)
    if not by_number:
        return None
    # Columns were given by number, so the first row holds either a record or unfamiliar names.
    remarks = {line for line, cells in sheet.head if is_remark(cells[0])}
    records = [row for row in sheet.head if row[0] not in remarks]
    top = next((row for row in fitting if row[0] not in remarks), None)
    if top is None:
        return None
    line, names = top
    words = [names[candidates(names, role, given)[0]] for role in needed]
    recurring = {cell for number, cells in records if number > line for cell in cells}
    headed = any(names[place] not in recurring for place in candidates(names, "id", None))
    if not is_marked(names[0]) and not any(
        is_marker(word) or word in recurring or (re.search(r"\d", word) and not headed)
        for word in words
    ):
        return Header(line, names, guessed=True)
    # Animals listed above it with no parents have a cell or two.
    ids = recurring | set(names)
    line = next(
        number
        for number, cells in records
        if number == line
        or cells[0] in ids
        or (len(cells) == 1 and re.fullmatch(r"\S*\d\S*", cells[0]))
    )
    widths = [len(cells) for _, cells in records if not is_marked(cells[0])]
    return Header(line - 1, [""] * max(widths, default=len(names)))


def _without_mark(cells: list[str], rows: list[Row]) -> list[str]:
    """In `# id sire dam`, as NumPy writes a header, the mark heads no column."""
    if cells[0] == "#" and all(len(row) < len(cells) for _, row in rows if row[0] != "#"):
        return cells[1:]
    return cells


def _names_animals(cells: list[str], rows: list[Row], given: Columns, by_number: bool) -> bool:
    """Whether a row's parents are ids in other rows, as in `kid dad mum` or `ind3 ind1 ind2`."""
    parents = [place for role in PARENTS for place in candidates(cells, role, given)[:1]]
    ids = (candidates(cells, "id", given) or [0])[0]
    if not parents:
        return False
    names = [cells[place] for place in parents]
    if by_number and not count_known_names(names, None):
        return count_known_names(cells, given) < 2
    if by_number and all(re.search(r"\d", name) for name in names):
        return True
    animals = {row[ids] for _, row in rows if len(row) == len(cells) and row != cells}
    return len(animals.intersection(cells)) > 1 and set(names) <= animals | {cells[ids]}


def likeliest_header(sheet: Sheet, columns: Columns | None) -> Row:
    """The row to speak of where `find_header` finds none."""
    rows = [row for row in sheet.head if not is_remark(row[1][0])] or sheet.head
    return max(rows, key=lambda row: (count_known_names(row[1], columns), sum(map(bool, row[1]))))


def missing_header(sheet: Sheet, roles: Sequence[str], reading: Reading) -> str:
    """Say which columns of a table of animals were not found, and how to name them."""
    if not sheet.head:
        return "it holds no table"
    line, names = likeliest_header(sheet, reading.options.columns)
    absent, text = absent_columns((line, names), roles, sheet, reading)
    return f"{text}; {_advice(names, absent, sheet, reading)}"


def absent_columns(
    header: Row, roles: Sequence[str], sheet: Sheet, reading: Reading
) -> tuple[list[str], str]:
    """The roles that have no column in this row, and the words that say so."""
    line, names = header
    given = reading.options.columns or {}
    absent = [
        role for role in roles if given.get(role, role) and not candidates(names, role, given)
    ]
    if not set(absent) - {"id"} and len(roles) > 1:  # it is a record, whose ids look like names
        return list(roles), "no row names the columns"
    wanted = [f"{role} (given as {given[role]!r})" if role in given else role for role in absent]
    return absent, (
        f"there is no column for {listing(wanted)} among {listing([repr(n[:30]) for n in names])} "
        f"({sheet.unit} {line})"
    )


def _advice(names: list[str], absent: list[str], sheet: Sheet, reading: Reading) -> str:
    """Columns are suggested only where their cells bear it out."""
    given = reading.options.columns
    rows = [cells for _, cells in islice(sheet.rows(), _EVIDENCE_ROWS) if len(cells) == len(names)]
    columns = [[whole_number(row[place]) for row in rows] for place in range(min(len(names), 50))]
    taken = {
        role: place
        for role in ROLES
        for place in candidates(names, role, given)[:1]
        if role in ("id", *PARENTS, "sex", "birth", "age", "alive") and role not in absent
    }
    spare = [place for place in range(len(columns)) if place not in taken.values()]
    distinct = [place for place in spare if len(set(columns[place]) - {""}) > 0.9 * len(rows)]
    parents = [role for role in absent if role in PARENTS]

    def holders(ids: int) -> list[int]:
        """The columns that mostly name animals in that one."""
        animals = set(columns[ids])
        cells = {
            place: [cell for cell in columns[place] if cell in animals or not is_marker(cell)]
            for place in spare
            if place != ids
        }
        return [
            place
            for place, named in cells.items()
            if 2 * sum(cell in animals for cell in named) >= len(named) - 1
            and animals.intersection(named)
        ]

    choices = [taken["id"]] if taken.get("id", len(columns)) < len(columns) else distinct
    ids = max(choices, key=lambda place: len(holders(place)) if parents else 0, default=None)
    found = holders(ids) if parents and ids is not None else []
    if ids is not None and len(found) >= len(parents):
        chosen = dict(zip(parents, found, strict=False))
        chosen = {"id": ids, **chosen} if "id" in absent else chosen
        numbers = {role: place + 1 for role, place in chosen.items()}
        guess = listing(f"column {number} holds the {role}s" for role, number in numbers.items())
        return f"if {guess}, give {reading.amending('columns', numbers)}"
    if len(parents) == 1:
        none = reading.amending("columns", {parents[0]: None})
        return f"if the file records no {parents[0]}s, give {none}"
    return "name the columns in a header, or give each role its column with --columns"
