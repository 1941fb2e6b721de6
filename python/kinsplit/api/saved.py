"""The files that users keep, read in Python: rules files and saved plans."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from kinsplit._util.text import count, listing
from kinsplit.api.docstrings import with_shared_docs
from kinsplit.api.evaluate import evaluate
from kinsplit.api.plan import Plan
from kinsplit.api.population import Population, population_data, wrap_population
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.model.rules import Site, in_words, size_ends
from kinsplit.population.data import PopulationData
from kinsplit.stored import plan_file, rules_file
from kinsplit.stored.plan_file import SavedPlan
from kinsplit.stored.rules_file import Question

Groups = Mapping[str, Sequence[str]]


@with_shared_docs
def read_rules(
    path: str | os.PathLike[str], K: ArrayLike | pd.DataFrame | Population
) -> dict[str, Any]:
    """Read a rules file, as the commands' `--rules` does.

    Args:
        path: The TOML file.
        {K}

    Returns:
        The keywords that every solver and `compare` take: "rules", "weighting" and
        "source_weight". If the file has sites or an exchange, that is under "d".

    Raises:
        InputError: The file cannot be read, or names an animal or a column that K does not have.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("rules.toml").write_text("format_version = 1\\n[[rules]]\\nmove = [3]")
        >>> K = np.eye(4) / 2
        >>> ks.solve(K, 1, **ks.read_rules("rules.toml", K)).ids
        ('3',)
    """
    question = rules_file.read_rules(path, population_data(K))
    d = question.exchange or list(question.sites)
    return ({"d": d} if d else {}) | question.options | {"rules": list(question.rules)}


@with_shared_docs
def read_plan(path: str | os.PathLike[str], K: ArrayLike | pd.DataFrame | Population) -> Plan:
    """Read a saved plan, and score it against K under its own sites, rules and weights.

    K may be newer than the plan. A warning names any animal that is no longer in it, and the rest
    are scored. There is a warning too if K counts animals that the plan excluded, or was made
    under other assumptions about unknown parents or markers.

    Args:
        path: A .json file from `Plan.save`, or from a command.
        {K}

    Returns:
        The plan as `evaluate` gives it, with no bound, since the saved proof may not hold for K.

    Raises:
        InputError: The file is not a saved plan, or none of the animals that it moves is in K.

    Examples:
        >>> K = np.eye(4) / 2
        >>> ks.evaluate(K, [0, 3]).save("plan.json")
        >>> ks.read_plan("plan.json", K).ids
        ('0', '3')
    """
    saved, population = plan_file.read_plan(path), population_data(K)
    name = os.path.basename(path)
    gone: list[str] = []
    question = rules_file.question_from(saved.question, population, name, gone)
    moving = [animal for ids in saved.groups.values() for animal in ids]
    absent = [animal for animal in moving if animal not in population.row_of]
    if absent and absent == moving:
        raise InputError(f"No animal in {name} is in the population: {listing(absent)}.")
    if absent:
        _warn(
            f"{name} moves animals that are not in the population: "
            f"{listing(absent, len(absent))}. The others are scored."
        )
    if others := [animal for animal in dict.fromkeys(gone) if animal not in absent]:
        _warn(f"Some that {name} names as residents or in rules have gone: {listing(others)}.")
    if counted := [animal for animal in saved.exclude if animal in population.row_of]:
        _warn(
            f"{name} was made with {listing(counted)} excluded, but they count in this population."
        )
    if changed := saved.changed_assumptions(population, name):
        _warn(changed)
    return score_saved(population, saved, question, absent)


def score_saved(
    population: PopulationData, saved: SavedPlan, question: Question, absent: Collection[str]
) -> Plan:
    """A saved plan's moves, less those of the `absent`, as an answer to `question`."""
    groups = {
        site: kept
        for site, ids in saved.groups.items()
        if (kept := [animal for animal in ids if animal not in absent])
    }
    if len(saved.groups) == len(question.sites) == 1:  # a rules file may name it differently
        groups = {question.sites[0].name: next(iter(groups.values()))}
    else:
        question = _without_sites(question, saved.groups.keys() - groups.keys())
    return score_groups(population, groups, question)


def score_groups(population: PopulationData, groups: Groups, question: Question) -> Plan:
    K = wrap_population(population)
    if question.exchange is not None:
        return evaluate(K, groups, sites=question.exchange, **question.options)
    sites: list[Site] = []
    for site in question.sites:
        size, (low, high) = len(groups.get(site.name, ())), size_ends(site.size)
        if misfit := size and not low <= size <= high:
            asked = in_words(low, high).removeprefix("exactly ")
            _warn(f"The group for {site.name} has {count(size, 'animal')}, and not {asked}.")
        sites.append(replace(site, size=size) if misfit else site)
    return evaluate(K, groups, sites=sites or None, **question.options)


def _without_sites(question: Question, emptied: set[str]) -> Question:
    """A site that nobody moves to cannot be scored, and its residents then count in the source."""
    for site in question.sites:
        if site.name in emptied:
            residents = " Its residents count in the source." if site.residents else ""
            _warn(f"No animal is left to move to {site.name}, so it is not scored.{residents}")
    return replace(question, sites=tuple(s for s in question.sites if s.name not in emptied))


def _warn(message: str) -> None:
    warnings.warn(message, KinsplitWarning, stacklevel=3)
