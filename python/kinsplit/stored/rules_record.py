"""A problem's sites or groups, rules and weights as the plain data of a rules file."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from kinsplit._util.plain_data import plain_data
from kinsplit._util.text import id_text
from kinsplit.model.exchange import groups_of
from kinsplit.model.filters import Matched, amounts, negates, select
from kinsplit.model.problem import Problem
from kinsplit.model.rules import (
    Apart,
    Count,
    MaxPairKinship,
    MaxSourceKinship,
    Move,
    Only,
    Rule,
    Size,
    Stay,
    Together,
    Total,
)
from kinsplit.population.data import PopulationData
from kinsplit.population.selection import NOT, Filter

FORMAT_VERSION = 2  # the newest, which only exchanges and ranges of sizes need
BY_NAME: dict[str, type[Move | Stay | Together | Apart]] = {
    "move": Move,
    "stay": Stay,
    "together": Together,
    "apart": Apart,
}
CAPS: dict[str, type[MaxSourceKinship | MaxPairKinship]] = {
    "max_source_kinship": MaxSourceKinship,
    "max_pair_kinship": MaxPairKinship,
}
LIMITS = {Count: ("at_least", "at_most", "exactly"), Total: ("at_least", "at_most")}
RANGE_ENDS = ("from", "to")


def question_record(problem: Problem, *, as_asked: bool = False) -> dict[str, Any]:
    """Data that JSON can hold, from which `rules_file.question_from` makes the same question.

    `as_asked` keeps the filters that stand for ids, which may pick others from a newer studbook.
    """
    population = problem.population

    def animals(ids: Iterable[object]) -> object:
        if as_asked and isinstance(ids, Matched) and isinstance(ids.where, Mapping):
            return _filter(ids.where, population)
        return list(ids)

    def rules(given: Iterable[Rule]) -> list[dict[str, Any]]:
        return [_rule(rule, population, animals) for rule in given]

    if (exchange := problem.exchange) is None:
        ranged = any(isinstance(site.size, tuple) for site in problem.sites)
        return {
            "format_version": 2 if ranged else 1,
            "weighting": problem.weighting,
            "source_weight": problem.source_weight,
            "rules": rules(problem.rules),
            "sites": [
                {
                    "name": site.name,
                    "size": _size(site.size),
                    "residents": animals(site.residents),
                    "weight": site.weight,
                    "rules": rules(site.rules),
                }
                for site in problem.sites
            ],
        }
    record = {
        "format_version": 2,
        "weighting": problem.weighting,
        "rules": rules(problem.rules),
        "exchange": {
            "max_moves": exchange.max_moves,
            "size_change": exchange.size_change,
            **({} if exchange.budget is None else {"budget": exchange.budget}),
        },
        "groups": [
            {
                "name": group.name,
                "members": animals(group.members),
                **({} if group.size is None else {"size": _size(group.size)}),
                "weight": group.weight,
                "rules": rules(group.rules),
            }
            for group in groups_of(exchange)
        ],
    }
    if exchange.routes is not None:
        record["routes"] = [
            {"from": origin, "to": destination, "cost": cost}
            for (origin, destination), cost in exchange.routes.items()
        ]
    return record


def _size(size: Size) -> object:
    return dict(zip(RANGE_ENDS, size, strict=True)) if isinstance(size, tuple) else size


def _rule(
    rule: Rule, population: PopulationData, animals: Callable[[Iterable[object]], object]
) -> dict[str, Any]:
    if isinstance(rule, Count):
        return {"count": _filter(rule.where, population), **_limits(rule, LIMITS[Count])}
    if isinstance(rule, Total):
        return {"total": _amounts(rule, population), **_limits(rule, LIMITS[Total])}
    if isinstance(rule, Only):
        return {"only": _filter(rule.where, population)}
    # Written only where it is set, since a kinsplit that does not know the key refuses it.
    extra = {"residents": True} if getattr(rule, "residents", False) else {}
    for key, named in BY_NAME.items():
        if isinstance(rule, named):
            return {key: animals(rule.ids), **extra}
    return next({key: rule.limit, **extra} for key, cap in CAPS.items() if isinstance(rule, cap))


def _limits(rule: Rule, names: Iterable[str]) -> dict[str, object]:
    return {
        name: _toml_value(value) for name in names if (value := getattr(rule, name)) is not None
    }


def _amounts(rule: Total, population: PopulationData) -> str | dict[str, float]:
    if isinstance(rule.column, str):
        return rule.column
    by_id = zip(population.ids, amounts(population, rule.column).tolist(), strict=True)
    return {name: amount for name, amount in by_id if not math.isnan(amount)}


def _filter(where: Filter, population: PopulationData) -> dict[str, object]:
    if isinstance(where, Mapping) and all(isinstance(column, str) for column in where):
        record = {
            key: _filter(value, population) if negates(population, key) else _condition(value)
            for key, value in where.items()
            if key != "id"
        }
        if "id" in where:
            record["id"] = _picked({"id": where["id"]}, population)
        return record
    return {"id": _picked(where, population)}


def _picked(where: Filter, population: PopulationData) -> list[str]:
    return [population.ids[row] for row in np.flatnonzero(select(population, where).picked)]


def _condition(value: object) -> object:
    if isinstance(value, Mapping):
        return {NOT: _condition(value[NOT])}
    if isinstance(value, tuple):
        ends = zip(RANGE_ENDS, value, strict=True)
        return {name: _toml_value(end) for name, end in ends if end is not None}
    if isinstance(value, str) or not isinstance(value, Iterable):
        return _toml_value(value)
    choices = [_toml_value(choice) for choice in value]
    if isinstance(value, set | frozenset):
        choices.sort(key=str)
    # A file may not list two bare numbers, which look like a range.
    two_numbers = len(choices) == 2 and not any(isinstance(choice, bool) for choice in choices)
    return [id_text(choice) for choice in choices] if two_numbers else choices


def _toml_value(value: object) -> object:
    """TOML has no None, so what JSON would call that is written as its text."""
    plain = plain_data(value)
    return str(value) if plain is None else plain
