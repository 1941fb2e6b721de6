"""Which column is which, by the names that people give them."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from itertools import product

Columns = Mapping[str, str | int | None]


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _joined(firsts: str, seconds: str) -> tuple[str, ...]:
    """Each word of one list with each of the other, either way round."""
    pairs = list(product(firsts.split(), seconds.split()))
    return (*(a + b for a, b in pairs), *(b + a for a, b in pairs))


def _dated(events: str) -> tuple[str, ...]:
    return _joined(events, "date dt dateof") + _joined(events, "year yr yearof")


def _one_of_pair(marks: str) -> tuple[str, ...]:
    stems = "iid id ind indv indiv individual animal sample name"
    return tuple(
        name
        for stem, mark in product(stems.split(), marks.split())
        for name in (stem + mark, stem + mark + "id", stem + "id" + mark)
    )


# For each way to write a unit of age, its length in years.
AGE_UNITS = {
    name: years
    for names, years in {
        "years year yrs yr y": 1.0,
        "months month mths mth mos mo m": 1 / 12,
        "weeks week wks wk w": 7 / 365.25,
        "days day d": 1 / 365.25,
    }.items()
    for name in names.split()
}
# For each name of a column of pairs, the scale of its values. The most telling come first.
SCALES = {
    **dict.fromkeys(
        _names("kinship coancestry kin")
        + _joined("kinship coancestry kin", "coefficient coefficientof coeff coef value estimate")
        + _names("phi relatednessphi theta"),
        "kinship",
    ),
    **dict.fromkeys(
        _names("pihat relationship relatedness relatednessajk rab rxy")
        + _joined("relationship relatedness", "coefficient coefficientof coeff coef estimate"),
        "relationship",
    ),
}
# Names as `plain_name` leaves them, the most telling first.
ROLES = {
    "id": _names(
        "studbookid studid studbooknumber studbookno studbooknr studbook sbid sbno sb animalid "
        "individualid iid id animal individual indiv ind specimenid specimen progeny offspring "
        "ego uniqueid sampleid sample offspringid progenyid indid individ idanimal"
    ),
    "sire": _names(
        "sireid sire fatherid father sirestudbookid sirenumber sireno sirenr paternalid pat "
        "maleparent dad dadid idsire idfather inferreddad"
    ),
    "dam": _names(
        "damid dam motherid mother damstudbookid damnumber damno damnr maternalid mat "
        "femaleparent mum mom momid mumid iddam idmother inferredmum"
    ),
    "sex": _names("sex sextype gender sexcode"),
    "birth": _names(
        "birthdate dateofbirth bdate dob hatchdate dateofhatch birthhatchdate birthday birth born "
        "dateborn hatched hatch birthyear yearofbirth yob hatchyear yearborn byear"
    )
    + _dated("birth born hatch hatched hatching"),
    "death": _names(
        "deathdate dateofdeath ddate dod death died datedied deathyear yearofdeath yod dyear"
    )
    + _dated("death died dead deceased"),
    "departure": _names("departuredate departure dateout exitdate exit")
    + _dated("departure departed exit"),
    "alive": _names(
        "alive living isalive alivedead deadalive deadoralive aliveordead livingstatus lifestatus "
        "vitalstatus survivalstatus currentstatus status"
    ),
    "dead": _names("dead isdead deceased"),
    "selected": _names("selected"),
    "location": _names(
        "currentlocation locationcurrent currentinstitution location institution holder zoo"
    ),
    "age": (
        "age",
        *(f"age{word}{unit}" for unit in AGE_UNITS if unit != "d" for word in ("", "in")),
    ),
    "event": _names("event eventtype"),
    "event_date": _names("eventdate date"),
    "id1": _one_of_pair("1 a"),
    "id2": _one_of_pair("2 b"),
    "value": (*SCALES, "value"),
}
PARENTS = ("sire", "dam")
PAIR_ROLES = ("id1", "id2", "value")
ANIMAL_ROLES = tuple(role for role in ROLES if role not in PAIR_ROLES)
_KNOWN = frozenset(name for names in ROLES.values() for name in names)
_BRACKETS = re.compile(r"(.*\w)\s*[(\[]([^()\[\]]*)[)\]]\s*", re.DOTALL)
# In brackets these make another thing of a column: `Location (birth)` is not where an animal is.
_QUALIFIER = re.compile(
    r"(at|of)?(cause|reason|type|place|location|weight|age|birth|hatch|death|sire|dam|father|mother"
    r"|capture|previous|former|breeding|reproductive)"
)


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """`Birth date (d/m/y)`, `Birth (date)` and `BIRTH_DATE` are all `birthdate`."""
    name = name[:200]
    if match := _BRACKETS.fullmatch(name):
        outside, inside = map(_letters, match.groups())
        if outside + inside not in _KNOWN and not _QUALIFIER.fullmatch(inside):
            return outside
    return _letters(name)


def bracketed(name: str) -> str:
    """What a name has in brackets at its end, such as a unit."""
    match = _BRACKETS.fullmatch(name[:200])
    return _letters(match[2]) if match else ""


def is_vague_status(name: str) -> bool:
    """Whether the name of an `alive` column leaves open if it marks the living or the dead."""
    return re.search("(?<!living)status$|dead", plain_name(name)) is not None


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def _is_word(cell: str) -> bool:
    """A quick way past the many numbers in the first rows of a matrix."""
    return cell[:1] not in "0123456789-"


def count_known_names(cells: list[str], columns: Columns | None) -> int:
    given = {plain_name(name) for name in (columns or {}).values() if isinstance(name, str)} - {""}
    return len({plain_name(cell) for cell in cells if given or _is_word(cell)} & (_KNOWN | given))


def candidates(header: list[str], role: str, columns: Columns | None) -> list[int]:
    """The places of the columns that could have this role, the likeliest first."""
    columns = columns or {}
    if role in columns:
        return _given_places(header, columns[role])
    taken = {place for column in columns.values() for place in _given_places(header, column)}
    names = ROLES[role]
    ranked = [
        (names.index(plain), place)
        for place, name in enumerate(header)
        if _is_word(name) and (plain := plain_name(name)) in names and place not in taken
    ]
    return [place for _, place in sorted(ranked)]


def _given_places(header: list[str], column: str | int | None) -> list[int]:
    if column is None:
        return []
    if not isinstance(column, str):
        return [column - 1] if column in range(1, len(header) + 1) else []
    exact = [place for place, name in enumerate(header) if name == column]
    wanted = plain_name(column)
    return exact or [place for place, name in enumerate(header) if wanted == plain_name(name) != ""]
