"""How a plan differs from the earlier one that it mends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kinsplit._util.arrays import Ints
from kinsplit._util.text import listing
from kinsplit.model.constraints import STAYS
from kinsplit.model.problem import Problem


@dataclass(frozen=True)
class EarlierPlan:
    name: str
    groups: Mapping[str, Sequence[str]]  # by site, the ids that were to move there
    absent: Mapping[str, str]  # for those of them that are not in the population, why


@dataclass(frozen=True)
class Revision:
    """A solution that has one claims to be best only among the plans that keep as many moves."""

    earlier: str  # the plan's name
    kept: tuple[str, ...]
    dropped: Mapping[str, str]  # by id, why its move is not made
    added: tuple[str, ...]  # the new moves, those of animals that change site among them


def revision(problem: Problem, destination: Ints, earlier: EarlierPlan) -> Revision:
    population, names = problem.population, [site.name for site in problem.sites]
    kept, dropped = [], {}
    for name, ids in earlier.groups.items():
        site = names.index(name) if name in names else None
        for animal in ids:
            if animal in earlier.absent:
                dropped[animal] = earlier.absent[animal]
            elif destination[row := population.row_of[animal]] == site:
                kept.append(animal)
            else:
                dropped[animal] = _why_not(problem, destination, row, site)
    moving, same = (population.ids[row] for row in np.flatnonzero(destination != STAYS)), set(kept)
    added = tuple(animal for animal in moving if animal not in same)
    return Revision(earlier.name, tuple(kept), dropped, added)


def _why_not(problem: Problem, destination: Ints, row: int, site: int | None) -> str:
    if destination[row] != STAYS:
        return f"moves to {problem.sites[destination[row]].name} instead"
    if 0 <= (home := problem.origin[row]) < len(problem.sites) and (
        problem.exchange is None or home == site
    ):
        return f"lives at {problem.sites[home].name} already"
    if site is None:
        return "its site is not in this plan"
    barring = [
        f'"{rule.text}"'
        for rule in problem.compiled_rules
        if any((site, row) in zip(*one.barred(), strict=True) for one in rule.constraints)
    ]
    return (
        f"barred by {listing(barring, 2)}"
        if barring
        else "the rules and sizes leave no room for it"
    )
