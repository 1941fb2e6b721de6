"""A script that takes a workbook on standard input and prints its cells as JSON.

It runs in a process of its own, under a cap on memory, because the parser lays out every cell
between a sheet's corners, however far apart, and ends the process if it cannot.
"""

import contextlib
import datetime
import io
import json
import re
import sys
import zipfile
from typing import Any


def _rows(sheet: Any) -> list[tuple[int, list[Any]]]:
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    # A cell merged downwards, such as one sire beside a whole litter, holds for all its rows.
    for (top, left), (bottom, _) in getattr(sheet, "merged_cell_ranges", None) or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return [(number, row) for number, row in enumerate(rows, 1) if row.count("") < len(row)]


def _valueless(data: bytes) -> list[str]:
    """Cells with an error or a formula never worked out, which the parser gives as empty."""
    if not data.startswith(b"PK"):
        return []
    archive = zipfile.ZipFile(io.BytesIO(data))
    error = rb'[^<>]* t="e"'
    formula = rb'(?![^<>]* t="str")[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>'
    pattern = rb'<c r="(\w+)"(?:%b|%b)' % (error, formula)
    return [
        cell.decode()
        for name in archive.namelist()
        if name.startswith("xl/worksheets/")
        for cell in re.findall(pattern, archive.read(name))
    ]


def _as_text(value: object) -> str:
    return str(value.date() if isinstance(value, datetime.datetime) else value)


def main(memory: str, *paths: str) -> None:
    sys.path[:] = paths
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if sys.platform != "win32":
        import resource

        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))

    data = sys.stdin.buffer.read()
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [
        {
            "name": sheet.name,
            "hidden": sheet.visible != SheetVisibleEnum.Visible,
            "rows": _rows(book.get_sheet_by_name(sheet.name)),
        }
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]
    sys.stdout.write(
        json.dumps({"sheets": sheets, "valueless": _valueless(data)}, default=_as_text)
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
