"""What a printed report puts among its records: repeated headers, headings, units and totals."""

import re

import numpy as np

from kinsplit._util.arrays import Mask
from kinsplit._util.text import listing
from kinsplit.io.columns import PARENTS, plain_name
from kinsplit.io.reading import Reading
from kinsplit.io.tables.comments import holds_units
from kinsplit.io.tables.table import Table

_TOTAL = re.compile(r"(grand|sub)?totals?|sum|mean|average|median")
_SECTION = re.compile(
    r"(adult|subadult|juvenile|male|female|founder|parent|breeder|chick|pup|cub|yearling|sire|dam"
    r"|descendant|hatchling|unknown|other|animal|bird)s|offspring|progeny|young|calves|living|alive"
    r"|(generation|cohort|litter|clutch|group|pen|page)\s+\w+|\w+\s+(generation|cohort|litter)"
    r"|n ?= ?\d+|[-=_*~ ]{3,}",
    re.IGNORECASE,
)
_GONE = re.compile(r"\b(dead|deceased|deaths|died|historic\w*|released|sold|departed)\b", re.I)
_FOOT_ROWS = 3
_SAMPLE = 10_000  # ids that are enough to show how a file writes them


def without_non_data_rows(table: Table, roles: dict[str, int], reading: Reading) -> Table:
    repeated = _repeated_headers(table, roles)
    if repeated.any():
        reading.facts["repeated headers"] = f"{repeated.sum():,} passed over"
        table = table[~repeated]

    notes = _headings(table, roles)
    ids = table.codes[:, roles["id"]]
    parents = [roles[role] for role in PARENTS if role in roles]
    # A total may stand under any group of rows, but only at the foot can it count the parents too.
    totals = np.asarray(~table.codes[:, parents].any(axis=1))
    totals[-_FOOT_ROWS:] = True
    for row in np.flatnonzero(totals & ~table.words_in(parents)[ids]).tolist():
        if (name := table.words[ids[row]])[-1:].isdigit() or not _TOTAL.fullmatch(plain_name(name)):
            continue
        sexed = "sex" in roles and table.words[table.codes[row, roles["sex"]]].isalpha()
        notes[row] |= not sexed
    if len(table):
        notes[0] |= holds_units(table.words[table.codes[0]])
    if not notes.any():
        return table
    rows = table.words[table.codes[notes]]
    texts = [repr(" ".join(" ".join(cells).split())[:40]) for cells in rows]
    if not {"alive", "dead", "death", "departure", "event"} & set(roles):
        for row, text in zip(np.flatnonzero(notes[:-1]).tolist(), texts, strict=False):
            if _GONE.search(text):
                raise reading.error(
                    f"{text} ({table.where([row])}) seems to head animals that are not living, and "
                    "no column says who is; add a column named alive, with yes or no for each"
                )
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
    # A header fills a second column too, and those have far fewer words than the ids.
    second = [place for place in spellings if place != roles["id"]] or list(spellings)
    if every.isdisjoint(table.words[table.words_in(second)].tolist()):
        return np.zeros(len(table), bool)
    codes = np.flatnonzero(np.fromiter(map(every.__contains__, table.words), bool))
    matches = np.zeros(len(table), int)
    for place, names in spellings.items():
        if own := [code for code in codes if table.words[code] in names]:
            matches += np.isin(table.codes[:, place], own)
    return matches >= min(2, len(roles))


def _headings(table: Table, roles: dict[str, int]) -> Mask:
    """Lone cells under the ids that no animal has as a parent, and that are unlike the ids."""
    ids = table.codes[:, roles["id"]]
    parents = [roles[role] for role in PARENTS if role in roles]
    lone = (np.count_nonzero(table.codes, axis=1) == 1) & (ids != 0)
    headings = np.zeros(len(ids), bool)
    suspects = np.flatnonzero(lone & ~table.words_in(parents)[ids]).tolist()
    certain = ~lone & (ids != 0)
    if not suspects or not certain.any():
        return headings
    sure = table.words[ids[certain]]
    sample = sure[:: len(sure) // _SAMPLE + 1].tolist()
    most_words = max(len(name.split()) for name in sample)
    strange = [mark for mark in ":#" if mark not in "".join(sample)]
    numbered = all(re.search(r"\d", name) for name in sample)
    # Where every animal has a sex or some other fact, a row with none needs less to give it away.
    facts = np.delete(table.codes, [roles["id"], *parents], axis=1)
    bare = facts[certain].any(axis=1).all()
    for row in suspects:
        name = table.words[ids[row]]
        words = len(name.split())
        headings[row] = (
            words > most_words + 1
            or any(mark in name[1:] for mark in strange)
            or (
                bool(_SECTION.fullmatch(name) or _GONE.search(name))
                and (words == 1 or most_words == 1 or bare)
            )
            or (bare and numbered and re.fullmatch(r"\D{4,}", name) is not None)
        )
    return headings
