"""Codes in the sire and dam columns, which would make sibs of strangers if taken for animals."""

import re
from dataclasses import replace

import numpy as np

from kinsplit._util.arrays import Mask
from kinsplit._util.text import count, listing
from kinsplit.io.columns import PARENTS
from kinsplit.io.reading import Reading
from kinsplit.io.tables.table import Table
from kinsplit.population.studbook.parent_codes import may_be_an_id, usual_marker
from kinsplit.population.studbook.parentage import is_marker, whole_number
from kinsplit.population.studbook.wording import option

# Candidates, and the unsampled parents that studbooks and COLONY number so that young share them.
_MEANT = re.compile(r"mult.*|(wild|wld|unk)[ _]?\d+|[*#]\d+", re.IGNORECASE | re.DOTALL)
_BUSIEST = 50  # parents that are looked at closely
_MANY_YOUNG = 10
_TIMES_THE_NEXT = 3  # a parent with no row and this many times the young of any other is in doubt
_ENOUGH_PARENTS = 5  # to show how many young one can have


def without_parent_codes(table: Table, roles: dict[str, int], reading: Reading) -> Table:
    """The table with one of the usual markers in place of each code."""
    places = [roles[role] for role in PARENTS if role in roles]
    if not places:
        return table
    if given := reading.options.unknown_codes:
        table = _without_given(table, roles["id"], places, list(given), reading)
    recorded = table.words_in([roles["id"]])
    if given != []:
        _tell_of_placeholders(table, recorded, places, reading)
    unrecorded = {
        code: word
        for code in np.flatnonzero(table.words_in(places) & ~recorded).tolist()
        if not is_marker(word := whole_number(table.words[code])) and not _MEANT.fullmatch(word)
    }
    if not unrecorded:
        return table
    ids = set(table.words[recorded].tolist())
    unrecorded = {code: word for code, word in unrecorded.items() if word not in ids}
    markers = {
        code: marker
        for code, word in unrecorded.items()
        if (marker := usual_marker(word)) is not None
    }
    others = ids | {word for code, word in unrecorded.items() if code not in markers}
    markers = {
        code: mark for code, mark in markers.items() if not _in_run(unrecorded[code], others)
    }
    for marker, meaning in (("WILD", "wild"), ("UNK", "unknown"), ("", "unknown")):
        if codes := [code for code in markers if markers[code] == marker]:
            reading.notice(
                f"{listing([repr(unrecorded.pop(code)) for code in codes])} was read as a "
                f"different {meaning} parent each time; if it is one animal, give it a row"
            )
            table = _respelt(table, places, codes, marker)
    if given != []:
        _ask_about(unrecorded, table, places, ids, reading)
    return table


def _without_given(
    table: Table, ids: int, places: list[int], given: list[str], reading: Reading
) -> Table:
    def plain(word: str) -> str:
        return whole_number(word).casefold()

    wanted = set(map(plain, given))
    named = np.flatnonzero(table.words_in(places))
    # The command line parts a code such as `Zoo, unknown` at its comma.
    parted = [word for word in table.words[named].tolist() if "," in word]
    for word in parted:
        if (parts := {plain(part.strip()) for part in word.split(",")} - {""}) <= wanted:
            given = [code for code in given if plain(code) not in parts] + [word]
    wanted.update(map(plain, given))
    recorded = table.words_in([ids])
    codes = [
        code
        for code, word in zip(named.tolist(), table.words[named].tolist(), strict=True)
        # An animal is taken for a code only under its very spelling.
        if word and (word in given if recorded[code] else plain(word) in wanted)
    ]
    found = set(map(plain, table.words[codes]))
    if unused := [repr(word) for word in given if plain(word) not in found]:
        reading.notice(f"no parent is written {listing(unused)}, which was given as a code")
    rows = np.isin(table.codes[:, ids], codes)
    if rows.any():
        reading.notice(f"passed over {table.where(rows)}, where the id stands for unknown parents")
    return _respelt(table[~rows], places, codes, "UNK")


def _tell_of_placeholders(
    table: Table, recorded: Mask, places: list[int], reading: Reading
) -> None:
    """Some programs want a row for every parent, so keepers give one to their code."""
    young = np.bincount(table.codes[:, places].ravel("K"), minlength=len(recorded)) * recorded
    shared = np.flatnonzero(young > 1)
    for word in table.words[shared[np.argsort(-young[shared], kind="stable")[:_BUSIEST]]]:
        if is_marker(word) or usual_marker(word) is None:  # a marker with a row is a fault
            continue
        if not _in_run(word, set(table.words[recorded].tolist()) - {word}):
            codes = [*(reading.options.unknown_codes or ()), word]
            reading.notice(
                f"{word!r} has a row, so it counts as one animal and its young as sibs; if it "
                f"stands for unknown parents, give {option('unknown_codes', codes)}"
            )


def _in_run(code: str, ids: set[str]) -> bool:
    """Whether it lies among the ids, as 999 does beside 998, -9 beside -107, and x beside X."""
    if not may_be_an_id(code):
        return code.isalpha() and not ids.isdisjoint([code.lower(), code.upper(), code.title()])
    number = int(code[:18])
    if number < 0:
        return any(re.fullmatch(r"-\d+", name) for name in ids if name[:1] == "-")
    return any(str(number + step) in ids for step in range(-9, 10))


def _respelt(table: Table, places: list[int], codes: list[int], marker: str) -> Table:
    words, grid = table.words, table.codes.copy()
    if not (found := np.flatnonzero(words == marker).tolist()):
        words, found = np.append(words, np.array([marker], object)), [len(words)]
    for place in places:
        grid[np.isin(grid[:, place], codes), place] = found[0]
    return replace(table, words=words, codes=grid)


def _ask_about(
    unrecorded: dict[int, str], table: Table, places: list[int], ids: set[str], reading: Reading
) -> None:
    """Stop at parents with no row that are unlike any animal, since no reading of them is safe."""
    young = [np.bincount(table.codes[:, place], minlength=len(table.words)) for place in places]
    total = np.sum(young, axis=0)
    shared = {code: word for code, word in unrecorded.items() if total[code] > 1}
    doubts: dict[int, str] = {}
    wordy = [code for code, word in shared.items() if not re.search(r"\d", word)]
    if wordy and all(re.search(r"\d", name) for name in ids if name):
        doubts |= dict.fromkeys(wordy, "it has no digit, as every id has")
    for numbers in young:
        ranked = np.argsort(-numbers, kind="stable")[: np.count_nonzero(numbers)]
        top = [code for code in ranked[:_BUSIEST].tolist() if not is_marker(table.words[code])]
        if len(top) <= _ENOUGH_PARENTS or top[0] not in shared:
            continue
        if numbers[top[0]] >= max(_MANY_YOUNG, _TIMES_THE_NEXT * numbers[top[1]]):
            doubts[top[0]] = f"no other parent has more than {numbers[top[1]]:,}"
    if len(young) == len(PARENTS) and not reading.options.allow_selfing:
        both = [code for code in shared if min(young[0][code], young[1][code]) >= _MANY_YOUNG // 2]
        doubts |= dict.fromkeys(both, "it is both a sire and a dam")
    if not doubts:
        return
    code, reason = max(doubts.items(), key=lambda doubt: total[doubt[0]])
    given = list(reading.options.unknown_codes or ())
    none = "" if given else f", or say that there are no codes with {option('unknown_codes', [])}"
    raise reading.error(
        f"{shared[code]!r} has no row and is named as a parent {count(total[code], 'time')}, and "
        f"{reason}. If it stands for an unknown parent, give "
        f"{option('unknown_codes', [*given, shared[code]])}. If it is one animal, give it a row"
        + none
    )
