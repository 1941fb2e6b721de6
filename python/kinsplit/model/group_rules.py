"""What a rule means when it is given to a `Group`: it covers the members after the moves."""

from dataclasses import replace

import numpy as np

from kinsplit._util.arrays import Ints
from kinsplit._util.text import listing, printable
from kinsplit.model.constraints import CompiledRule, head_count
from kinsplit.model.filters import select
from kinsplit.model.rules import (
    Apart,
    Count,
    MaxPairKinship,
    Move,
    Only,
    Rule,
    Scope,
    Stay,
    Together,
    Total,
    compile_rule,
    in_words,
    kept_from,
)
from kinsplit.population.data import PopulationData


def compile_for_group(
    rule: Rule, population: PopulationData, origin: Ints, site: int, name: str
) -> CompiledRule:
    """The rule as it would cover those who move there, turned to count those who stay as well."""
    if isinstance(rule, Apart | MaxPairKinship):
        rule = replace(rule, residents=False)  # they count in any case
    compiled = compile_rule(rule, Scope(population, (site,), name))
    constraints, group = compiled.constraints, printable(name)
    match rule:
        case Count():
            selection, ends = select(population, rule.where), constraints[0]
            just_one = {ends.low, ends.high} - {-np.inf, np.inf} == {1}
            who = selection.singular if just_one else selection.words
            text = f"{group} ends with {in_words(ends.low, ends.high)} {who}"
        case Total():
            ends = constraints[0]
            limit = in_words(ends.low, ends.high)
            text = f"the {compiled.quantity} at {group} after the moves is {limit}"
        case Only():
            who = select(population, rule.where).words.removeprefix("of ")
            text = f"{group} ends with only {who}"
        case Move() | Stay():
            rows = constraints[0].animals
            own, others = rows[origin[rows] == site], rows[origin[rows] != site]
            inside, outside = (others, own) if isinstance(rule, Move) else (own, others)
            constraints = (
                head_count(inside, (site,), low=len(inside)),
                head_count(outside, (site,), high=0),
            )
            verbs = ("join", "leave") if isinstance(rule, Move) else ("stay at", "not join")
            text = ", and ".join(
                f"{listing(population.ids[row] for row in animals)} must {verb} {group}"
                for animals, verb in zip((inside, outside), verbs, strict=True)
                if len(animals)
            )
        case Together():
            text = f"{group} ends with all of {listing(rule.ids)} or with none"
        case Apart():
            text = f"{group} ends with at most one of {listing(rule.ids)}"
        case MaxPairKinship():
            text = f"no two at {group} after the moves have a kinship above {rule.limit:.10g}"
            residents = np.flatnonzero(origin == site)
            others = np.flatnonzero(origin >= 0)
            constraints = tuple(kept_from(population, residents, others, site, compiled.pair_cap))
        case _:
            raise TypeError(f"{type(rule).__name__} has no meaning for a group.")
    on_members = tuple(constraint.on_members(origin) for constraint in constraints)
    return replace(compiled, text=text, constraints=on_members, members=True)
