"""The words and numbers that files use for sex and for being alive."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from kinsplit._util.text import id_text, listing
from kinsplit.io.options import require_choice
from kinsplit.io.reading import Reading
from kinsplit.io.tables.coded import Column
from kinsplit.io.tables.numbers import MISSING
from kinsplit.io.tables.table import Table
from kinsplit.population.studbook.parentage import whole_number
from kinsplit.population.studbook.records import Status, Texts
from kinsplit.population.studbook.wording import option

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


def _code(cell: object) -> str:
    """Printed reports break words anywhere: `Undeter mined`."""
    text = whole_number("".join(id_text(cell).casefold().split()))
    return text.replace("-", "") if text[:1].isalpha() else text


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
                "parents do not show which is which; give "
                f"{option('sex_codes', {'1': 'M', '2': 'F', '0': 'U'})} as PLINK has them, or "
                "1=M,0=F,5=U as SPARKS has"
            )
        if settled:
            meanings = ", ".join(f"{code} is {sex}" for code, sex in sorted(settled.items()))
            reading.facts["sex codes"] = f"{meanings}, going by who sires and who bears"
        if odd := [code for code in strange if code not in ("0", "5")]:
            reading.notice(
                f"the sex {listing([repr(code) for code in odd])} was read as unknown; to change "
                f"that, give {option('sex_codes', {odd[0]: 'F'})}"
            )
    return np.array([sexes.get(code, "U") for code in codes], object)[rows]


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
    codes = set(_coded(column)[1]) - MISSING
    return bool(codes - {"0"}) and codes <= _YES | _NO | {"dead", "alive"}


def read_flags(column: Column) -> NDArray[np.bool_]:
    rows, codes = _coded(column)
    return np.array([code in _YES for code in codes], bool)[rows]


def read_statuses(table: Table, role: str, place: int, reading: Reading) -> NDArray[np.int8]:
    """A `Status` for each row, from a column with the role `alive` or `dead`."""
    yes, no = (Status.ALIVE, Status.DEAD) if role == "alive" else (Status.DEAD, Status.ALIVE)
    meanings = _STATUSES | dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    for code, meaning in (reading.options.status_codes or {}).items():
        require_choice("a meaning in status_codes", str(meaning).lower(), _STATUS_NAMES)
        meanings[_code(code)] = Status[meaning.upper()]
    cells = table.cells(place)
    rows, codes = _coded(table.column(place))
    strange = [
        int(np.argmax(rows == index))
        for index, code in enumerate(codes[:1000])
        if code not in meanings
    ]
    if strange or len(codes) > 1000:
        raise reading.error(
            f"the column {table.names[place]!r} has {listing([repr(c) for c in cells[strange]])} "
            f"({table.where(strange)}); say whether each is alive, dead or departed, as in "
            f"{option('status_codes', dict.fromkeys(cells[strange[:1]], 'alive'))}, or pass over "
            f"the column with {option('columns', {role: None})}"
        )
    return np.array([meanings[code] for code in codes], np.int8)[rows]
