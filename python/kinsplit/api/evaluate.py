"""Scoring a group that the user chose."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kinsplit._util.run_control import RunControl
from kinsplit.api.docstrings import with_shared_docs
from kinsplit.api.plan import Plan, wrap_solution
from kinsplit.api.population import Population, population_data
from kinsplit.errors import InputError
from kinsplit.model.exchange import Exchange
from kinsplit.model.given_plan import destination_of, rows_by_site
from kinsplit.model.problem import DEFAULT_SITE, Demand, Problem
from kinsplit.model.rules import Rule, Site
from kinsplit.model.solution import score


@with_shared_docs
def evaluate(
    K: ArrayLike | pd.DataFrame | Population,
    ids: Iterable[object] | Mapping[str, Iterable[object]],
    *,
    sites: Site | Sequence[Site] | Exchange | None = None,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
) -> Plan:
    """Score a group of your own.

    {objective}

    Args:
        {K}
        ids: The animals that move, as ids or as a mask such as `plan.x`.
            For several sites, it maps each site's name to its animals,
            and for an exchange, the name of each group that animals join to those animals.
        sites: The sites, with their residents, rules and weights, or an `Exchange`.
        {question}

    Returns:
        The plan. Its `broken_rules` are those that the group does not keep.

    Raises:
        InputError: An argument cannot be used. The message names the cause.

    Examples:
        {sibs}
        >>> ks.evaluate(K, [0, 1, 2], rules=[ks.Apart([0, 1])]).broken_rules
        ('at most one of 0 and 1 moves',)
    """
    run_control = RunControl()
    population = population_data(K, run_control)
    if isinstance(sites, Exchange):
        rows = rows_by_site(population, ids, (), "The group")
        demand: Demand = sites
    else:
        given = [sites] if isinstance(sites, Site) else sites
        if not all(isinstance(site, Site) for site in given or ()):
            raise InputError(
                f"sites must be a Site, a list of Sites or an Exchange, not {sites!r}."
            )
        names = [DEFAULT_SITE] if given is None else [site.name for site in given]
        rows = rows_by_site(population, ids, names, "The group")
        if not rows or not all(map(len, rows.values())):
            raise InputError("A group to evaluate needs at least one animal.")
        demand = given or [Site(name, len(group)) for name, group in rows.items()]
    moving = np.concatenate([np.empty(0, np.intp), *rows.values()])
    problem = Problem(population, demand, rules, weighting, source_weight, chosen=moving)
    destination = destination_of(problem, rows, "The group")
    return wrap_solution(score(problem, destination, "evaluate", run_control))
