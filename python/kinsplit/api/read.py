"""Reading studbooks and kinship matrices."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from datetime import date

import pandas as pd

from kinsplit.api.population import Population, Studbook, wrap_population
from kinsplit.io.document import open_document
from kinsplit.io.kinship_file import kinship_from
from kinsplit.io.options import KINSHIP_FORMATS, PEDIGREE_FORMATS, Options
from kinsplit.io.studbook_file import studbook_from


def read_studbook(
    path: str | os.PathLike[str] | pd.DataFrame,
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
    unknown_codes: Iterable[object] | None = None,
    include_departed: bool = False,
    allow_selfing: bool = False,
) -> Studbook:
    """Read a pedigree from a table, a workbook, a DataFrame, or a SPARKS, PMx or PLINK file.

    Each option overrides a guess, and a message asks for it where the file is ambiguous.

    Args:
        path: The file, or a pandas or polars DataFrame, with a row per animal and columns for id,
            sire and dam.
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
        unknown_codes: What the file writes for an unknown parent, beyond the usual words. An empty
            list says that the parents which might be such codes are animals.
        include_departed: Count shipped, released and lost animals with no death as living.
        allow_selfing: Let one id be both sire and dam, as in plants.

    Returns:
        The studbook. Its `population()` is what the solvers take.

    Raises:
        InputError: The file cannot be read, or is ambiguous. The message names the cause.

    Examples:
        >>> table = pd.DataFrame({"id": [1, 2, 3], "sire": ["WILD", "WILD", 1],
        ...                       "dam": ["WILD", "WILD", 2], "alive": [0, 1, 1]})
        >>> ks.read_studbook(table).population().ids
        ('2', '3')
    """
    options = Options.among(locals())
    document = open_document(path, options, lambda format, _: format in PEDIGREE_FORMATS)
    book = studbook_from(document)
    document.reading.warn()
    return Studbook(book)


def read_kinship(
    path: str | os.PathLike[str] | pd.DataFrame,
    animals: str | os.PathLike[str] | pd.DataFrame | None = None,
    scale: str | None = None,
    *,
    fill: float | None = None,
    as_of: str | date | None = None,
    exclude: Iterable[object] = (),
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
) -> Population:
    """Read kinship from a square table, a `.npy`, a list of pairs, or a PLINK or GCTA file.

    Args:
        path: The file, a pandas or polars DataFrame, or an xarray DataArray.
        animals: A table of sex, age and so on, with a row per id. Those that it shows not to be
            alive are left out.
        scale: "kinship", or "relationship" if the values are twice that.
        fill: The value, on the file's scale, for pairs that the file does not list.
        as_of: The date on which `animals` must be alive, and of their ages. By default, today.
        exclude: Animals to leave out, as ids, a `Filter`, or a list of both.
        format: "square", "pairs", "npy", "rel", "king", "grm" or "grm-bin".
        sheet: The sheet of the workbook at `path`, by name or by number from 1.
        encoding: Such as "cp1250".
        delimiter: For `path`: one character, "tab" or "space".
        decimal: "." or ",".
        date_order: "dmy", "mdy" or "ymd", for dates like 01/02/2003.
        columns: As for `read_studbook`; a list of pairs has the roles "id1", "id2" and "value".
        sex_codes: For a code in `animals`, "M", "F" or "U".
        status_codes: For a word in the status column of `animals`, "alive", "dead" or "departed".
        include_departed: Count shipped, released and lost animals with no death as living.

    Returns:
        The population, which the solvers take in place of K.

    Raises:
        InputError: A file cannot be read, or is ambiguous. The message names the cause.

    Examples:
        >>> table = pd.DataFrame([[0.5, 0.25], [0.25, 0.5]], ["Ada", "Bo"], ["Ada", "Bo"])
        >>> ks.read_kinship(table).ids
        ('Ada', 'Bo')
    """
    options = Options.among(locals())
    document = open_document(path, options, lambda format, _: format in KINSHIP_FORMATS)
    population, _ = kinship_from(document, animals, as_of, exclude)
    document.reading.warn()
    return wrap_population(population)
