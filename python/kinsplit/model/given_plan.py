"""A plan that the user names, to be scored or to start a search from, as a destination."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from kinsplit._util.arrays import Ints
from kinsplit._util.text import id_text, listing
from kinsplit._util.validation import one_or_several
from kinsplit.errors import InputError
from kinsplit.model.constraints import STAYS
from kinsplit.model.filters import matching_ids
from kinsplit.model.masks import rows_of_group
from kinsplit.model.problem import DEFAULT_SITE, Problem
from kinsplit.model.rules import size_ends
from kinsplit.model.solution import explained_outcomes
from kinsplit.population.data import PopulationData
from kinsplit.population.selection import NOT, Filter, is_filter

# The animals that move: their ids or, by the name of each site, the ids that move there.
Movers = Iterable[object] | Mapping[str, Iterable[object]]


def rows_by_site(
    population: PopulationData, movers: Movers, sites: Sequence[str], subject: str
) -> dict[str, Ints]:
    """The rows of K that move to each site. `subject` names the argument in messages."""
    if not isinstance(movers, Mapping) or _is_one_filter(population, movers, sites):
        if len(sites) != 1:
            raise InputError(
                f"With several sites, {subject.lower()} must map each site's name to its animals."
            )
        movers = {sites[0]: movers}
    return {name: _rows(population, who, subject) for name, who in movers.items()}


def _rows(population: PopulationData, who: Iterable[object], subject: str) -> Ints:
    ids = matching_ids(population, cast(Filter, who), subject) if is_filter(who) else who
    return rows_of_group(population, ids, subject)


def _is_one_filter(
    population: PopulationData, movers: Mapping[str, Any], sites: Sequence[str]
) -> bool:
    """A site may be named as a column is, so whatever can be read as sites and ids is read so."""
    if not movers or any(
        key in sites or not (key in (NOT, "id") or population.has_column(key)) for key in movers
    ):
        return False
    values = [value for wanted in movers.values() for value in one_or_several(wanted)]
    ranged = any(isinstance(wanted, Mapping) for wanted in movers.values())
    return (
        ranged
        or list(sites) != [DEFAULT_SITE]
        or not all(id_text(value) in population.row_of for value in values)
    )


def destination_of(problem: Problem, rows: Mapping[str, Ints], subject: str) -> Ints:
    """The destination, once it is seen to have the form of a plan. It may break rules."""
    ids = problem.population.ids
    names = [site.name for site in problem.sites]
    if problem.exchange is not None:  # a group that nobody joins need not be named
        rows = {name: np.empty(0, np.intp) for name in names} | dict(rows)
    if set(rows) != set(names):
        raise InputError(f"{subject} is for {listing(rows)}, but the sites are {listing(names)}.")
    moving = np.concatenate(list(rows.values()))
    if twice := [ids[row] for row, count in Counter(moving).items() if count > 1]:
        raise InputError(f"{subject} names {listing(twice)} more than once.")
    if fixed := listing(ids[row] for row in np.setdiff1d(moving, problem.may_leave)):
        who = "Residents" if problem.exchange is None else "Animals in no group"
        raise InputError(f"{who} cannot move, but {subject.lower()} names {fixed}.")
    destination = np.full(len(ids), STAYS)
    for position, site in enumerate(problem.sites):
        arriving, (low, high) = rows[site.name], size_ends(site.size)
        if there := listing(ids[row] for row in arriving[problem.origin[arriving] == position]):
            raise InputError(
                f"{subject} moves {there} to {site.name!r}, where they are already. "
                "Name only those who arrive."
            )
        if problem.exchange is None and not low <= len(arriving) <= high:
            raise InputError(
                f"Site {site.name!r} takes {low if low == high else f'{low} to {high}'} animals, "
                f"but {subject.lower()} has {len(arriving)} for it."
            )
        destination[arriving] = position
    if not problem.fills_sites(destination):
        raise InputError(f"{subject} moves every animal to one site, but at least one must stay.")
    return destination


def checked_start(problem: Problem, start: Movers, subject: str = "The start") -> Ints:
    """The destination for a plan that must answer the problem and keep all of its rules."""
    names = [site.name for site in problem.sites]
    rows = rows_by_site(problem.population, start, names, subject)
    destination = destination_of(problem, rows, subject)
    if broken := [one.in_full for one in explained_outcomes(problem, destination) if not one.holds]:
        raise InputError(f"{subject} must keep the rules, but it breaks these: {listing(broken)}.")
    return destination


def ids_by_site(problem: Problem, destination: Ints) -> dict[str, list[str]]:
    """A destination as `checked_start` takes it, which is how a solver's settings record one."""
    ids = problem.population.ids
    return {
        site.name: [ids[row] for row in np.flatnonzero(destination == position)]
        for position, site in enumerate(problem.sites)
    }
