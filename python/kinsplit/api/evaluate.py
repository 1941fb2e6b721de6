"""Scoring a group that the user chose."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kinsplit._util.run_control import RunControl
from kinsplit._util.text import listing
from kinsplit._util.validation import one_or_several
from kinsplit.api.docstrings import with_shared_docs
from kinsplit.api.plan import Plan, wrap_solution
from kinsplit.api.population import Population, population_data
from kinsplit.errors import InputError
from kinsplit.model.constraints import STAYS
from kinsplit.model.problem import DEFAULT_SITE, Problem
from kinsplit.model.rules import Rule, Site
from kinsplit.model.solution import score


@with_shared_docs
def evaluate(
    K: ArrayLike | pd.DataFrame | Population,
    ids: Iterable[object] | Mapping[str, Iterable[object]],
    *,
    sites: Site | Sequence[Site] | None = None,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
) -> Plan:
    """Score a group of your own.

    {objective}

    Args:
        {K}
        ids: The animals that move. For several sites, it maps each site's name to its animals.
        sites: The sites, which give the groups their residents, rules and weights.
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
    given = [sites] if isinstance(sites, Site) else sites
    if not isinstance(ids, Mapping):
        if given is not None and len(given) != 1:
            raise InputError("With several sites, ids must map each site's name to its animals.")
        ids = {given[0].name if given else DEFAULT_SITE: ids}
    rows = {
        name: population.rows(one_or_several(group), "The group") for name, group in ids.items()
    }
    if not rows or not all(map(len, rows.values())):
        raise InputError("A group to evaluate needs at least one animal.")
    moving = np.concatenate(list(rows.values()))
    problem = Problem(
        population,
        given or [Site(name, len(group)) for name, group in rows.items()],
        rules,
        weighting,
        source_weight,
        chosen=moving,
    )
    if set(rows) != (names := {site.name for site in problem.sites}):
        raise InputError(f"The groups are for {listing(rows)}, but the sites are {listing(names)}.")

    if twice := [population.ids[row] for row, count in Counter(moving).items() if count > 1]:
        raise InputError(f"The group names {listing(twice)} more than once.")
    if residents := [population.ids[row] for row in np.setdiff1d(moving, problem.source.base)]:
        raise InputError(f"Residents cannot move, but the group names {listing(residents)}.")
    destination = np.full(len(population), STAYS)
    for position, site in enumerate(problem.sites):
        if len(rows[site.name]) != site.size:
            raise InputError(
                f"Site {site.name!r} takes {site.size} animals, "
                f"but its group has {len(rows[site.name])}."
            )
        destination[rows[site.name]] = position
    return wrap_solution(score(problem, destination, "evaluate", run_control))
