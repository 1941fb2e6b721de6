"""From an open document to a population with a kinship matrix."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Ints
from kinsplit._util.frames import as_pandas
from kinsplit._util.text import count, listing, suggestion
from kinsplit.errors import InputError
from kinsplit.io.columns import candidates
from kinsplit.io.document import Document, open_document
from kinsplit.io.input_file import InputFile, PathLike
from kinsplit.io.matrices import plink
from kinsplit.io.matrices.matrix import Matrix, require_room, to_kinship
from kinsplit.io.matrices.npy import read_npy
from kinsplit.io.matrices.pair_columns import looks_like_pairs, missing_pair_columns
from kinsplit.io.matrices.pairs import read_pairs
from kinsplit.io.matrices.square import frame_matrix, read_square
from kinsplit.io.options import KINSHIP_FORMATS
from kinsplit.io.reading import Reading
from kinsplit.io.studbooks.assemble import read_records
from kinsplit.io.tables.header import find_header, missing_header
from kinsplit.population.data import Origin, PopulationData
from kinsplit.population.exclusion import ids_to_exclude
from kinsplit.population.studbook.background import background
from kinsplit.population.studbook.dates import DateLike, as_date, as_day, today
from kinsplit.population.studbook.faults import Harm
from kinsplit.population.studbook.living import find_excluded, find_living, why_not_living
from kinsplit.population.studbook.records import Records, Texts


def kinship_from(
    document: Document,
    animals: PathLike | pd.DataFrame | None,
    as_of: DateLike | None,
    exclude: Iterable[object],
) -> tuple[PopulationData, dict[str, str]]:
    """The population, and for each id of the matrix that is not in it, why."""
    reading = document.reading
    day = as_day(as_of)
    if day is not None and animals is None:
        raise reading.error(
            "a matrix has no dates, so an as-of date needs a table of them, given as --animals"
        )
    matrix = _read_matrix(document)
    ids = np.array(matrix.ids or [str(row) for row in range(len(matrix.values))], object)

    table = records = None
    living = np.ones(len(ids), bool)
    more: dict[str, object] = {}
    absent: dict[str, str] = {}
    if animals is not None:
        records, source = _read_animals(animals, reading)
        more = {"animals": source.name, "animals_sha256": source.sha256}
        rows = _rows_for(ids, matrix.ids is not None, records, reading)
        ids, records = records.ids[rows], records.take(rows)
        living, notices = find_living(records, day, reading.options.include_departed)
        absent = {
            ids[row]: why_not_living(records, row, day) for row in np.flatnonzero(~living).tolist()
        }
        reading.notices += notices
        if absent:
            reading.notice(
                f"left out {count(len(absent), 'animal')} as not living: {listing(absent)}"
            )
        table = records.describe(np.arange(len(ids)), today() if day is None else day)
    named = ids_to_exclude(
        exclude, lambda: pd.DataFrame(index=ids) if table is None else table, living
    )
    excluded = ids[marked := find_excluded(ids, named)].tolist()
    absent |= dict.fromkeys(excluded, "excluded")
    unused = np.array([name in absent for name in ids], bool)
    if unused.all():
        raise reading.error("every animal is excluded or not living")
    values = to_kinship(replace(matrix, ids=ids.tolist()), unused, reading)
    kept = np.flatnonzero(~unused)
    if absent:
        require_room(len(kept), reading, values.itemsize)
        values, ids = values[np.ix_(kept, kept)], ids[kept]
        table = None if table is None else table.iloc[kept]

    try:
        population = PopulationData.from_matrix(values, ids, table, scale_is_known=True)
    except InputError as error:
        raise reading.error(str(error)) from None
    origin = document.origin()
    more["exclude"] = excluded
    population.origin = replace(
        origin,
        options={**origin.options, **{name: value for name, value in more.items() if value}},
        as_of=as_date(day),
        background=None if records is None else background(records, day, kept, marked),
    )
    return population, absent


def _read_matrix(document: Document) -> Matrix:
    format, sheet, source, reading = (
        document.format,
        document.sheet,
        document.source,
        document.reading,
    )
    if document.is_pedigree:
        raise reading.error("this is a pedigree and not a kinship matrix; use read_studbook")
    if format == "pairs":
        return read_pairs(sheet, source.path if isinstance(source, InputFile) else None, reading)
    if format == "square":
        ready = frame_matrix(source, reading) if isinstance(source, pd.DataFrame) else None
        return ready or read_square(sheet, reading)
    if format is None or isinstance(source, pd.DataFrame):
        pairs = missing_pair_columns(sheet, reading)
        if looks_like_pairs(sheet, reading.options.columns):
            raise reading.error(pairs)
        raise reading.error(f"this does not look like a square table of numbers, and {pairs}")
    if format == "npy":
        return read_npy(source, reading)
    ids = plink.read_ids(source, format, reading)
    if format == "grm-bin":
        return plink.read_grm_bin(source, ids, reading)
    if format == "grm":
        return plink.read_grm(sheet, ids, reading)
    return plink.read_rel(sheet, ids, reading, king=format == "king")


def _read_animals(animals: PathLike | pd.DataFrame, matrix: Reading) -> tuple[Records, Origin]:
    options = replace(matrix.options, format=None, sheet=None, delimiter=None)
    animals = as_pandas(animals)
    if isinstance(animals, pd.DataFrame) and animals.index.nlevels == 1:
        names = list(map(str, [animals.index.name, *animals.columns]))
        if not candidates(names, "id", options.columns):
            animals = animals.rename_axis("id")
    document = open_document(
        animals,
        options,
        lambda format, sheet: (
            format not in KINSHIP_FORMATS and bool(find_header(sheet, ["id"], options.columns))
        ),
        takes_sheet=False,
    )
    reading, sheet = document.reading, document.sheet
    header = find_header(sheet, ["id"], reading.options.columns)
    if header is None:
        raise reading.error(missing_header(sheet, ["id"], reading))
    records = read_records(sheet, header, document.format, reading, of_pedigree=False)
    for fault in reading.faults:
        if fault.harm is Harm.UNLESS_EXCLUDED:
            raise reading.error(str(fault))
        reading.notice(str(fault))
    matrix.paths += reading.paths
    matrix.notices += reading.notices
    matrix.facts["animals"] = reading.name
    matrix.facts["their columns"] = reading.facts["columns"]
    return records, document.origin()


def _rows_for(ids: Texts, labelled: bool, records: Records, reading: Reading) -> Ints:
    """The row of the table of animals for each row of the matrix."""
    rows = pd.Index(records.ids).get_indexer(pd.Index(ids))
    if (rows >= 0).all():
        return rows
    table = reading.facts["animals"]
    if labelled:
        absent = ids[rows < 0]
        hint = suggestion(absent[0], set(records.ids) - set(ids))
        raise reading.error(f"{table} has no row for {listing(absent)}.{hint}")
    if len(records) != len(ids):
        raise reading.error(
            f"the matrix has no labels, so {table} must list its {len(ids):,} animals in order, "
            f"but it lists {len(records):,}"
        )
    reading.notice(f"the matrix has no labels, so its rows take the ids in {table}, in order")
    reading.facts["ids"] = f"from {table}, in order"
    return np.arange(len(ids))
