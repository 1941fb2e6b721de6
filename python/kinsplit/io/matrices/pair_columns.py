"""Telling a list of pairs whose columns have unfamiliar names, and asking which is which."""

from kinsplit._util.text import listing
from kinsplit.io.columns import PAIR_ROLES, Columns, candidates
from kinsplit.io.matrices.matrix import read_value
from kinsplit.io.reading import Reading
from kinsplit.io.tables.comments import is_remark
from kinsplit.io.tables.header import absent_columns, likeliest_header
from kinsplit.io.tables.sheet import Row, Sheet
from kinsplit.population.studbook.wording import either

_WIDEST = 60  # columns; no program writes more of each pair
_CHOICES = 3


def looks_like_pairs(sheet: Sheet, columns: Columns | None) -> bool:
    """Whether there are two columns of ids, in which some recur, before one of fractions."""
    if not sheet.head:
        return False
    (_, names), ids, values = _columns(sheet, columns)
    if not values or len(ids) < 2:
        return False
    if all(
        candidates(names, role, columns)[:1] == [ids[n]] for n, role in enumerate(PAIR_ROLES[:2])
    ):
        return True
    rows = [cells for _, cells in sheet.head if len(cells) == len(names)]
    firsts, seconds = ([cells[place] for cells in rows] for place in ids[:2])
    # In a matrix, the first column has no label twice, and a column of zeros has no id at all.
    return len(set(firsts)) < len(firsts) and len(set(seconds) & set(firsts) - {"0", ""}) > 0


def missing_pair_columns(sheet: Sheet, reading: Reading) -> str:
    if not sheet.head:
        return "it holds no table"
    header, ids, values = _columns(sheet, reading.options.columns)
    absent, text = absent_columns(header, PAIR_ROLES, sheet, reading)
    if len(ids) < 2 or not values:
        return f"{text}; give the roles id1, id2 and value their columns with --columns"
    chosen = {role: ids[n] + 1 for n, role in enumerate(PAIR_ROLES[:2]) if role in absent}
    ends = f"columns {listing(place + 1 for place in ids[:2])} name the pairs"
    cases = {ends: chosen}
    if "value" in absent:
        cases = {
            f"{ends + ' and ' if chosen else ''}column {place + 1} ({header[1][place][:30]!r}) "
            "holds kinship or relationship": chosen | {"value": place + 1}
            for place in values[:_CHOICES]
        }
    options = {when: reading.amended("columns", roles) for when, roles in cases.items()}
    return f"as a list of pairs, {text}; {either('columns', options)}"


def _columns(sheet: Sheet, given: Columns | None) -> tuple[Row, list[int], list[int]]:
    """The likeliest header, the columns that may hold ids, and those that hold fractions."""
    line, names = header = likeliest_header(sheet, given)
    rows = [
        cells
        for number, cells in sheet.head
        if number > line and len(cells) == len(names) and not is_remark(cells[0])
    ]
    if not rows or len(names) > _WIDEST:
        return header, [], []
    numbers = [[read_value(cell) for cell in column] for column in zip(*rows, strict=True)]
    values = [
        place
        for place, column in enumerate(numbers)
        if None not in column and any(value and 0 < abs(value) < 1 for value in column)
    ]
    named = [place for role in PAIR_ROLES[:2] for place in candidates(names, role, given)[:1]]
    ids = named if len(named) == 2 else range(min(values, default=0))
    return header, [place for place in ids if place not in values], values
