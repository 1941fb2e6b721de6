"""Giving every animal a status: from its column, else from the dates, else alive."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kinsplit._util.text import count, listing
from kinsplit.io.columns import PARENTS
from kinsplit.io.reading import Reading
from kinsplit.io.studbooks.codes import read_flags, read_statuses
from kinsplit.io.tables.table import Table
from kinsplit.population.studbook.records import Records, Status
from kinsplit.population.studbook.wording import option


def stated_status(table: Table, roles: dict[str, int], reading: Reading) -> NDArray[np.int8]:
    """What each row says, which may be nothing."""
    role = _status_role(roles)
    if role is None:
        return np.zeros(len(table.lines), np.int8)
    status = read_statuses(table, role, roles[role], reading)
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
                f"no column says who is alive, so {everyone} count as living; if one does, give "
                + option("columns", {"alive": "NAME"})
            )
    return replace(records, status=status)


def _status_role(roles: dict[str, int]) -> str | None:
    return next((role for role in ("alive", "dead") if role in roles), None)
