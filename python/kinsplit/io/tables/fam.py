"""PLINK's `.fam` pedigree, and its ids within families."""

from collections.abc import Sequence

from kinsplit.io.reading import Reading
from kinsplit.io.tables.sheet import Row, Sheet
from kinsplit.population.studbook.parent_codes import is_code

_FIELDS = ["family", "id", "sire", "dam", "sex", "phenotype"]


def unique_ids(families: Sequence[str], ids: Sequence[str], reading: Reading) -> list[str]:
    """PLINK's ids need only be unique within a family."""
    if len(set(ids)) == len(set(zip(families, ids, strict=True))):
        return list(ids)
    names = [f"{family}_{name}" for family, name in zip(families, ids, strict=True)]
    reading.notice("ids recur in different families, so each is written FAMILY_ID")
    return names


def fam_sheet(sheet: Sheet, reading: Reading) -> Sheet:
    """PLINK's own `.ped` has the same six columns, and then genotypes."""
    records = [(line, cells[:6]) for line, cells in sheet.rows() if not cells[0].startswith("#")]
    if records and [cell.upper() for cell in records[0][1][:2]] == ["FID", "IID"]:
        del records[0]
    for line, cells in records:
        if len(cells) < len(_FIELDS):
            raise reading.error(f"line {line} lacks some of the cells {', '.join(_FIELDS)}")
    ids = [cells[1] for _, cells in records]
    if unique_ids([cells[0] for _, cells in records], ids, reading) != ids:
        parents = {name for _, cells in records for name in cells[2:4]} - set(ids)
        absent = {"0", *filter(is_code, parents), *(reading.options.unknown_codes or ())}
        for _, cells in records:
            cells[1] = f"{cells[0]}_{cells[1]}"
            cells[2:4] = [name if name in absent else f"{cells[0]}_{name}" for name in cells[2:4]]
    rows: list[Row] = [(0, _FIELDS), *records]
    return Sheet(lambda: iter(rows), 6 * len(rows), has_header=True)
