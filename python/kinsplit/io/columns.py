"""Which column is which, by the names that people give them."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

Columns = Mapping[str, str | int | None]


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Names as `plain_name` leaves them, the most telling first.
ROLES = {
    "id": _names(
        "studbookid studid studbooknumber studbookno studbooknr studbook sbid sbno sb animalid "
        "individualid iid id animal individual indiv ind specimenid specimen progeny offspring "
        "ego uniqueid sampleid sample"
    ),
    "sire": _names(
        "sireid sire fatherid father sirestudbookid sirenumber sireno sirenr paternalid pat "
        "maleparent dad dadid"
    ),
    "dam": _names(
        "damid dam motherid mother damstudbookid damnumber damno damnr maternalid mat "
        "femaleparent mum mom momid"
    ),
    "sex": _names("sex sextype gender sexcode"),
    "birth": _names(
        "birthdate dateofbirth bdate dob hatchdate dateofhatch birthhatchdate birthday birth born "
        "dateborn hatched hatch birthyear yearofbirth yob hatchyear yearborn byear"
    ),
    "death": _names(
        "deathdate dateofdeath ddate dod death died datedied deathyear yearofdeath yod"
    ),
    "departure": _names("departuredate departure dateout exitdate exit"),
    "alive": _names("alive living isalive alivedead livingstatus lifestatus currentstatus status"),
    "dead": _names("dead isdead deceased"),
    "selected": _names("selected"),
    "location": _names(
        "currentlocation locationcurrent currentinstitution location institution holder zoo"
    ),
    "age": _names("age ageyears ageinyears"),
    "event": _names("event eventtype"),
    "event_date": _names("eventdate date"),
    "id1": _names("iid1 id1 ind1 indiv1 individual1 animal1 sample1 ind1id ida indv1"),
    "id2": _names("iid2 id2 ind2 indiv2 individual2 animal2 sample2 ind2id idb indv2"),
    "value": _names(
        "kinship coancestry kin phi relatednessphi pihat relationship relatedness value"
    ),
}
PARENTS = ("sire", "dam")
PAIR_ROLES = ("id1", "id2", "value")
ANIMAL_ROLES = tuple(role for role in ROLES if role not in PAIR_ROLES)
_KNOWN = frozenset(name for names in ROLES.values() for name in names)


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """`Birth date (d/m/y)` and `BIRTH_DATE` are both `birthdate`."""
    name = re.sub(r"(?<=\w)\s*[(\[][^()\[\]]*[)\]]\s*$", "", name[:200])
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
