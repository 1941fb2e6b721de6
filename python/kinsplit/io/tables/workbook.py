"""Excel and OpenDocument workbooks."""

import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kinsplit._util.memory import available_memory
from kinsplit._util.text import listing, suggestion
from kinsplit.io.input_file import InputFile
from kinsplit.io.reading import Reading
from kinsplit.io.tables.sheet import Row, Sheet, cell_text

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SCRIPT = Path(__file__).with_name("workbook_cells.py")
_BASE_MEMORY = 2**30
_MEMORY_PER_BYTE = 40  # far more than the cells of any real sheet take, per byte of its XML


def is_workbook(source: InputFile) -> bool:
    return source.head.startswith((_ZIP, _OLD_EXCEL))


def workbook_sheets(source: InputFile, reading: Reading) -> list[Sheet]:
    """The sheet that the user asked for, or else all that are not hidden."""
    found = _parse(source, reading)
    wanted = reading.options.sheet
    if wanted is None:
        return [_sheet(sheet) for sheet in found if not sheet["hidden"]]
    names = [sheet["name"] for sheet in found]
    for keys in (
        [name.strip().casefold() for name in names],
        list(map(str, range(1, len(names) + 1))),
    ):
        if (key := str(wanted).strip().casefold()) in keys:
            return [_sheet(found[keys.index(key)])]
    raise reading.error(
        f"there is no sheet {wanted!r}, only {listing(map(repr, names))}."
        + suggestion(str(wanted), names)
    )


def _parse(source: InputFile, reading: Reading) -> list[dict[str, Any]]:
    size = _unpacked_size(source, reading)
    source.require_room(size, " when unpacked")
    memory = min(_BASE_MEMORY + _MEMORY_PER_BYTE * size, max(available_memory() // 2, 2**28))
    command = [sys.executable, "-I", "-S", str(_SCRIPT), str(memory), *filter(None, sys.path)]
    try:
        done = subprocess.run(
            command, input=source.data, capture_output=True, timeout=20 + size / 1e6
        )
    except subprocess.TimeoutExpired:
        raise reading.error("the workbook is damaged: reading it does not end") from None
    if done.returncode == 0:
        book = json.loads(done.stdout)
        if cells := book["valueless"]:
            reading.notice(
                f"cells with an error or an unworked formula count as empty: {listing(cells)}"
            )
        sheets: list[dict[str, Any]] = book["sheets"]
        return sheets
    complaint = done.stderr.decode(errors="replace").strip()
    if re.search("memory|cell limit", complaint, re.IGNORECASE):
        raise reading.error(
            "the workbook is damaged, or a sheet spans too many cells to fit in memory; delete "
            "any stray cells far from the table, or save it as CSV"
        )
    cause = complaint.rpartition("\n")[2].partition(": ")[2][:100]
    raise reading.error(
        f"this is not a workbook that can be read: it is damaged, cut off or locked ({cause})"
    )


def _unpacked_size(source: InputFile, reading: Reading) -> int:
    if not source.data.startswith(_ZIP):
        return len(source.data)
    try:
        parts = zipfile.ZipFile(io.BytesIO(source.data)).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise reading.error("the workbook is damaged or cut off") from None
    if not any(part.filename == "content.xml" or part.filename.startswith("xl") for part in parts):
        raise reading.error("this is a zip archive and not a workbook; unpack it")
    return sum(part.file_size for part in parts)


def _sheet(found: dict[str, Any]) -> Sheet:
    def rows() -> Iterator[Row]:
        for number, values in found["rows"]:
            if any(cells := list(map(cell_text, values))):
                yield number, cells

    return Sheet(
        rows, sum(len(values) for _, values in found["rows"]), unit="row", name=found["name"]
    )
