"""Choosing, among a table's columns, the one for each role."""

import numpy as np

from kinsplit.io.codes import is_flag_column
from kinsplit.io.columns import ROLES, candidates, plain_name
from kinsplit.io.reading import Reading
from kinsplit.io.table import Table, require_given_columns
from kinsplit.studbook.parentage import is_marker, whole_number
from kinsplit.studbook.wording import option
from kinsplit.text import listing

PAIR_ROLES = ("id1", "id2", "value")
ANIMAL_ROLES = tuple(role for role in ROLES if role not in PAIR_ROLES)


def assign_roles(table: Table, reading: Reading) -> dict[str, int]:
    given = reading.options.columns or {}
    require_given_columns(table.names, ANIMAL_ROLES, reading)
    found = {role: candidates(table.names, role, given) for role in ANIMAL_ROLES}
    roles = {
        role: _single(table, role, places, reading)
        for role, places in found.items()
        if places and role != "id"
    }
    roles = {"id": _id_column(table, found["id"], roles, reading), **roles}
    if len(set(roles.values())) < len(roles):
        raise reading.error("one column cannot have two roles")

    # `Death` may hold yes and no, and `Dead` a date.
    if "death" in roles and "dead" not in roles and is_flag_column(table.cells[:, roles["death"]]):
        roles["dead"] = roles.pop("death")
    elif "dead" in roles and "death" not in roles and "dead" not in given:
        if any(len(cell) > 3 and cell[-1].isdigit() for cell in set(table.cells[:, roles["dead"]])):
            roles["death"] = roles.pop("dead")
    if "alive" in roles and "dead" in roles:
        vague = plain_name(table.names[roles["alive"]]).endswith("status")
        del roles["alive" if "alive" not in given and (vague or "dead" in given) else "dead"]
    if "dead" not in roles and "selected" not in given:  # only SPARKS and PMx mean this by it
        roles.pop("selected", None)
    if not {"event", "event_date"} <= set(roles):
        roles.pop("event", None)
        roles.pop("event_date", None)
    reading.facts["columns"] = ", ".join(
        f"{role} = {table.names[place] or f'column {place + 1}'}" for role, place in roles.items()
    )
    return roles


def _single(table: Table, role: str, places: list[int], reading: Reading) -> int:
    """The likeliest column, unless an equally likely one says something else."""
    best = places[0]
    for rival in places[1:]:
        same_name = plain_name(table.names[rival]) == plain_name(table.names[best])
        if (same_name or role in ("sire", "dam")) and not np.array_equal(
            table.cells[:, rival], table.cells[:, best]
        ):
            raise reading.error(
                f"columns {best + 1} ({table.names[best]!r}) and {rival + 1} "
                f"({table.names[rival]!r}) could both be the {role}, and they differ; choose one, "
                f"as in {option('columns', {role: best + 1})}"
            )
    return best


def _id_column(table: Table, places: list[int], roles: dict[str, int], reading: Reading) -> int:
    """The column in which the parents are found: an `ID` may only number the rows."""
    named = set(table.cells[:, [roles[role] for role in ("sire", "dam") if role in roles]].ravel())
    parents = {whole_number(parent) for parent in named if not is_marker(parent)} | named - {""}
    parents = {parent for parent in parents if not is_marker(parent)}

    def found(place: int) -> int:
        return len(parents.intersection(table.cells[:, place]))

    if len(places) == 1 and (not parents or "id" in (reading.options.columns or {})):
        return places[0]
    best = max(places, key=found, default=None)
    if best is not None and (found(best) or not parents):
        return _single(table, "id", [best, *places], reading)
    spare = [place for place in range(len(table.names)) if place not in roles.values()]
    holders = [place for place in spare if found(place) > len(parents) / 2]
    if best is not None and not holders:
        return best
    if best is None and len(holders) == 1:
        name = table.names[holders[0]] or f"column {holders[0] + 1}"
        reading.notice(f"no column is called id, so {name!r} was used, since the parents are in it")
        return holders[0]
    cause = "found no column of ids" if best is None else f"no parent is in {table.names[best]!r}"
    raise reading.error(
        f"{cause}; choose among {listing([repr(table.names[place]) for place in spare])} by name "
        f"or number, as in {option('columns', {'id': [*holders, *spare, 0][0] + 1})}"
    )
