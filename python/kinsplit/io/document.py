"""Opening an input and telling what it is."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from kinsplit._util.frames import as_pandas
from kinsplit._util.text import listing
from kinsplit.io.columns import PAIR_ROLES, PARENTS, candidates
from kinsplit.io.input_file import InputFile, PathLike
from kinsplit.io.matrices.npy import is_npy
from kinsplit.io.matrices.pair_columns import looks_like_pairs, missing_pair_columns
from kinsplit.io.matrices.square import looks_square
from kinsplit.io.options import PEDIGREE_FORMATS, Options
from kinsplit.io.other_formats import refuse_other_formats
from kinsplit.io.reading import Reading
from kinsplit.io.tables.decoding import decode
from kinsplit.io.tables.delimited import text_sheet
from kinsplit.io.tables.fam import fam_sheet
from kinsplit.io.tables.header import find_header, missing_header
from kinsplit.io.tables.pmx import is_pmx, pmx_sheet
from kinsplit.io.tables.sheet import Sheet, cell_text, frame_sheet
from kinsplit.io.tables.sparks import sparks_sheet
from kinsplit.io.tables.workbook import is_workbook, workbook_sheets
from kinsplit.population.data import Origin
from kinsplit.population.studbook.wording import either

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
    source: InputFile | pd.DataFrame
    reading: Reading

    @property
    def is_pedigree(self) -> bool:
        return self.format in PEDIGREE_FORMATS

    def why_unknown(self) -> str:
        """What a table of no known format lacks, going by the one that it is nearest to."""
        if looks_like_pairs(self.sheet, self.reading.options.columns):
            return missing_pair_columns(self.sheet, self.reading)
        return (
            f"{missing_header(self.sheet, ('id', *PARENTS), self.reading)}. Nor does it look like "
            "a kinship matrix or a list of pairs (id1, id2, value); if it is one, say which with "
            "--format"
        )

    def origin(self) -> Origin:
        reading = self.reading
        return Origin(
            name=reading.name,
            sha256=self.source.sha256 if isinstance(self.source, InputFile) else None,
            options=reading.options.given(),
            notices=tuple(reading.notices),
            paths=tuple(reading.paths),
        )


def open_document(
    path: PathLike | pd.DataFrame,
    options: Options,
    prefer: Callable[[str | None, Sheet], bool] = lambda format, _: format is not None,
    *,
    takes_sheet: bool = True,
) -> Document:
    """`prefer` picks among the sheets of a workbook, by their format and contents.

    Only a command's main file `takes_sheet`: no option names the sheet of any other.
    """
    path = as_pandas(path)
    if isinstance(path, pd.DataFrame):
        reading = Reading("the DataFrame", _with_labels(options, path))
        sheet = frame_sheet(path, with_index=_index_matters(path, reading.options))
        return Document(
            options.format or _table_format(sheet, reading.options), sheet, path, reading
        )

    source = InputFile(path)
    reading = Reading(source.name, options, paths=[source.path.absolute()])
    format, sheets = _sheets(source, reading)
    if options.sheet is not None and not is_workbook(source):
        raise reading.error("this is not a workbook, so it has no sheet to choose")
    fitting = sheets
    if len(sheets) > 1:
        fitting = [sheet for sheet in sheets if prefer(_table_format(sheet, options), sheet)]
    if len(fitting) > 1:
        names = [sheet.name for sheet in fitting]
        advice = either("sheet", {f"it is {name!r}": name for name in names[:3]})
        raise reading.error(
            f"the sheets {listing(map(repr, names))} could each be meant; "
            + (advice if takes_sheet else "save the right one in a file of its own")
        )
    sheet = max(fitting or sheets, key=lambda sheet: sheet.size, default=_NO_SHEET)
    if sheet.name:
        reading.facts["sheet"] = sheet.name
    return Document(format or _table_format(sheet, options), sheet, source, reading)


def _index_matters(frame: pd.DataFrame, options: Options) -> bool:
    """Whether the index may hold ids, and does not just number the rows or copy a column."""
    names = list(map(cell_text, frame.columns))
    if any(name is not None for name in frame.index.names):
        return not set(map(cell_text, frame.index.names)) <= set(names)
    has_ids = any(candidates(names, role, options.columns) for role in ("id", "id1"))
    return not has_ids and not frame.index.equals(pd.RangeIndex(len(frame)))


def _with_labels(options: Options, frame: pd.DataFrame) -> Options:
    """In a DataFrame whose columns are labelled by numbers, a number is a label."""
    columns = {
        role: str(column) if column is not None and column in list(frame.columns) else column
        for role, column in (options.columns or {}).items()
    }
    return replace(options, columns=columns or None)


def _sheets(source: InputFile, reading: Reading) -> tuple[str | None, list[Sheet]]:
    """The format, if the user or the file's name or first bytes tell it, and any tables."""
    format = reading.options.format
    if not format and source.has_ending(*_NOT_THE_MATRIX):
        raise reading.error(
            "this file goes with a matrix; give the .rel, .king, .grm.bin or .grm.gz"
        )
    if format != "grm-bin" and not source.has_ending(".grm.bin"):  # which may start with any bytes
        refuse_other_formats(source, trust_ending=not format)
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
    columns = options.columns or {}
    if find_header(sheet, PAIR_ROLES, columns):
        return "pairs"
    parents = [role for role in PARENTS if columns.get(role, role) is not None]
    if parents and find_header(sheet, parents, columns):
        return "studbook"
    return "square" if looks_square(sheet) and not looks_like_pairs(sheet, columns) else None
