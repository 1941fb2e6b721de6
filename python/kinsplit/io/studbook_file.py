"""From an open document to a studbook."""

from kinsplit.io.columns import PARENTS
from kinsplit.io.document import TITLES, Document
from kinsplit.io.studbooks.assemble import read_records
from kinsplit.io.tables.header import find_header, missing_header
from kinsplit.population.studbook.book import StudbookData
from kinsplit.population.studbook.wording import option


def studbook_from(document: Document) -> StudbookData:
    reading, sheet = document.reading, document.sheet
    options = reading.options
    header = find_header(sheet, PARENTS, options.columns)
    if document.format and not document.is_pedigree:
        advice = f", or give {option('format', 'studbook')} if it is one" if header else ""
        raise reading.error(
            f"this looks like a {TITLES[document.format]} and not a pedigree; use read_kinship"
            + advice
        )
    if header is None:
        raise reading.error(missing_header(sheet, ("id", *PARENTS), reading))
    records = read_records(sheet, header, document.format, reading)
    return StudbookData(
        records,
        document.origin(),
        faults=reading.faults,
        allow_selfing=options.allow_selfing,
        include_departed=options.include_departed,
    )
