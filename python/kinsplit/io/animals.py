"""From a table with a row per animal to `Records`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from kinsplit.io.codes import read_flags, read_sexes, read_statuses
from kinsplit.io.dates import DateColumn, read_dates
from kinsplit.io.other_columns import Values, as_text, read_others
from kinsplit.io.reading import Reading
from kinsplit.io.repeats import merge_repeats
from kinsplit.io.roles import assign_roles
from kinsplit.io.sheet import Sheet
from kinsplit.io.table import Header, Table, read_table, without_furniture
from kinsplit.studbook.dates import Dates
from kinsplit.studbook.faults import Fault
from kinsplit.studbook.records import Records, Status, Texts
from kinsplit.studbook.wording import count, option
from kinsplit.text import listing

_EVENTS = {"birth": ("birth", "hatch", "born"), "death": ("death", "died")}
_RESERVED = {"id", "sex", "age", "location", "known_ancestry", "sire", "dam"}


def read_records(sheet: Sheet, header: Header, format: str | None, reading: Reading) -> Records:
    table = read_table(sheet, header, reading)
    roles = assign_roles(table, reading)
    table = without_furniture(table, roles, reading)
    dated = {
        role: table.cells[:, roles[role]]
        for role in ("birth", "death", "departure")
        if role in roles
    }
    named = table.cells[:, roles["id"]] != ""
    if "event" in roles:
        dated = _event_dates(table, roles, named) | dated
    _report_unnamed(table[~named], roles, reading)
    table = table[named]
    if not named.any():
        raise reading.error("the table has no animals")

    dates = read_dates({role: cells[named] for role, cells in dated.items()}, table, reading)
    _report_unreadable(
        dates, {role: cells[named] for role, cells in dated.items()}, table, roles, reading
    )
    size = len(table.lines)
    nothing = DateColumn(Dates.unknown(size), np.zeros(size, bool), np.zeros(size, bool))
    birth, death, departure = (dates.get(role, nothing) for role in ("birth", "death", "departure"))

    status = np.zeros(size, np.int8)
    for role in ("alive", "dead"):
        if role in roles:
            status = read_statuses(table, role, roles[role], reading)
    if "selected" in roles:
        status[(status != Status.DEAD) & ~read_flags(table.cells[:, roles["selected"]])] = (
            Status.UNSELECTED
        )
    blank = np.full(size, "", object)
    rows = Records(
        ids=table.cells[:, roles["id"]].copy(),
        lines=table.lines,
        unit=table.unit,
        sire=table.cells[:, roles["sire"]].copy() if "sire" in roles else blank,
        dam=table.cells[:, roles["dam"]].copy() if "dam" in roles else blank,
        sex=read_sexes(table, roles, format, reading),
        status=status,
        died=death.stated,
        birth=birth.dates,
        death=death.dates,
        departure=departure.dates,
        others=_others(table, roles, bool(birth.dates.known.any()), reading),
    )
    records, conflicts = merge_repeats(rows)
    reading.faults += conflicts
    if len(records) < size:
        reading.facts["repeats"] = f"{count(size - len(records), 'row')} merged into an earlier one"
    if "birth" in roles:
        _keep_birth_column(records, table.names[roles["birth"]] or "birth")
    return _settle_status(records, table, roles, "death" in dated, reading)


def _event_dates(table: Table, roles: dict[str, int], named: np.ndarray) -> dict[str, Texts]:
    """Lift births and deaths from a report's event rows into the row of the animal above."""
    owner = np.maximum.accumulate(np.where(named, np.arange(len(named)), -1))
    kinds, words = pd.factorize(table.cells[:, roles["event"]])
    columns = {}
    for role, beginnings in _EVENTS.items():
        chosen = np.array([word.casefold().startswith(beginnings) for word in words], bool)
        rows = np.flatnonzero(chosen[kinds] & (owner >= 0))
        if len(rows):
            cells = table.cells[rows, roles["event_date"]]
            columns[role] = np.full(len(named), "", object)
            columns[role][owner[rows]] = np.where(cells == "", "unknown", cells)
    return columns


def _report_unnamed(unnamed: Table, roles: dict[str, int], reading: Reading) -> None:
    facts = unnamed.cells[:, [roles[role] for role in ("sire", "dam", "sex") if role in roles]]
    animals = (facts != "").any(axis=1)
    if animals.any():
        text = f"passed over {unnamed.where(animals)}, where an animal has no id"
        reading.faults.append(Fault("no id", text))
    if not animals.all():
        reading.facts["rows with no id"] = f"{np.sum(~animals):,} passed over"
        if "event" not in roles:
            reading.notice(f"passed over {unnamed.where(~animals)}, with no id")


def _report_unreadable(
    dates: dict[str, DateColumn],
    cells: dict[str, Texts],
    table: Table,
    roles: dict[str, int],
    reading: Reading,
) -> None:
    for role, column in dates.items():
        rows = column.unreadable
        if not rows.any():
            continue
        values = listing([repr(cell) for cell in dict.fromkeys(cells[role][rows])])
        text = f"{values} ({table.where(rows)}) cannot be read as a {role} date"
        if role == "death" and not {"alive", "dead"} & set(roles):
            raise reading.error(
                f"{text}, which leaves open who is alive; write a date, Undetermined or nothing"
            )
        reading.faults.append(Fault("unreadable date", f"{text}, and counts as unknown"))


def _others(
    table: Table, roles: dict[str, int], has_births: bool, reading: Reading
) -> pd.DataFrame:
    used = {place for role, place in roles.items() if role != "age" or not has_births}
    columns: dict[str, Texts] = {}
    if "age" in roles and not has_births:
        columns["age"] = table.cells[:, roles["age"]]
    for place, heading in enumerate(table.names):
        cells = table.cells[:, place]
        if place in used or not (heading or any(cells)):
            continue
        name = " ".join(heading.split()) or f"column {place + 1}"
        while name in columns or name.casefold() in _RESERVED:
            name += "_in_file"
        columns[name] = cells
    values: dict[str, Values] = read_others(columns, table, reading)
    if "age" in values and values["age"].dtype.kind not in "if":
        reading.notice(f"the column {table.names[roles['age']]!r} does not hold ages in years")
        values["age_in_file"] = values.pop("age")
    if "age" in values:
        values["age"] = values["age"].astype(float)
    if "location" in roles:
        values = {"location": _locations(table.cells[:, roles["location"]], reading), **values}
    return pd.DataFrame(values, index=pd.RangeIndex(len(table.lines)))


def _locations(cells: Texts, reading: Reading) -> Texts:
    rows, words = pd.factorize(cells)
    names = [" ".join(word.split()) for word in words]
    spellings: dict[str, str] = {}
    for name in sorted(names):
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            reading.notice(f"{other!r} and {name!r} count as two locations")
    return as_text(np.array(names, object))[rows]


def _keep_birth_column(records: Records, name: str) -> None:
    """Rules may ask for a year of birth by the file's own name for it."""
    birth = records.birth
    years = birth.first.astype("datetime64[Y]")
    whole_years = (birth.first == years) & (birth.last + 1 == years + 1)
    values: Values
    if np.array_equal(whole_years, birth.known):
        values = years.astype(np.int64) + 1970
        values = values if whole_years.all() else np.where(whole_years, values, np.nan)
    else:
        values = np.datetime_as_string(birth.first).astype(object)
        for row in np.flatnonzero(birth.first != birth.last).tolist():
            values[row] = birth.text(row) or None
    if name not in records.others and name.casefold() not in _RESERVED:
        records.others[name] = values


def _settle_status(
    records: Records, table: Table, roles: dict[str, int], has_deaths: bool, reading: Reading
) -> Records:
    """Give every animal a status: from its column, else from the dates, else alive."""
    status = records.status.copy()
    blank = status == Status.BLANK
    role = next((role for role in ("alive", "dead") if role in roles), None)
    if role == "alive" and (status == Status.ALIVE).any():
        undecided = blank & ~records.died & ~records.departure.known
        if undecided.any() and (has_deaths or (~blank & (status != Status.ALIVE)).any()):
            reading.notice(
                f"{count(int(undecided.sum()), 'animal')} with no status and no death "
                f"({listing(records.ids[undecided].tolist())}): counted as not living"
            )
        status[blank] = Status.DEAD
    else:
        status[blank] = np.where(records.died | records.departure.known, Status.DEAD, Status.ALIVE)[
            blank
        ]
        if role == "alive" and blank.any():
            reading.notice(
                f"no animal is marked as alive in {table.names[roles[role]]!r}, so those with no mark count as living"
            )
    status[(status == Status.DEAD) & ~records.died & records.departure.known] = Status.DEPARTED

    if role:
        reading.facts["who is alive"] = (
            f"by the column {table.names[roles[role]] or roles[role] + 1!r}"
        )
    elif has_deaths or "departure" in roles:
        reading.facts["who is alive"] = "those with no date of death"
    else:
        reading.facts["who is alive"] = "everyone"
        if "sire" in roles or "dam" in roles:
            reading.notice(
                f"no column says who is alive, so all {count(len(records), 'animal')} count as "
                f"living; if one does, give {option('columns', {'alive': 'NAME'})}"
            )
    return replace(records, status=status)
