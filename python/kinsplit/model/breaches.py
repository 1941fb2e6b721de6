"""Saying which animals break a rule, and by how much."""

import math

import numpy as np

from kinsplit._util.arrays import Ints
from kinsplit._util.text import count, listing, printable
from kinsplit.model.constraints import NO_GROUP, STAYS, CompiledRule, LinearConstraint
from kinsplit.model.problem import Problem

_MOST_NAMED = 8


def breach(problem: Problem, rule: CompiledRule, destination: Ints) -> str:
    """A clause on how a plan breaks a rule, as "27 and 31 have 0.25"."""
    if math.isfinite(rule.source_cap):
        value = problem.mean_kinship(problem.remaining(-1, destination))
        return f"it is {beside(value, rule.source_cap)}"
    if math.isfinite(rule.pair_cap):
        return _close_pairs(problem, rule, destination)
    if rule in problem.both_sexes:
        return _single_sex_groups(problem, destination)
    if rule.companions is not None:
        return _whereabouts(problem, rule.companions, destination)
    broken = [one for one in rule.constraints if not one.holds(one.total(destination))]
    if rule in problem.size_rules:
        return listing(
            f"{problem.sites[one.sites[0]].name} ends with {one.total(destination):,.0f}"
            for one in broken
        )
    if rule.quantity:
        return _sum(problem, broken[0], destination, rule.members)
    named = []
    for constraint in broken:
        counted = constraint.counted(destination)
        if constraint.total(destination) < constraint.low:
            named.append(constraint.animals[~counted])
            continue
        named.append(constraint.animals[counted])
        if rule.residents and constraint.places is None:
            named.append(np.intersect1d(constraint.animals, _residents(problem, constraint.sites)))
    return _whereabouts(problem, np.unique(np.concatenate(named)), destination)


def beside(value: float, limit: float, digits: int = 4) -> str:
    """The value, with as many digits as it takes to show that it is not the limit."""
    while digits < 17 and f"{value:.{digits}g}" == f"{limit:.{digits}g}":
        digits += 1
    return f"{value:,.{digits}g}"


def _residents(problem: Problem, sites: tuple[int, ...]) -> Ints:
    return np.concatenate([problem.groups[site].base for site in sites])


def _sum(problem: Problem, constraint: LinearConstraint, destination: Ints, members: bool) -> str:
    ids, total = problem.population.ids, constraint.total(destination)
    counted = constraint.counted(destination)
    animals, amounts = constraint.animals[counted], constraint.amounts[counted]
    if (constraint.amounts == 1).all() and (members or constraint.places is None):
        names = listing(ids[row] for row in animals)
        if members:
            return f"it ends with {total:,.0f} ({names})" if names else "it ends with none"
        if total == 1:
            return f"1 does (id {names})"
        return f"{total:,.0f} do (ids {names})" if names else "none do"
    limit = constraint.low if total < constraint.low else constraint.high
    largest_first = np.argsort(-np.abs(amounts), kind="stable")
    parts = listing(f"{amounts[at]:,.12g} for {ids[animals[at]]}" for at in largest_first)
    return f"it is {beside(total, limit, 12)}" + (f" ({parts})" if parts else "")


def _whereabouts(problem: Problem, animals: Ints, destination: Ints) -> str:
    ids, sites = problem.population.ids, problem.sites
    places = [(destination == STAYS, "stays", "stay", problem.source.base)]
    outside = np.flatnonzero(problem.origin == NO_GROUP)
    places.append((destination == STAYS, "is in no group", "are in no group", outside))
    verb = "live" if problem.exchange is None else "stay"
    for position, site in enumerate(sites):
        name = printable(site.name)
        there = f" to {name}" if len(sites) > 1 or site.residents else ""
        places += [
            (destination == position, f"moves{there}", f"move{there}", problem.may_leave),
            (
                destination == STAYS,
                f"{verb}s at {name}",
                f"{verb} at {name}",
                _residents(problem, (position,)),
            ),
        ]
    clauses = []
    for going, singular, plural, among in places:
        if names := [ids[row] for row in animals[going[animals] & np.isin(animals, among)]]:
            clauses.append(f"{listing(names)} {singular if len(names) == 1 else plural}")
    return ", and ".join(clauses)


def _close_pairs(problem: Problem, rule: CompiledRule, destination: Ints) -> str:
    ids, pairs, number = problem.population.ids, [], 0
    for site in rule.sites:
        movers, others, kinships = problem.pairs_at(site, destination, rule)
        rows, columns = np.nonzero(kinships > rule.pair_cap + problem.kinship_rounding)
        number += len(rows)
        for at in np.argsort(-kinships[rows, columns], kind="stable")[:_MOST_NAMED]:
            row, column = rows[at], columns[at]
            other = ("" if column < len(movers) else "the resident ") + ids[others[column]]
            pairs.append((float(kinships[row, column]), f"{ids[movers[row]]} and {other}"))
    closest = sorted(pairs, key=lambda pair: -pair[0])[:_MOST_NAMED]
    clauses = [f"{printable(who)} have {beside(value, rule.pair_cap)}" for value, who in closest]
    if number > len(closest):
        clauses.append(f"and {count(number - len(closest), 'more pair')}")
    return "; ".join(clauses)


def _single_sex_groups(problem: Problem, destination: Ints) -> str:
    names = [*(site.name for site in problem.sites), "the source"]
    return listing(
        f"{name} has no {noun}"
        for name, members in zip(names, problem.members(destination), strict=True)
        for sex_class, noun in enumerate(("male", "female"))
        if len(members) and sex_class not in problem.sex_class[members]
    )
