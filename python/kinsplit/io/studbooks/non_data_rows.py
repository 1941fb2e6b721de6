"""What a printed report puts among its records: repeated headers, headings, units and totals."""

import re

import numpy as np

from kinsplit._util.arrays import Mask
from kinsplit._util.text import listing
from kinsplit.io.columns import PARENTS, plain_name
from kinsplit.io.reading import Reading
from kinsplit.io.tables.table import Table

_TOTAL = re.compile(r"(grand)?totals?|sum")
_UNIT = re.compile(r"\(.*\)|\[.*\]")
_FOOT_ROWS = 3


def without_non_data_rows(table: Table, roles: dict[str, int], reading: Reading) -> Table:
    repeated = _repeated_headers(table, roles)
    if repeated.any():
        reading.facts["repeated headers"] = f"{repeated.sum():,} passed over"
        table = table[~repeated]

    ids = table.cells(roles["id"])
    notes = _headings(table, roles)
    for row in range(len(ids))[-_FOOT_ROWS:]:
        sexed = "sex" in roles and table.words[table.codes[row, roles["sex"]]].isalpha()
        notes[row] |= bool(_TOTAL.fullmatch(plain_name(ids[row]))) and not sexed
    if len(ids):
        notes[0] |= all(_UNIT.fullmatch(cell) for cell in table.words[table.codes[0]] if cell)
    if not notes.any():
        return table
    rows = table.words[table.codes[notes]]
    texts = [repr(" ".join(" ".join(cells).split())[:40]) for cells in rows]
    reading.notice(f"passed over {table.where(notes)}, as no animal: {listing(texts)}")
    return table[~notes]


def _repeated_headers(table: Table, roles: dict[str, int]) -> Mask:
    """Two names are enough, since a report may spell the others anew on each page."""
    spellings = {
        place: {name, name.lower(), name.upper(), name.title()}
        for place in roles.values()
        if (name := table.names[place])
    }
    every = set().union(*spellings.values())
    codes = np.flatnonzero(np.fromiter(map(every.__contains__, table.words), bool))
    matches = np.zeros(len(table), int)
    for place, names in spellings.items():
        if own := [code for code in codes if table.words[code] in names]:
            matches += np.isin(table.codes[:, place], own)
    return matches >= min(2, len(roles))


def _headings(table: Table, roles: dict[str, int]) -> Mask:
    """Lone cells under the ids that are wordier than any id, or have marks that no id has."""
    ids = table.cells(roles["id"])
    facts = [roles[role] for role in (*PARENTS, "sex") if role in roles]
    lone = np.flatnonzero((np.count_nonzero(table.codes, axis=1) == 1) & (ids != ""))
    suspects = [row for row in lone if re.search(r"[\s:#]", ids[row])]
    headings = np.zeros(len(ids), bool)
    sure = np.delete(ids, lone)
    if suspects and any(sure):
        parents = set(table.words[table.words_in(facts)])
        most_words = max(len(name.split()) for name in sure)
        strange = [mark for mark in ":#" if mark not in "".join(sure)]
        for row in suspects:
            wordy = len(ids[row].split()) > most_words + 1
            marked = any(mark in ids[row] for mark in strange)
            headings[row] = (wordy or marked) and ids[row] not in parents
    return headings
