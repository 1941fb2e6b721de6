"""The dBase table that SPARKS exports, `EXCHANGE.DBF`."""

import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path

from dbfread import DBF

from kinsplit._util.memory import require_memory
from kinsplit._util.text import count
from kinsplit.io.input_file import InputFile
from kinsplit.io.reading import Reading
from kinsplit.io.tables.sheet import Row, Sheet, cell_text
from kinsplit.population.studbook.wording import option

_TEXT_TYPES = "CNFDL"  # dBase III stores all of these as characters
# Row numbers, working copies, and results that SPARKS leaves for other programs to fill in.
_INTERNAL = {"ID", "DID", "SID", "DAM_ID_TMP", "SIRE_IDTMP", "AGE", "INBREED", "INBREED_KN"} | {
    "KNOWN", "MK", "MK_KN", "KV", "KV_KN", "VX", "GU_ALL", "GU_DESC", "PR_LOST",
}  # fmt: skip


def sparks_sheet(source: InputFile, reading: Reading) -> Sheet:
    require_memory(100 * len(source.data), f"The table in {source.name}", "Export fewer animals.")
    with tempfile.TemporaryDirectory() as folder:  # dbfread opens nothing but a path
        path = Path(folder, "table.dbf")
        path.write_bytes(source.data)
        try:
            table = DBF(
                path,
                raw=True,
                ignorecase=False,
                ignore_missing_memofile=True,
                char_decode_errors="replace",
                recfactory=None,
            )
            records = [[value for _, value in record] for record in table]
            deleted = len(table.deleted)
        except (struct.error, ValueError, LookupError, OSError) as error:
            raise reading.error(f"this is not a dBase table, or it is damaged ({error})") from None

    header = table.header
    if (
        len(source.data) < header.headerlen + header.numrecords * header.recordlen
        or len(records) + deleted != header.numrecords
        or sum(field.length for field in table.fields) + 1 != header.recordlen
    ):
        raise reading.error(
            f"the dBase table is damaged or cut off: it should hold {header.numrecords:,} records"
        )
    if deleted:
        reading.notice(f"passed over {count(deleted, 'record')} marked as deleted")

    internal = _INTERNAL if "STUD_ID" in table.field_names else set()
    kept = [
        place
        for place, field in enumerate(table.fields)
        if field.type in _TEXT_TYPES and field.name not in internal
    ]
    encoding = reading.options.encoding or table.encoding
    if encoding == "ascii" and not all(
        record[place].isascii() for record in records for place in kept
    ):
        encoding = "cp850"
        reading.notice(
            "it does not name its code page, so it was read as the DOS one, cp850; if names are "
            f"misspelt and it was saved in Windows, give {option('encoding', 'cp1252')}"
        )
    reading.facts["encoding"] = encoding

    def rows() -> Iterator[Row]:
        yield 0, [table.field_names[place] for place in kept]
        for number, record in enumerate(records, 1):
            yield number, [cell_text(record[place].decode(encoding, "replace")) for place in kept]

    return Sheet(rows, len(records) * len(kept), unit="record", has_header=True)
