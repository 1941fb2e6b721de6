"""`read_studbook`."""

from collections.abc import Mapping

import pandas as pd

from kinsplit.io.columns import PARENTS
from kinsplit.io.document import TITLES, Document, open_document
from kinsplit.io.input_file import PathLike
from kinsplit.io.options import PEDIGREE_FORMATS, Options
from kinsplit.io.studbooks.assemble import read_records
from kinsplit.io.tables.table import find_header, missing_header
from kinsplit.population.studbook import Studbook
from kinsplit.population.studbook.wording import option


def read_studbook(
    path: PathLike | pd.DataFrame,
    *,
    format: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    sex_codes: Mapping[str, str] | None = None,
    status_codes: Mapping[str, str] | None = None,
    include_departed: bool = False,
    allow_selfing: bool = False,
) -> Studbook:
    """Read a pedigree from a table, a workbook, a DataFrame, or a SPARKS, PMx or PLINK file.

    Each option overrides a guess, and a message asks for it where the file is ambiguous.

    Args:
        format: "studbook" (a table with a header), "sparks", "pmx" or "fam".
        sheet: A workbook's sheet, by name or by number from 1.
        encoding: Such as "cp1250".
        delimiter: One character, "tab" or "space".
        decimal: "." or ",".
        date_order: "dmy", "mdy" or "ymd", for dates like 01/02/2003.
        columns: For a role such as "id", "sire" or "alive", its column's name, or its number
            from 1, or None to use no column.
        sex_codes: For a code in the file, "M", "F" or "U".
        status_codes: For a word in the status column, "alive", "dead" or "departed".
        include_departed: Count shipped, released and lost animals with no death as living.
        allow_selfing: Let one id be both sire and dam, as in plants.
    """
    options = Options.among(locals())
    document = open_document(path, options, lambda format, _: format in PEDIGREE_FORMATS)
    book = studbook_from(document)
    document.reading.warn()
    return book


def studbook_from(document: Document) -> Studbook:
    reading, sheet = document.reading, document.sheet
    options = reading.options
    if document.format and not document.is_pedigree:
        raise reading.error(
            f"this looks like a {TITLES[document.format]} and not a pedigree; use read_kinship, "
            f"or give {option('format', 'studbook')}"
        )
    header = find_header(sheet, PARENTS, options.columns)
    if header is None:
        raise reading.error(missing_header(sheet, ("id", *PARENTS), reading))
    records = read_records(sheet, header, document.format, reading)
    return Studbook(
        records,
        document.origin(),
        faults=reading.faults,
        allow_selfing=options.allow_selfing,
        include_departed=options.include_departed,
    )
