"""The `.ped` file that PMx imports: settings, then a record per animal with no header."""

import re
from collections import defaultdict

from kinsplit.io.reading import Reading
from kinsplit.io.tables.sheet import Row, Sheet

_FIELDS = [
    "id",
    "sire",
    "dam",
    "sex",
    "selected",
    "dead",
    "birth",
    "death",
    "location",
    "local_id",
    "other_id",
]
_NEEDED = _FIELDS.index("death") + 1
_SETTING = re.compile(r"([A-Za-z][\w ]*):(.*)")
_ADDITION = re.compile(r"\*\s*(\w+)\s*:(.*)")
_RECORD = re.compile(r"^(?:[^;\n]*;){4} *[TF] *; *[TF] *;|^UDFs:", re.MULTILINE | re.IGNORECASE)


def is_pmx(text: str) -> bool:
    return _RECORD.search(text, 0, 100_000) is not None


def pmx_sheet(text: str, reading: Reading) -> Sheet:
    extras: list[str] = []
    records: list[Row] = []
    candidates: dict[tuple[int, str], list[str]] = defaultdict(list)
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if addition := _ADDITION.fullmatch(line):
            role, cells = addition[1].lower(), _cells(addition[2])
            if role in ("sire", "dam"):
                if not records or not cells[0]:
                    raise reading.error(f"line {number} must name a candidate below a record")
                candidates[len(records) - 1, role].append("=".join(filter(None, cells[:2])))
        elif not records and (setting := _SETTING.fullmatch(line)):
            if setting[1].strip().lower() == "udfs":
                extras = [name for name in _cells(setting[2].replace(",", ";")) if name]
        elif line.strip("; "):
            if len(cells := _cells(line)) < _NEEDED:
                raise reading.error(
                    f"line {number} is cut off, or is not a PMx record ({'; '.join(_FIELDS)})"
                )
            records.append((number, cells))

    for (record, role), listed in candidates.items():
        number, cells = records[record]
        if cells[_FIELDS.index(role)].upper().startswith("MULT"):
            cells[_FIELDS.index(role)] = f"MULT({';'.join(listed)};)"
        else:
            reading.notice(f"the {role} on line {number} is not MULT, so its candidates go unused")

    header = _FIELDS + extras
    width = max([len(header), *(len(cells) for _, cells in records)])
    rows = [
        (number, cells + [""] * (width - len(cells))) for number, cells in [(0, header), *records]
    ]
    return Sheet(lambda: iter(rows), width * len(rows), has_header=True)


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.split(";")]
