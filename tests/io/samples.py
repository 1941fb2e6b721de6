"""A small studbook of our own, ways to save it, and plain-Python kinship to check it against."""

import csv
import datetime
import io
import struct
import warnings
from functools import cache

import numpy as np
import openpyxl
import xlwt
from odf import opendocument, table, text

from kinsplit import read_kinship, read_studbook

HEADER = ["id", "sire", "dam", "sex", "birth_date", "death_date", "location", "cost"]
ROWS = [
    ["1", "", "", "M", "1990-03-14", "2005-06-20", "Zürich", "1200.5"],
    ["2", "", "", "F", "1991-04-02", "", "Köln", "980.25"],
    ["3", "1", "2", "M", "1995-05-23", "", "Zürich", "1500"],
    ["4", "1", "2", "F", "1996-11-07", "", "São Paulo", "2100.75"],
    ["15", "3", "4", "F", "2001-01-30", "", "Köln", "850"],
    ["T6", "3", "", "U", "2002-08-09", "", "Köln", "12000"],
]
DAY = "2010-01-01"


def as_csv(rows, delimiter=",", **dialect):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, lineterminator="\n", **dialect).writerows(rows)
    return stream.getvalue()


CLEAN = as_csv([HEADER, *ROWS])


def plain_kinship(parents, ids):
    """The textbook recursion. `parents` maps an id to its sire and dam, either of them None."""

    @cache
    def depth(animal):
        return 0 if animal is None else 1 + max(map(depth, parents.get(animal, (None, None))))

    @cache
    def kinship(a, b):
        if a is None or b is None:
            return 0.0
        if depth(a) < depth(b):
            a, b = b, a
        sire, dam = parents.get(a, (None, None))
        return (1 + kinship(sire, dam)) / 2 if a == b else (kinship(sire, b) + kinship(dam, b)) / 2

    return np.array([[kinship(a, b) for b in ids] for a in ids])


def heard(action):
    """What the action returns, and all its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = action()
    return result, "\n".join(str(warning.message) for warning in caught)


def living(path, as_of=None, exclude=(), **options):
    return heard(lambda: read_studbook(path, **options).population(as_of, exclude))


def from_matrix(path, *arguments, **options):
    return heard(lambda: read_kinship(path, *arguments, **options))


def in_order(population, ids):
    assert sorted(population.ids) == sorted(ids)
    rows = [population.ids.index(name) for name in ids]
    return population.kinship[np.ix_(rows, rows)]


def assert_is_sample(population, cost="cost"):
    """Compare with what ROWS means on DAY, worked out apart from the readers."""
    ids = ["2", "3", "4", "15", "T6"]
    parents = {row[0]: (row[1] or None, row[2] or None) for row in ROWS}
    np.testing.assert_allclose(in_order(population, ids), plain_kinship(parents, ids))
    animals = population.animals.loc[ids]
    assert animals["sex"].tolist() == ["F", "M", "F", "F", "U"]
    assert animals["location"].tolist() == [row[6] for row in ROWS[1:]]
    assert animals["known_ancestry"].tolist() == [1, 1, 1, 1, 0.5]
    days = [(np.datetime64(DAY) - np.datetime64(row[4])).astype(int) for row in ROWS[1:]]
    np.testing.assert_allclose(animals["age"], np.array(days) / 365.25, atol=0.005)
    assert animals[cost].tolist() == [980.25, 1500, 2100.75, 850, 12000]


def typed(cell):
    """A cell as a spreadsheet holds it once someone has typed it in."""
    for convert in (float, datetime.date.fromisoformat):
        try:
            return convert(cell)
        except ValueError:
            pass
    return cell or None


def as_xlsx(sheets, edit=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(map(typed, row)))
    edit(book)
    return _saved(book)


def as_xls(sheets):
    book = xlwt.Workbook()
    dated = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, value in enumerate(map(typed, row)):
                sheet.write(i, j, value, *([dated] if isinstance(value, datetime.date) else []))
    return _saved(book)


def as_ods(sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            line = table.TableRow()
            for value in map(typed, row):
                if isinstance(value, float):
                    cell = table.TableCell(valuetype="float", value=value)
                elif isinstance(value, datetime.date):
                    cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
                else:
                    cell = table.TableCell(valuetype="string")
                    cell.addElement(text.P(text=value or ""))
                line.addElement(cell)
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    return _saved(book)


def _saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


SPARKS_FIELDS = {
    "STUD_ID": ("C", 6),
    "DAM_ID": ("C", 6),
    "SIRE_ID": ("C", 6),
    "BDATE": ("D", 8),
    "SEX": ("N", 1),
    "ID": ("N", 5),
    "DATEOUT": ("D", 8),
    "DEATHDATE": ("D", 8),
    "LOCATION": ("C", 9),
    "SELECTED": ("L", 1),
    "DEAD": ("L", 1),
    "COST": ("N", 8),
}


def sparks_records():
    """ROWS as SPARKS codes them."""
    return [
        {
            "STUD_ID": name,
            "DAM_ID": dam or ("UNK" if sire else "WILD"),
            "SIRE_ID": sire or "WILD",
            "BDATE": birth.replace("-", ""),
            "SEX": {"F": "0", "M": "1", "U": "5"}[sex],
            "ID": str(len(ROWS) - number),
            "DATEOUT": death.replace("-", ""),
            "DEATHDATE": death.replace("-", ""),
            "LOCATION": location,
            "SELECTED": "T",
            "DEAD": "T" if death else "F",
            "COST": cost,
        }
        for number, (name, sire, dam, sex, birth, death, location, cost) in enumerate(ROWS)
    ]


def as_dbf(records, deleted=()):
    width = 1 + sum(size for _, size in SPARKS_FIELDS.values())
    data = struct.pack("<4BIHH20x", 3, 16, 2, 23, len(records), 33 + 32 * len(SPARKS_FIELDS), width)
    for name, (kind, size) in SPARKS_FIELDS.items():
        data += struct.pack("<11sc4xB15x", name.encode(), kind.encode(), size)
    data += b"\r"
    for number, record in enumerate(records):
        cells = "".join(record[name].rjust(size) for name, (_, size) in SPARKS_FIELDS.items())
        data += (b"*" if number in deleted else b" ") + cells.encode("cp850")
    return data + b"\x1a"


def as_pmx(records):
    order = ["STUD_ID", "SIRE_ID", "DAM_ID", "SEX", "SELECTED", "DEAD", "BDATE", "DEATHDATE"]
    rows = [
        [*map(record.get, order), record["LOCATION"], "", "", record["COST"]] for record in records
    ]
    return "Species: Test bird\nDate: 20100101\nUDFs: cost\n" + as_csv(rows, ";")


def as_npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def random_pedigree(rng, size):
    """Rows of id, sire, dam, sex and alive, parents first."""
    rows = []
    for number in range(size):
        pools = [[row[0] for row in rows if row[3] == sex] for sex in "MF"]
        parents = [str(rng.choice(pool)) if pool and rng.random() < 0.85 else "" for pool in pools]
        alive = number == size - 1 or rng.random() < 0.6
        rows.append([f"a{number}", *parents, str(rng.choice(["M", "F"])), str(int(alive))])
    return rows
