"""Moves in any direction among groups: the question, and the limits that it sets."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.text import count, id_text, listing, printable, suggestion
from kinsplit._util.validation import number, whole_number
from kinsplit.errors import InputError
from kinsplit.model.constraints import LARGEST, CompiledRule, LinearConstraint, head_count
from kinsplit.model.filters import Matched, matching_ids
from kinsplit.model.rules import (
    MaxSourceKinship,
    Rule,
    Size,
    checked_size,
    ids_or_filter,
    in_words,
    rule_tuple,
    size_ends,
    with_ids,
)
from kinsplit.population.data import PopulationData
from kinsplit.population.selection import Filter, is_filter

NO_SOURCE = (
    "An exchange has no source, so {} has no meaning in it. Give a group a larger weight to "
    "protect it."
)


@dataclass(frozen=True, eq=False)
class Group:
    """Animals that live together, and that an `Exchange` may take from and add to.

    Args:
        name: What the outputs call it.
        members: The animals that are there before the moves, as ids or a `Filter`.
        size: How many it has after the moves: a number, or a range (low, high). By default, that
            is within the exchange's `size_change` of how many it has before them.
        weight: Multiplies the group's mean kinship in the objective.
        rules: Rules that cover its members after the moves, whether they came or stayed.

    Raises:
        InputError: An argument cannot be used. The message names the cause.

    Examples:
        >>> K = np.kron(np.eye(2), [[0.5, 0.25], [0.25, 0.5]])  # two pairs of full sibs
        >>> groups = [ks.Group("A", [0, 1], size=1), ks.Group("B", [2, 3], size=3)]
        >>> ks.solve(K, ks.Exchange(groups, max_moves=1)).sites["B"].ids
        ('0',)
    """

    name: str
    members: Iterable[object]
    size: Size | None = None
    weight: float = 1.0
    rules: Iterable[Rule] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A group's name must be text, not {self.name!r}.")
        of_group = f"of group {self.name!r}"
        checked = {
            "members": ids_or_filter(self.members),
            "size": None if self.size is None else checked_size(self.size, f"The size {of_group}"),
            "weight": number(self.weight, f"The weight {of_group}", 0, LARGEST),
            "rules": rule_tuple(self.rules),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if any(isinstance(rule, MaxSourceKinship) for rule in self.rules):
            raise InputError(NO_SOURCE.format("MaxSourceKinship"))


@dataclass(frozen=True, eq=False)
class Exchange:
    """Moves in any direction among groups. Every solver takes one in place of d.

    The objective is the weighted sum of the groups' mean kinships after the moves. An animal moves
    once at most, and one that is in no group neither counts nor moves.

    Args:
        groups: A list of `Group`s, or the name of a column whose every value is a group.
        max_moves: The most animals that may move. Fewer do if that is better.
        size_change: How much larger or smaller a group with no `size` may end. None ends empty.
        routes: Maps (from, to) to the cost of moving one animal that way. Given this, only those
            routes are open.
        budget: The most that the moves may cost in all. It needs `routes`.

    Raises:
        InputError: An argument cannot be used. The message names the cause.

    Examples:
        >>> K = np.kron(np.eye(2), [[0.5, 0.25], [0.25, 0.5]])  # two pairs of full sibs
        >>> zoos = ks.Population(K, animals=pd.DataFrame({"location": list("AABB")}))
        >>> plan = ks.solve(zoos, ks.Exchange("location", max_moves=4))
        >>> len(plan.ids), plan.objective  # one swap parts both pairs
        (2, 0.5)
    """

    groups: str | Sequence[Group]
    max_moves: int
    size_change: int = 0
    routes: Mapping[tuple[str, str], float] | None = None
    budget: float | None = None

    def __post_init__(self) -> None:
        checked = {
            "groups": self.groups if isinstance(self.groups, str) else _groups(self.groups),
            "max_moves": whole_number(self.max_moves, "max_moves"),
            "size_change": whole_number(self.size_change, "size_change"),
            "routes": None if self.routes is None else _routes(self.routes),
            "budget": None if self.budget is None else number(self.budget, "budget", 0, LARGEST),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.budget is not None and self.routes is None:
            raise InputError("A budget needs routes, which say what each move costs.")


def groups_of(exchange: Exchange) -> tuple[Group, ...]:
    """The groups of an exchange that `exchange_with_ids` gave."""
    return cast(tuple[Group, ...], exchange.groups)


def exchange_with_ids(exchange: Exchange, population: PopulationData) -> Exchange:
    """The exchange with a list of groups, and ids in place of every filter that stands for them."""
    if isinstance(column := exchange.groups, str):
        if not population.has_column(column):
            columns = population.animals.columns
            raise InputError(
                f"The exchange takes its groups from the column {column!r}, which the animals do "
                f"not have.{suggestion(column, columns)} They have {listing(columns, 20)}."
            )
        names = population.animals[column].dropna().map(id_text)
        by_value = {name: Matched(names.index[names == name]) for name in sorted(set(names) - {""})}
        for name, ids in by_value.items():
            ids.where = {column: name}  # which a mended plan applies afresh
        if len(by_value) < 2:
            raise InputError(
                f"An exchange needs at least two groups, and the column {column!r} has "
                f"{count(len(by_value), 'value')}."
            )
        return replace(exchange, groups=[Group(name, ids) for name, ids in by_value.items()])
    return replace(exchange, groups=[_with_ids(group, population) for group in column])


def final_sizes(exchange: Exchange, before: Sequence[int]) -> Ints:
    """By group, the fewest and the most that it may have after the moves."""
    ends, change = [], exchange.size_change
    for group, size in zip(groups_of(exchange), before, strict=True):
        if group.size is None and not size + change:
            raise InputError(f"Group {group.name!r} has no members, so it needs a size.")
        ends.append(size_ends(group.size or (max(size - change, 1), size + change)))
    return np.array([[min(end, sum(before) + 1) for end in pair] for pair in ends])


def route_costs(exchange: Exchange) -> Floats:
    """By group left and group joined, what a move costs: NaN where the route is closed."""
    position = {group.name: at for at, group in enumerate(groups_of(exchange))}
    costs = np.full((len(position),) * 2, 0.0 if exchange.routes is None else math.nan)
    for route, cost in (exchange.routes or {}).items():
        for name in route:
            if name not in position:
                raise InputError(
                    f"A route names {name!r}, but there is no such group."
                    f"{suggestion(name, position)} The groups are {listing(position)}."
                )
        costs[position[route[0]], position[route[1]]] = cost
    np.fill_diagonal(costs, math.nan)
    return costs


def move_limit(exchange: Exchange, origin: Ints) -> CompiledRule:
    sites, most = tuple(range(len(exchange.groups))), exchange.max_moves
    text = f"at most {count(most, 'animal')} {'moves' if most == 1 else 'move'}"
    limit = head_count(np.flatnonzero(origin >= 0), sites, high=most)
    return CompiledRule(text, sites, (limit,), quantity="moves")


def size_rules(exchange: Exchange, origin: Ints, sizes: Ints) -> list[CompiledRule]:
    """A rule for each group that has a size, and one for all the rest."""
    groups, animals = groups_of(exchange), np.flatnonzero(origin >= 0)

    def limit(site: int, low: float, high: float) -> LinearConstraint:
        return head_count(animals, (site,), low, high).on_members(origin)

    rules = []
    for site, group in enumerate(groups):
        if group.size is not None:
            low, high = size_ends(group.size)
            text = f"{printable(group.name)} ends with {in_words(low, high)} animal"
            text += "s" * (high > 1)
            rules.append(CompiledRule(text, (site,), (limit(site, low, high),), members=True))
    if rest := tuple(site for site, group in enumerate(groups) if group.size is None):
        text = "each other group" if rules else "each group"
        change = exchange.size_change
        text += (
            f" ends within {change:,} of its size, and not empty" if change else " keeps its size"
        )
        limits = tuple(limit(site, *sizes[site].tolist()) for site in rest)
        rules.append(CompiledRule(text, rest, limits, members=True))
    return rules


def route_rules(exchange: Exchange, origin: Ints, costs: Floats) -> list[CompiledRule]:
    """The closed routes, and the budget."""
    if exchange.routes is None:
        return []
    sites = tuple(range(len(costs)))
    animals, places = np.nonzero((origin[:, None] >= 0) & (origin[:, None] != sites))
    amounts = costs[origin[animals], places]
    closed, priced = np.isnan(amounts), amounts > 0
    ban = LinearConstraint(
        animals[closed], np.ones(closed.sum()), sites, high=0, places=places[closed]
    )
    rules = [CompiledRule("only the given routes are open", sites, (ban,))]
    if (budget := exchange.budget) is not None:
        limit = LinearConstraint(
            animals[priced], amounts[priced], sites, high=budget, places=places[priced]
        )
        text = f"the total cost of the moves is at most {budget:,.12g}"
        rules.append(CompiledRule(text, sites, (limit,), quantity="total cost of the moves"))
    return rules


def _with_ids(group: Group, population: PopulationData) -> Group:
    members, name = group.members, f"Group {group.name!r}"
    if is_filter(members) and not (
        members := matching_ids(population, cast(Filter, members), name)
    ):
        raise InputError(f"{name}: no animal matches members. For a new group, give members=[].")
    rules = [with_ids(rule, population) for rule in group.rules]
    return replace(group, members=members, rules=rules)


def _groups(given: object) -> tuple[Group, ...]:
    groups = tuple(given) if isinstance(given, Iterable) else (given,)
    for group in groups:
        if not isinstance(group, Group):
            raise InputError(
                f"groups must be the name of a column or a list of Groups, but it has {group!r}."
            )
    if len(groups) < 2:
        raise InputError("An exchange needs at least two groups.")
    if twice := [name for name, times in Counter(g.name for g in groups).items() if times > 1]:
        raise InputError(f"More than one group is named {listing(twice)}.")
    return groups


def _routes(given: object) -> dict[tuple[str, str], float]:
    form = "routes must map (from, to), the names of two groups, to the cost of one move"
    if not isinstance(given, Mapping):
        raise InputError(f"{form}, not {given!r}.")
    for route in given:
        named = isinstance(route, tuple) and all(isinstance(name, str) for name in route)
        if not named or len(route) != 2 or route[0] == route[1]:
            raise InputError(f"{form}, but it has {route!r}.")
    return {
        route: number(cost, f"The cost from {route[0]!r} to {route[1]!r}", 0, LARGEST)
        for route, cost in given.items()
    }
