"""The words and numbers that files use for sex and for being alive."""

import re
import unicodedata
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from kinsplit._util.arrays import Mask
from kinsplit._util.text import id_text, listing
from kinsplit.io.columns import is_vague_status
from kinsplit.io.options import require_choice
from kinsplit.io.reading import Reading
from kinsplit.io.tables.coded import Column
from kinsplit.io.tables.numbers import MISSING
from kinsplit.io.tables.table import Table
from kinsplit.population.studbook.parentage import whole_number
from kinsplit.population.studbook.records import Status, Texts
from kinsplit.population.studbook.wording import either

_SPARKS_SEXES = {"0": "F", "1": "M", "5": "U"}
_SEXES_BY_FORMAT: dict[str | None, dict[str, str]] = {
    "sparks": _SPARKS_SEXES,
    "pmx": _SPARKS_SEXES,
    "fam": {"1": "M", "2": "F", "0": "U", "-9": "U"},
}
_SEXES = {
    word: sex
    for sex, words in {
        "M": "m male males man männlich mâle macho maschio ♂",
        "F": "f female females w weiblich femelle hembra femmina fêmea ♀",
        "U": "u unk unknown und undetermined indeterminate unsexed hermaphrodite",
    }.items()
    for word in words.split()
} | dict.fromkeys(MISSING, "U")
_YES = {"1", "t", "true", "y", "yes", "x", "ja", "wahr", "oui", "vrai", "si", "sí"}
_NO = {"0", "f", "false", "n", "no", "nein", "falsch", "nee", "non", "faux"}
_STATUSES = {
    word: status
    for status, words in {
        Status.ALIVE: "alive living live a l",
        Status.DEAD: "dead died deceased death d stillborn stillbirth euthanized euthanised culled",
        Status.DEPARTED: "shipped sold released escaped lost missing ltf losttofollowup departed",
        Status.UNBORN: "fetus foetus embryo egg unborn",
        Status.BLANK: "unknown unk und undetermined",
    }.items()
    for word in words.split()
} | dict.fromkeys(MISSING, Status.BLANK)
_STATUS_NAMES = ("alive", "dead", "departed")
_CLEAR_MAJORITY = 0.75
_STRAY_DEATHS = 0.1  # the share of the living that mistakes might give a date of death
_MOST_STATUSES = 1000


def _code(cell: object) -> str:
    """Printed reports break words anywhere: `Undeter mined`."""
    text = whole_number("".join(unicodedata.normalize("NFKC", id_text(cell)).casefold().split()))
    return text.replace("-", "").rstrip(".") if text[:1].isalpha() else text


def _coded(column: Column) -> tuple[NDArray[np.intp], list[str]]:
    return column.places, [_code(word) for word in column.words]


def read_sexes(table: Table, roles: dict[str, int], format: str | None, reading: Reading) -> Texts:
    """M, F or U for each row."""
    if "sex" not in roles:
        return np.full(len(table.lines), "U", object)
    given = {
        _code(code): str(sex).upper() for code, sex in (reading.options.sex_codes or {}).items()
    }
    for sex in given.values():
        require_choice("a sex in sex_codes", sex, ("M", "F", "U"))
    rows, codes = _coded(table.column(roles["sex"]))
    sexes = {
        code: sex
        for code, sex in (_SEXES | _SEXES_BY_FORMAT.get(format, {}) | given).items()
        if code in codes
    }
    if set(codes) - set(sexes):
        settled = _from_parenthood(np.array(codes, object)[rows], table, roles, sexes)
        sexes |= settled
        strange = sorted(set(codes) - set(sexes))
        figures = [code for code in strange if code.isdigit()]
        complete = {"M", "F"} <= set(sexes.values())
        if figures and (not complete or (settled and {"1", "2"} & set(figures))):
            raise reading.error(
                f"the sex column has the codes {listing(sorted(set(codes) - MISSING))}, and the "
                f"parents do not show which is which; {_sex_advice(figures, reading)}"
            )
        if settled:
            meanings = ", ".join(f"{code} is {sex}" for code, sex in sorted(settled.items()))
            reading.facts["sex codes"] = f"{meanings}, going by who sires and who bears"
        if odd := [code for code in strange if code not in ("0", "5")]:
            reading.notice(
                f"the sex {listing([repr(code) for code in odd])} was read as unknown; "
                + either(
                    "sex_codes",
                    {
                        f"{odd[0]!r} is {word}": reading.amended("sex_codes", {odd[0]: sex})
                        for word, sex in (("male", "M"), ("female", "F"))
                    },
                )
            )
    return np.array([sexes.get(code, "U") for code in codes], object)[rows]


def _sex_advice(figures: list[str], reading: Reading) -> str:
    """Both ways round, since programs disagree: 1 and 2 in PLINK are 1 and 0 in SPARKS."""
    pair = next(
        (pair for pair in (["1", "2"], ["1", "0"]) if set(pair) <= set(figures)), figures[:2]
    )
    rest = dict.fromkeys([code for code in figures if code not in pair], "U")
    return either(
        "sex_codes",
        {
            f"{pair[0]} is {word}": reading.amended(
                "sex_codes", dict(zip(pair, sexes, strict=False)) | rest
            )
            for word, sexes in (("male", "MF"), ("female", "FM"))
        },
    )


def _from_parenthood(
    codes: Texts, table: Table, roles: dict[str, int], sexes: dict[str, str]
) -> dict[str, str]:
    """The codes for a sex that has no word in the file, from those of the sires and dams."""
    found: dict[str, str] = {}
    for role, sex in (("sire", "M"), ("dam", "F")):
        if role not in roles or sex in sexes.values():
            continue
        parents = table.words_in([roles[role]])
        unfound = table.words[parents & ~table.words_in([roles["id"]])]
        if respelt := set(map(whole_number, unfound)) - set(unfound):
            parents |= np.fromiter(map(respelt.__contains__, table.words), bool)
        parents[0] = False
        voters = codes[parents[table.codes[:, roles["id"]]]]
        votes = Counter({code: n for code, n in Counter(voters).items() if code not in sexes})
        for code, number in votes.most_common(1):
            if code in found:
                return {}
            if number >= _CLEAR_MAJORITY * votes.total():
                found[code] = sex
    unexplained = set(codes) - set(sexes) - set(found)
    if len(found) == 1 and {"1", "2"} <= unexplained | set(found) and set(found) <= {"1", "2"}:
        ((code, sex),) = found.items()
        found["2" if code == "1" else "1"] = "F" if sex == "M" else "M"
    return found


def is_flag_column(column: Column) -> bool:
    if len(column.words) > _MOST_STATUSES:
        return False
    codes = {code for code in _coded(column)[1] if _STATUSES.get(code) != Status.BLANK}
    return bool(codes - {"0"}) and codes <= _YES | _NO | {"dead", "alive"}


def holds_statuses(column: Column) -> bool:
    """Whether it has words for being alive or dead, and not just letters that might be."""
    codes = map(_code, column.words[:_MOST_STATUSES])
    return any(
        len(code) > 1 and _STATUSES.get(code) in (Status.ALIVE, Status.DEAD) for code in codes
    )


def read_flags(column: Column) -> NDArray[np.bool_]:
    rows, codes = _coded(column)
    return np.array([code in _YES for code in codes], bool)[rows]


def read_statuses(
    table: Table, role: str, place: int, died: Mask | None, reading: Reading
) -> NDArray[np.int8]:
    """A `Status` for each row, from a column with the role `alive` or `dead`."""
    given = {}
    for code, meaning in (reading.options.status_codes or {}).items():
        require_choice("a meaning in status_codes", str(meaning).lower(), _STATUS_NAMES)
        given[_code(code)] = Status[meaning.upper()]
    column, name = table.column(place), table.names[place]
    rows, codes = _coded(column)
    yes, no = (Status.ALIVE, Status.DEAD) if role == "alive" else (Status.DEAD, Status.ALIVE)
    meanings = _STATUSES | dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no) | given
    # Under `alive` a 1 can mean only one thing. Under `status`, programs differ.
    if role not in (reading.options.columns or {}) and role == "alive" and is_vague_status(name):
        flags = {code for code in codes if code in _YES | _NO or code.isdigit()} - set(given)
        meanings = {code: meaning for code, meaning in meanings.items() if code not in flags}
        if len(flags) in (1, 2):
            marks = {flag: (np.array(codes, object) == flag)[rows] for flag in sorted(flags)}
            meanings |= _from_deaths(marks, died, name, reading)
    if strange := [index for index, code in enumerate(codes) if code not in meanings]:
        words = column.words[strange].tolist()
        firsts = np.unique(rows, return_index=True)[1][strange]
        others = {meanings[code] for code in codes if code in meanings}
        raise reading.error(
            f"the column {name!r} has {listing(map(repr, words))} ({table.where(firsts)}); "
            + _status_advice(words, role, others, reading)
        )
    if (
        role == "dead"
        and (doubts := {"?", "unknown", "unk"} & set(codes))
        and _NO.isdisjoint(codes)
    ):
        reading.notice(f"{listing(map(repr, sorted(doubts)))} under {name!r} was not read as dead")
    return np.array([meanings[code] for code in codes], np.int8)[rows]


def _from_deaths(
    marks: dict[str, Mask], died: Mask | None, name: str, reading: Reading
) -> dict[str, Status]:
    """What one or two codes mean, going by which animals have a date of death."""
    if died is not None:
        shares = {code: died[rows].mean() for code, rows in marks.items()}
        dead = [code for code, share in shares.items() if share >= 0.5]
        alive = [code for code, share in shares.items() if share <= _STRAY_DEATHS]
        if (len(dead), len(alive)) == (1, 1) or (
            len(marks) == 1 and max(shares.values()) in (0, 1)
        ):
            found = dict.fromkeys(alive, Status.ALIVE) | dict.fromkeys(dead, Status.DEAD)
            meanings = ", ".join(f"{code} is {one.name.lower()}" for code, one in found.items())
            reading.facts["status codes"] = f"{meanings}, going by the dates of death"
            return found
    codes = sorted(marks, key=lambda code: code not in _YES)
    cases = {
        f"{codes[0]} marks the {who}": reading.amended(
            "status_codes", dict(zip(codes, meanings, strict=False))
        )
        for who, meanings in (("living", ("alive", "dead")), ("dead", ("dead", "alive")))
    }
    raise reading.error(
        f"the column {name!r} has {listing(marks)}, which programs use either way round, and no "
        f"dates of death show who is alive; {either('status_codes', cases)}"
    )


def _status_advice(words: list[str], role: str, others: set[Status], reading: Reading) -> str:
    """No animal is called alive on a guess, and no column that shows deaths is to be dropped."""
    hints = [
        {_STATUSES.get(part, Status.BLANK) for part in re.findall(r"\w\w+", word.casefold())}
        for word in words
    ]
    meanings = {
        word: "dead" if Status.DEAD in hint else "departed"
        for word, hint in zip(words[:20], hints, strict=False)
    }
    advice = (
        "say whether each is alive, dead or departed. To leave these animals out, give "
        f"{reading.amending('status_codes', meanings)}, and write alive there for any word that "
        "means one is in the population"
    )
    if not others & {Status.ALIVE, Status.BLANK}:  # to leave them out would leave nobody
        advice = "say with --status-codes whether each is alive, dead or departed"
    telling = {Status.DEAD, Status.DEPARTED, Status.UNBORN}
    if telling & others.union(*hints) or any(map(str.isdigit, words)):
        return advice
    none = reading.amending("columns", {role: None})
    return f"{advice}. If the column has nothing to do with that, give {none}"
