"""Opening an input and telling what it is."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from kinsplit.io.decoding import decode
from kinsplit.io.delimited import text_sheet
from kinsplit.io.npy import is_npy
from kinsplit.io.options import PEDIGREE_FORMATS, Options
from kinsplit.io.plink import fam_sheet
from kinsplit.io.pmx import is_pmx, pmx_sheet
from kinsplit.io.reading import Reading
from kinsplit.io.roles import PAIR_ROLES
from kinsplit.io.sheet import Sheet, frame_sheet
from kinsplit.io.source import PathLike, Source
from kinsplit.io.sparks import sparks_sheet
from kinsplit.io.square import looks_square
from kinsplit.io.table import find_header
from kinsplit.io.workbook import is_workbook, workbook_sheets
from kinsplit.population import Origin
from kinsplit.studbook.wording import option
from kinsplit.text import listing

PARENTS = ("sire", "dam")
TITLES = {
    "studbook": "studbook table",
    "sparks": "SPARKS dBase table",
    "pmx": "PMx pedigree",
    "fam": "PLINK pedigree",
    "square": "kinship matrix",
    "pairs": "list of pairs",
    "npy": "NumPy matrix",
    "rel": "PLINK relationship matrix",
    "king": "PLINK KING matrix",
    "grm": "GCTA relationship matrix",
    "grm-bin": "GCTA binary relationship matrix",
}
_ENDINGS = {
    ".dbf": "sparks",
    ".fam": "fam",
    ".rel": "rel",
    ".king": "king",
    ".grm": "grm",
    ".grm.bin": "grm-bin",
}
_NOT_THE_MATRIX = (".grm.n.bin", ".grm.id", ".rel.id", ".king.id")
_NO_SHEET = Sheet(lambda: iter(()), 0)
_FAM_LINE = re.compile(r"\s*(?:\S+[ \t]+){4}[012][ \t]+-?\d")


@dataclass(frozen=True)
class Document:
    format: str | None  # None for a table that is neither a pedigree nor a matrix
    sheet: Sheet
    source: Source | None  # None for a DataFrame
    reading: Reading

    @property
    def is_pedigree(self) -> bool:
        return self.format in PEDIGREE_FORMATS

    def origin(self) -> Origin:
        reading = self.reading
        sha256 = self.source.sha256 if self.source else None
        return Origin(reading.name, sha256, reading.options.given(), tuple(reading.notices))


def open_document(
    path: PathLike | pd.DataFrame,
    options: Options,
    prefer: Callable[[str | None, Sheet], bool] = lambda format, _: format is not None,
) -> Document:
    """`prefer` picks among the sheets of a workbook, by their format and contents."""
    if isinstance(path, pd.DataFrame):
        source = None
        reading = Reading("the DataFrame", _with_labels(options, path))
        format, sheets = options.format, [frame_sheet(path)]
    else:
        source = Source(path)
        reading = Reading(source.name, options)
        format, sheets = _sheets(source, reading)

    found = [(format or _table_format(sheet, reading.options), sheet) for sheet in sheets]
    fitting = (
        [
            each
            for each in found
            if each[1].head and prefer(_table_format(each[1], reading.options), each[1])
        ]
        if len(found) > 1
        else found
    )
    if len(fitting) > 1:
        names = [sheet.name for _, sheet in fitting]
        raise reading.error(
            f"the sheets {listing(map(repr, names))} could each be meant; choose one, as in "
            + option("sheet", names[0])
        )
    fullest = max(found, key=lambda each: each[1].size, default=(None, _NO_SHEET))
    format, sheet = fitting[0] if fitting else fullest
    if sheet.name:
        reading.facts["sheet"] = sheet.name
    return Document(format, sheet, source, reading)


def _with_labels(options: Options, frame: pd.DataFrame) -> Options:
    """In a DataFrame whose columns are labelled by numbers, a number is a label."""
    columns = {
        role: str(column) if column is not None and column in list(frame.columns) else column
        for role, column in (options.columns or {}).items()
    }
    return replace(options, columns=columns or None)


def _sheets(source: Source, reading: Reading) -> tuple[str | None, list[Sheet]]:
    """The format, if the user or the file's name or first bytes tell it, and any tables."""
    format = reading.options.format
    if not format and source.has_ending(*_NOT_THE_MATRIX):
        raise reading.error(
            "this file goes with a matrix; give the .rel, .king, .grm.bin or .grm.gz"
        )
    format = format or next(
        (name for end, name in _ENDINGS.items() if source.has_ending(end)), None
    )
    if format == "grm-bin":
        return format, [_NO_SHEET]
    if format == "npy" or is_npy(source) or (not format and source.has_ending(".npy")):
        return "npy", [_NO_SHEET]
    if format == "sparks" or (not format and source.head[:1] == b"\x03"):
        return "sparks", [sparks_sheet(source, reading)]
    if is_workbook(source):
        return reading.options.format, workbook_sheets(source, reading)

    text = decode(source.data, reading)
    if re.match(r"\s*<(?:\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise reading.error(
            "this is a web page or XML; open it in a spreadsheet and save it as CSV"
        )
    if format == "pmx" or (not format and source.has_ending(".ped") and is_pmx(text)):
        return "pmx", [pmx_sheet(text, reading)]
    if format == "fam" or (not format and source.has_ending(".ped") and _FAM_LINE.match(text)):
        return "fam", [fam_sheet(text_sheet(text, reading, " "), reading)]
    return format, [text_sheet(text, reading, " " if format in ("rel", "king", "grm") else None)]


def _table_format(sheet: Sheet, options: Options) -> str | None:
    if find_header(sheet, PAIR_ROLES, options.columns):
        return "pairs"
    if any(
        find_header(sheet, [role], options.columns)
        for role in PARENTS
        if (options.columns or {}).get(role, role)
    ):
        return (
            "square"
            if looks_square(sheet) and not find_header(sheet, PARENTS, options.columns)
            else "studbook"
        )
    return "square" if looks_square(sheet) else None
