"""Giving every animal a status: from its column, else from the dates, else alive."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kinsplit._util.arrays import Mask
from kinsplit._util.text import count, listing
from kinsplit.io.columns import PARENTS, plain_name
from kinsplit.io.reading import Reading
from kinsplit.io.studbooks.codes import holds_statuses, is_flag_column, read_flags, read_statuses
from kinsplit.io.studbooks.roles import holds_dates
from kinsplit.io.tables.table import Table
from kinsplit.population.studbook.records import Records, Status


def stated_status(
    table: Table, roles: dict[str, int], died: Mask | None, reading: Reading
) -> NDArray[np.int8]:
    """What each row says, which may be nothing. `died` is None if no column has deaths."""
    role = _status_role(roles)
    if role is None:
        return np.zeros(len(table.lines), np.int8)
    status = read_statuses(table, role, roles[role], died, reading)
    if "selected" in roles:
        selected = read_flags(table.column(roles["selected"]))
        status[~selected & (status != Status.DEAD)] = Status.UNSELECTED
    return status


def settle_status(
    records: Records, table: Table, roles: dict[str, int], has_deaths: bool, reading: Reading
) -> Records:
    """Decide for those of whom no row says anything."""
    status = records.status.copy()
    blank = status == Status.BLANK
    gone = records.died | records.departure.known
    role = _status_role(roles)
    column = repr(table.names[roles[role]] or roles[role] + 1) if role else ""
    undecided = records.ids[blank & ~gone]

    def tell(outcome: str) -> None:
        animals = count(len(undecided), "animal")
        reading.notice(f"{animals} with no status and no death ({listing(undecided)}): {outcome}")

    if len(undated := records.ids[blank & records.died & ~records.death.known]):
        reading.notice(
            f"{count(len(undated), 'animal')} with a word or a question mark for a date of death "
            f"({listing(undated)}): counted as dead; empty the cell of any that is alive"
        )
    if role == "alive" and (status == Status.ALIVE).any():
        # Where the living are marked and nothing else is, a blank plainly means "not living".
        if len(undecided) and (has_deaths or (status[~blank] != Status.ALIVE).any()):
            tell("counted as not living")
        status[blank] = Status.DEAD
    else:
        if role and len(undecided) and (role == "alive" or (status == Status.ALIVE).any()):
            tell("counted as living")
        status[blank] = np.where(gone[blank], Status.DEAD, Status.ALIVE)
    status[(status == Status.DEAD) & ~records.died & records.departure.known] = Status.DEPARTED

    if role:
        reading.facts["who is alive"] = f"by the column {column}"
    elif has_deaths:
        reading.facts["who is alive"] = "those with no date of death"
    else:
        everyone = "all that have not departed" if gone.any() else "all"
        reading.facts["who is alive"] = everyone
        if set(PARENTS) & set(roles):
            reading.notice(
                f"no column says who is alive, so {everyone} count as living; "
                + _column_advice(table, roles, reading)
            )
    return replace(records, status=status)


def _column_advice(table: Table, roles: dict[str, int], reading: Reading) -> str:
    """Point to a column that was passed over, if its name or its cells speak of death."""
    given = reading.options.columns or {}
    for place, name in enumerate(table.names):
        if place in roles.values():
            continue
        deadly = re.search("death|died|dead|deceas|mort|tod", plain_name(name))
        lively = re.search("alive|living|surviv", plain_name(name))
        if deadly and holds_dates(table, place):
            role, what = "death", "holds dates of death"
        elif bool(deadly) != bool(lively) and is_flag_column(table.column(place)):
            role, what = ("dead", "marks the dead") if deadly else ("alive", "marks the living")
        elif holds_statuses(table.column(place)):
            role, what = "alive", "says so"
        else:
            continue
        if role not in given:
            advice = reading.amending("columns", {role: place + 1})
            return f"if column {place + 1} ({name!r}) {what}, give {advice}"
    return "if one does, give it the role alive, dead or death with --columns"


def _status_role(roles: dict[str, int]) -> str | None:
    return next((role for role in ("alive", "dead") if role in roles), None)
