"""Kinship as a list of pairs: id, id, value."""

import math
import re
from array import array
from collections import Counter
from pathlib import Path

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit.io.columns import PAIR_ROLES, SCALES, candidates, plain_name
from kinsplit.io.input_file import InputFile
from kinsplit.io.matrices.margins import names_a_summary
from kinsplit.io.matrices.matrix import Matrix, empty_matrix, read_value
from kinsplit.io.matrices.pair_columns import missing_pair_columns
from kinsplit.io.options import Options
from kinsplit.io.reading import Reading
from kinsplit.io.tables.comments import MARKS, holds_units, is_marked, is_remark
from kinsplit.io.tables.decoding import decode
from kinsplit.io.tables.delimited import text_sheet
from kinsplit.io.tables.fam import unique_ids
from kinsplit.io.tables.header import find_header
from kinsplit.io.tables.sheet import Row, Sheet
from kinsplit.population.studbook.parentage import whole_number
from kinsplit.population.studbook.wording import places

_PRINTED = 1e-6
_MARKER_COUNTS = ("nsnp", "nsites")


def other_king_file(path: Path) -> Path | None:
    """KING writes the pairs within families to a `.kin`, and the rest to a `.kin0`."""
    match = re.fullmatch(r"(.*\.kin)(0?)(\.gz)?", path.name, re.IGNORECASE)
    if not match:
        return None
    name = match[1] + ("" if match[2] else "0")
    paths = [path.with_name(name), path.with_name(name + ".gz")]
    return next((other for other in paths if other.exists()), paths[0])


def read_pairs(sheet: Sheet, path: Path | None, reading: Reading) -> Matrix:
    pairs = _Pairs()
    names, value = pairs.add(sheet, reading)
    if not pairs.animals:
        raise reading.error("it lists no pairs")
    # PLINK 2 starts its header with #, and keeps all pairs in its `.kin0`.
    plain = list(map(plain_name, names))
    if {"fid", "fid1"} & set(plain) and not names[0].startswith("#"):
        other = other_king_file(path) if path else None
        if other or "hethet" in plain:
            _add_other_king_file(pairs, other, "fid" in plain, reading)
    return pairs.matrix(SCALES.get(plain_name(value)), sheet.unit, reading)


def _add_other_king_file(
    pairs: "_Pairs", path: Path | None, within: bool, reading: Reading
) -> None:
    families = [family for family, _ in pairs.animals]
    ends = np.array(families, object)[np.asarray(pairs.ends)].reshape(-1, 2)
    if not within and (ends[:, 0] == ends[:, 1]).any():
        return
    if path and path.exists():
        options = Options(encoding=reading.options.encoding, columns=reading.options.columns)
        own = Reading(path.name, options, notices=reading.notices)
        pairs.add(text_sheet(decode(InputFile(path).data, own), own), own)
        reading.paths.append(path.absolute())
        reading.facts[f"pairs {'between' if within else 'within'} families"] = f"from {path.name}"
    elif not within and (shared := [name for name, size in Counter(families).items() if size > 1]):
        raise reading.error(
            f"it has no pair within a family (such as {shared[0]}), where the closest relatives "
            f"are. KING writes those to {path.name if path else 'a .kin file'}, which must lie "
            "beside its .kin0"
        )


class _Pairs:
    def __init__(self) -> None:
        self.animals: dict[tuple[str, str], int] = {}  # by family and id
        self.ends, self.lines, self.numbers = array("i"), array("q"), array("d")

    def add(self, sheet: Sheet, reading: Reading) -> tuple[list[str], str]:
        """Take in a table's pairs, and give the names of its columns and of the one with values."""
        given = reading.options.columns
        header = find_header(sheet, PAIR_ROLES, given)
        if header is None:
            raise reading.error(missing_pair_columns(sheet, reading))
        names = header.names
        first, second, value = (candidates(names, role, given)[0] for role in PAIR_ROLES)
        if len({first, second, value}) < len(PAIR_ROLES):
            raise reading.error("one column cannot have two roles")
        reading.facts["columns"] = ", ".join(
            f"{role} = {names[place] or f'column {place + 1}'}"
            for role, place in zip(PAIR_ROLES, (first, second, value), strict=True)
        )
        plain = list(map(plain_name, names))
        families = [plain.index(name) if name in plain else None for name in ("fid1", "fid2")]
        if None in families:  # KING lists the pairs within a family under one FID
            families = [plain.index("fid") if "fid" in plain else None] * 2
        ends = list(zip(families, (first, second), strict=True))
        counts = [plain.index(name) for name in _MARKER_COUNTS if name in plain]
        needed = max(first, second, value, *counts, *filter(None, families)) + 1
        animals = self.animals

        def add_row(line: int, cells: list[str]) -> None:
            if (
                len(cells) < needed
                or any(cells[len(names) :])
                or not (cells[first] and cells[second])
            ):
                raise reading.error(
                    f"{sheet.unit} {line} does not have the cells that the header names"
                )
            try:
                number: float | None = float(cells[value])
            except ValueError:
                number = read_value(cells[value])
            if number is None:
                raise reading.error(f"{cells[value][:40]!r} on {sheet.unit} {line} is not a number")
            if number == -math.inf or (counts and cells[counts[0]] == "0"):
                number = math.nan  # no marker was typed in both
            for family, place in ends:
                key = ("" if family is None else cells[family], cells[place])
                self.ends.append(animals.setdefault(key, len(animals)))
            self.numbers.append(number)
            self.lines.append(line)

        marked: list[Row] = []
        for line, cells in sheet.rows_below(header.line):
            if cells == names:  # where several files were joined
                continue
            if cells[0].startswith(MARKS) and is_marked(cells[0]) and not sheet.has_header:
                marked.append((line, cells))
            elif (not self.lines and holds_units(cells)) or (
                cells[second : second + 1] in ([], [""]) and names_a_summary(cells[0])
            ):
                reading.notice(f"passed over {sheet.unit} {line}, as no pair")
            else:
                add_row(line, cells)
        # A marked line is a pair if its first cell is an id elsewhere, or if most are marked.
        known = {part for key in animals for part in key}
        known.update(cells[second] for _, cells in marked if len(cells) > second)
        usual = len(marked) > len(self.lines)
        comments = []
        for line, cells in marked:
            if not is_remark(cells[0]) and (usual or cells[0] in known):
                add_row(line, cells)
            else:
                comments.append(line)
        if comments:
            reading.notice(f"passed over {places(sheet.unit, comments)}, as commented out")
        return names, names[value]

    def matrix(self, scale: str | None, unit: str, reading: Reading) -> Matrix:
        families, written = map(list, zip(*self.animals, strict=True))
        names = unique_ids(families, written, reading)
        decimals = {whole_number(name) for name in names if name.endswith(".0")}
        if interchangeable := set(names) & decimals:
            raise reading.error(
                f"{min(interchangeable)} is also written {min(interchangeable)}.0; give it one "
                "spelling"
            )
        order = sorted(range(len(names)), key=lambda animal: _natural(names[animal]))
        ids = [names[animal] for animal in order]
        rows, columns = np.sort(np.argsort(order)[np.asarray(self.ends)].reshape(-1, 2), axis=1).T
        numbers = np.asarray(self.numbers)
        unmeasured = _unmeasured(rows, columns, numbers, len(ids))
        stated = np.flatnonzero(~np.isnan(numbers))
        rows, columns, listed = rows[stated], columns[stated], numbers[stated]
        values = empty_matrix(len(ids), reading)
        values[rows, columns] = listed
        clashes = ~np.isclose(values[rows, columns], listed, rtol=0, atol=_PRINTED)
        for clash in np.flatnonzero(clashes)[:1]:
            same = stated[(rows == rows[clash]) & (columns == columns[clash])]
            raise reading.error(
                f"the pair {ids[rows[clash]]} and {ids[columns[clash]]} has different values on "
                + places(unit, np.asarray(self.lines)[same])
            )
        values[columns, rows] = values[rows, columns]
        return Matrix(values, ids, scale, unmeasured, listed_pairs=True)


def _unmeasured(rows: Ints, columns: Ints, numbers: Floats, size: int) -> Mask:
    """Animals that are listed with no value, for themselves or for any pair, where others have."""

    def among(chosen: Mask) -> Mask:
        marks = np.zeros(size, bool)
        marks[rows[chosen]] = marks[columns[chosen]] = True
        return marks

    blank = np.isnan(numbers)
    unmeasured = np.zeros(size, bool)
    for kind in (rows == columns, rows != columns):
        if (kind & ~blank).any():
            unmeasured |= among(kind & blank) & ~among(kind & ~blank)
    return unmeasured


def _natural(name: str) -> tuple[str, str]:
    """A key that puts 2 before 10, so that the order of the lines does not matter."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), name), name
