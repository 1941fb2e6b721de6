"""Kinship as a list of pairs: id, id, value."""

import re
from array import array

import numpy as np

from kinsplit.io.columns import PAIR_ROLES, candidates, plain_name
from kinsplit.io.matrices.matrix import Matrix, empty_matrix, read_value
from kinsplit.io.reading import Reading
from kinsplit.io.tables.fam import unique_ids
from kinsplit.io.tables.sheet import Sheet
from kinsplit.io.tables.table import find_header, missing_header
from kinsplit.population.studbook.parentage import whole_number
from kinsplit.population.studbook.wording import places

_SCALES = {
    **dict.fromkeys(["kinship", "coancestry", "kin", "phi", "relatednessphi"], "kinship"),
    **dict.fromkeys(["pihat", "relationship", "relatedness"], "relationship"),
}
_PRINTED = 1e-6


def read_pairs(sheet: Sheet, reading: Reading) -> Matrix:
    given = reading.options.columns
    header = find_header(sheet, PAIR_ROLES, given)
    if header is None:
        raise reading.error(missing_header(sheet, PAIR_ROLES, reading))
    first, second, value = (candidates(header.names, role, given)[0] for role in PAIR_ROLES)
    if len({first, second, value}) < len(PAIR_ROLES):
        raise reading.error("one column cannot have two roles")
    reading.facts["columns"] = ", ".join(
        f"{role} = {header.names[place] or f'column {place + 1}'}"
        for role, place in zip(PAIR_ROLES, (first, second, value), strict=True)
    )
    plain = list(map(plain_name, header.names))
    families = [plain.index(name) if name in plain else None for name in ("fid1", "fid2")]
    if None in families:  # KING lists the pairs within a family under one FID
        families = [plain.index("fid") if "fid" in plain else None] * 2
    ends = list(zip(families, (first, second), strict=True))

    animals: dict[tuple[str, str], int] = {}
    pairs, lines, numbers = array("i"), array("q"), array("d")
    width, needed = len(header.names), max(first, second, value, *filter(None, families)) + 1
    for line, cells in sheet.rows_below(header.line):
        if cells == header.names:  # where several files were joined
            continue
        if len(cells) < needed or any(cells[width:]) or not (cells[first] and cells[second]):
            raise reading.error(
                f"{sheet.unit} {line} does not have the cells that the header names"
            )
        try:
            number: float | None = float(cells[value])
        except ValueError:
            number = read_value(cells[value])
        if number is None:
            raise reading.error(f"{cells[value][:40]!r} on {sheet.unit} {line} is not a number")
        for family, place in ends:
            key = ("" if family is None else cells[family], cells[place])
            pairs.append(animals.setdefault(key, len(animals)))
        numbers.append(number)
        lines.append(line)
    if not animals:
        raise reading.error("it lists no pairs")

    names = unique_ids([family for family, _ in animals], [name for _, name in animals], reading)
    if interchangeable := set(names) & {
        whole_number(name) for name in names if name.endswith(".0")
    }:
        raise reading.error(
            f"{min(interchangeable)} is also written {min(interchangeable)}.0; give it one spelling"
        )
    order = sorted(range(len(names)), key=lambda animal: _natural(names[animal]))
    ids = [names[animal] for animal in order]
    rows, columns = np.sort(np.argsort(order)[np.asarray(pairs)].reshape(-1, 2), axis=1).T
    stated = np.flatnonzero(~np.isnan(numbers))
    rows, columns, listed = rows[stated], columns[stated], np.asarray(numbers)[stated]
    values = empty_matrix(len(ids), reading)
    values[rows, columns] = listed
    for clash in np.flatnonzero(~np.isclose(values[rows, columns], listed, rtol=0, atol=_PRINTED))[
        :1
    ]:
        same = stated[(rows == rows[clash]) & (columns == columns[clash])]
        raise reading.error(
            f"the pair {ids[rows[clash]]} and {ids[columns[clash]]} has different values on "
            + places(sheet.unit, np.asarray(lines)[same])
        )
    values[columns, rows] = values[rows, columns]
    return Matrix(values, ids, _SCALES.get(plain[value]))


def _natural(name: str) -> tuple[str, str]:
    """A key that puts 2 before 10, so that the order of the lines does not matter."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), name), name
