"""From a table with a row per animal to `Records`."""

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Mask
from kinsplit._util.text import count, listing
from kinsplit.io.columns import PARENTS
from kinsplit.io.reading import Reading
from kinsplit.io.studbooks.ages import read_ages
from kinsplit.io.studbooks.codes import read_sexes
from kinsplit.io.studbooks.dates import DateColumn, read_dates
from kinsplit.io.studbooks.missing_parents import without_parent_codes
from kinsplit.io.studbooks.non_data_rows import without_non_data_rows
from kinsplit.io.studbooks.other_columns import Values, as_text, read_others
from kinsplit.io.studbooks.repeats import merge_repeats
from kinsplit.io.studbooks.roles import assign_roles
from kinsplit.io.studbooks.status import settle_status, stated_status
from kinsplit.io.tables.coded import Codes, Column
from kinsplit.io.tables.header import Header
from kinsplit.io.tables.sheet import Sheet
from kinsplit.io.tables.table import Table, read_table
from kinsplit.population.studbook.dates import ONE_DAY, Dates
from kinsplit.population.studbook.faults import Fault
from kinsplit.population.studbook.parentage import whole_number
from kinsplit.population.studbook.records import Records, Texts

_DATED = ("birth", "death", "departure")
_EVENTS = {"birth": ("birth", "hatch", "born"), "death": ("death", "died")}
_RESERVED = {"id", "sex", "age", "location", "known_ancestry", "sire", "dam"}


def read_records(
    sheet: Sheet, header: Header, format: str | None, reading: Reading, *, of_pedigree: bool = True
) -> Records:
    """The table that goes with a matrix is not `of_pedigree`: its parents go unused."""
    table = read_table(sheet, header, reading)
    roles = assign_roles(table, reading)
    table = without_non_data_rows(table, roles, reading)
    if of_pedigree:
        table = without_parent_codes(table, roles, reading)
    events = _event_dates(table, roles) if "event" in roles else {}
    named = table.codes[:, roles["id"]] != 0
    if not named.any():
        raise reading.error("the table has no animals")
    if not named.all():
        _report_unnamed(table[~named], roles, reading)
        table = table[named]
    dated = {role: Column(*pd.factorize(cells[named])) for role, cells in events.items()}
    dated |= {role: table.column(roles[role]) for role in _DATED if role in roles}

    size = len(table.lines)
    dates = read_dates(dated, table, reading)
    _report_unreadable(dates, dated, table, roles, reading)
    nothing = DateColumn(Dates.unknown(size), np.zeros(size, bool), np.zeros(size, bool))
    birth, death, departure = (dates.get(role, nothing) for role in _DATED)
    ids, sire, dam = (
        table.cells(roles[role]) if role in roles else np.full(size, "", object)
        for role in ("id", *PARENTS)
    )
    parent_rows, repeated = _match_ids(table, roles)
    if all(name.endswith(".0") for name in ids):
        reading.notice(f"ids were saved as decimals, so {ids[0]} is read as {whole_number(ids[0])}")
        ids = np.array(list(map(whole_number, ids)), object)
        parent_rows[:], repeated = -1, len(set(ids)) < size
    records = Records(
        ids=ids,
        lines=table.lines,
        unit=table.unit,
        sire=sire,
        dam=dam,
        parent_rows=parent_rows,
        sex=read_sexes(table, roles, format, reading),
        status=stated_status(table, roles, death.stated if "death" in dated else None, reading),
        died=death.stated,
        birth=birth.dates,
        death=death.dates,
        departure=departure.dates,
        others=_others(table, roles, bool(birth.dates.known.any()), reading),
    )
    if repeated:
        records, conflicts = merge_repeats(records)
        reading.faults += conflicts
        again = pd.Index(ids).duplicated()
        reading.notice(
            f"merged {count(int(again.sum()), 'repeat')} of {listing(dict.fromkeys(ids[again]))} "
            f"({table.where(again)}) into the first row of each"
        )
    if "birth" in roles:
        _keep_birth_column(records, table.names[roles["birth"]] or "birth")
    return settle_status(records, table, roles, "death" in dated, reading)


def _match_ids(table: Table, roles: dict[str, int]) -> tuple[Codes, bool]:
    """A row whose id is each parent's very text, or -1; and whether any id has several rows."""
    ids = table.codes[:, roles["id"]]
    rows = np.arange(len(ids), dtype=np.int32)
    row_of = np.full(len(table.words), -1, np.int32)
    row_of[ids[::-1]] = rows[::-1]
    parent_rows = np.full((len(ids), len(PARENTS)), -1, np.int32)
    for side, role in enumerate(PARENTS):
        if role in roles:
            parent_rows[:, side] = row_of[table.codes[:, roles[role]]]
    return parent_rows, not np.array_equal(row_of[ids], rows)


def _event_dates(table: Table, roles: dict[str, int]) -> dict[str, Texts]:
    """Lift births and deaths from a report's event rows into the row of the animal above."""
    size = len(table.lines)
    owner = np.maximum.accumulate(np.where(_are_animals(table, roles), np.arange(size), -1))
    kinds = table.column(roles["event"])
    columns = {}
    for role, beginnings in _EVENTS.items():
        chosen = np.array([word.casefold().startswith(beginnings) for word in kinds.words], bool)
        rows = np.flatnonzero(chosen[kinds.places] & (owner >= 0))
        if len(rows):
            cells = table.cells(roles["event_date"])[rows]
            columns[role] = np.full(size, "", object)
            columns[role][owner[rows]] = np.where(cells == "", "unknown", cells)
    return columns


def _are_animals(table: Table, roles: dict[str, int]) -> Mask:
    facts = table.codes[:, [roles[role] for role in ("id", *PARENTS, "sex") if role in roles]]
    animals: Mask = (facts != 0).any(axis=1)
    return animals


def _report_unnamed(unnamed: Table, roles: dict[str, int], reading: Reading) -> None:
    animals = _are_animals(unnamed, roles)
    if animals.any():
        text = f"passed over {unnamed.where(animals)}, where an animal has no id"
        reading.faults.append(Fault("no id", text))
    if not animals.all():
        reading.facts["rows with no id"] = f"{np.sum(~animals):,} passed over"
        if "event" not in roles:
            reading.notice(f"passed over {unnamed.where(~animals)}, with no id")


def _report_unreadable(
    dates: dict[str, DateColumn],
    written: dict[str, Column],
    table: Table,
    roles: dict[str, int],
    reading: Reading,
) -> None:
    for role, column in dates.items():
        rows = column.unreadable
        if not rows.any():
            continue
        values = listing([repr(cell) for cell in dict.fromkeys(written[role].cells[rows])])
        text = f"{values} ({table.where(rows)}) cannot be read as a {role} date"
        if role == "death" and not {"alive", "dead"} & set(roles):
            raise reading.error(
                f"{text}, which leaves open who is alive; write a date, Undetermined or nothing"
            )
        reading.faults.append(Fault("unreadable date", f"{text}, and counts as unknown"))


def _others(
    table: Table, roles: dict[str, int], has_births: bool, reading: Reading
) -> pd.DataFrame:
    ages = None
    if "age" in roles and not has_births:
        spare = set(range(len(table.names))) - set(roles.values())
        name, beside = table.names[roles["age"]], map(table.column, spare)
        ages = read_ages(table.column(roles["age"]), name, beside, reading)
    # Rules may ask for `age_months` by that name, so only a plain `age` is used up.
    used = {
        place
        for role, place in roles.items()
        if role != "age" or (ages is not None and table.names[place].casefold() == "age")
    }
    columns: dict[str, Column] = {}
    for place, heading in enumerate(table.names):
        if place in used or not (heading or table.codes[:, place].any()):
            continue
        name = " ".join(heading.split()) or f"column {place + 1}"
        while name in columns or name.casefold() in _RESERVED:
            name += "_in_file"
        columns[name] = table.column(place)
    values: dict[str, Values] = read_others(columns, table, reading)
    if ages is not None:
        values["age"] = ages
    if "location" in roles:
        values = {"location": _locations(table.column(roles["location"]), reading), **values}
    return pd.DataFrame(values, index=pd.RangeIndex(len(table.lines)))


def _locations(column: Column, reading: Reading) -> Texts:
    names = [" ".join(word.split()) for word in column.words]
    spellings: dict[str, str] = {}
    for name in sorted(names):
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            reading.notice(f"{other!r} and {name!r} count as two locations")
    return as_text(np.array(names, object))[column.places]


def _keep_birth_column(records: Records, name: str) -> None:
    """Rules may ask for a year of birth by the file's own name for it."""
    # Each distinct date is worked on once.
    first, last = (days.view(np.int64) for days in (records.birth.first, records.birth.last))
    spans = np.where(records.birth.known, (first << 32) + 2 * (last - first), -1)
    places, distinct = pd.factorize(spans + records.birth.unsettled)
    example = np.empty(len(distinct), np.intp)
    example[places] = np.arange(len(places))
    birth = records.birth[example]
    years = birth.first.astype("datetime64[Y]")
    next_day, next_year = birth.last + ONE_DAY, years + np.timedelta64(1, "Y")
    whole_years = (birth.first == years) & (next_day == next_year)
    values: Values
    if np.array_equal(whole_years, birth.known):
        numbers = years.astype(np.int64) + 1970
        values = numbers if whole_years.all() else np.where(whole_years, numbers, np.nan)
    else:
        texts = np.datetime_as_string(birth.first).astype(object)
        texts[~birth.known] = None
        for row in np.flatnonzero(birth.first < birth.last).tolist():
            texts[row] = birth.text(row)
        values = texts
    if name not in records.others and name.casefold() not in _RESERVED:
        records.others[name] = values[places]
