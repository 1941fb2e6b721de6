"""Choosing, among a table's columns, the one for each role."""

from functools import cache

from kinsplit._util.text import listing
from kinsplit.io.columns import ANIMAL_ROLES, PARENTS, candidates, is_vague_status, plain_name
from kinsplit.io.reading import Reading
from kinsplit.io.studbooks.codes import is_flag_column
from kinsplit.io.tables.table import Table, require_given_columns
from kinsplit.population.studbook.parent_codes import is_code
from kinsplit.population.studbook.parentage import whole_number
from kinsplit.population.studbook.wording import either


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
    if "death" in roles and "dead" not in roles and is_flag_column(table.column(roles["death"])):
        roles["dead"] = roles.pop("death")
    elif "death" not in roles and "dead" not in given and holds_dates(table, roles.get("dead")):
        roles["death"] = roles.pop("dead")
    if "alive" in roles and "dead" in roles:
        vague = is_vague_status(table.names[roles["alive"]])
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
        if (same_name or role in PARENTS) and table.differ(rival, best):
            raise reading.error(
                f"columns {best + 1} ({table.names[best]!r}) and {rival + 1} "
                f"({table.names[rival]!r}) could both be the {role}, and they differ; "
                + _choice(role, [best, rival], reading)
            )
    return best


def _choice(role: str, places: list[int], reading: Reading) -> str:
    cases = {
        f"it is column {place + 1}": reading.amended("columns", {role: place + 1})
        for place in places
    }
    return either("columns", cases)


def holds_dates(table: Table, place: int | None) -> bool:
    cells = () if place is None else table.column(place).words
    return any(len(cell) > 3 and cell[-1].isdigit() for cell in cells)


def _id_column(table: Table, places: list[int], roles: dict[str, int], reading: Reading) -> int:
    """The column in which the parents are found: an `ID` may only number the rows."""
    named = table.words_in(roles[role] for role in PARENTS if role in roles)
    if len(places) == 1:  # the usual case, which one parent among the ids settles
        found = table.words[named & table.words_in(places)]
        if not all(map(is_code, found)):
            return places[0]
    texts = set(table.words[named])
    texts -= set(reading.options.unknown_codes or ())
    parents = {name for name in texts | set(map(whole_number, texts)) if not is_code(name)}
    if places and (not parents or "id" in (reading.options.columns or {})):
        return _single(table, "id", places, reading)
    distinct = len(set(map(whole_number, parents))) or 1

    @cache
    def share(place: int) -> float:
        found = parents.intersection(table.column(place).words)
        return len(set(map(whole_number, found))) / distinct

    def title(place: int) -> str:
        return repr(table.names[place]) if table.names[place] else f"column {place + 1}"

    best = max(places, key=share, default=None)
    if best is not None and share(best):
        for rival in places:
            if share(rival) > 0.5 and table.differ(rival, best):
                reading.notice(
                    f"the ids were taken from {title(best)}; if they are in {title(rival)}, give "
                    + reading.amending("columns", {"id": rival + 1})
                )
        return _single(table, "id", [best, *places], reading)
    spare = [place for place in range(len(table.names)) if place not in roles.values()]
    unique = [place for place in spare if table.words_in([place]).sum() > 0.9 * len(table)]
    holders = [place for place in unique if share(place) > 0.5]
    if best is not None and not holders:
        return _single(table, "id", places, reading)
    if best is None and len(holders) == 1:
        reading.notice(
            f"no column is called id, so {title(holders[0])}, with the parents, was used"
        )
        return holders[0]
    cause = "found no column of ids" if best is None else f"no parent is in {title(best)}"
    if not unique:
        raise reading.error(f"{cause}, and no other column has a different cell for each animal")
    raise reading.error(
        f"{cause}; the ids may be in {listing(map(title, holders or unique), last='or')}; "
        + _choice("id", (holders or unique)[:3], reading)
    )
