"""The figures that every output shows, each worked out once."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.text import sex_ratio
from kinsplit.analysis.relatives import NOBODY, closest_relatives
from kinsplit.model.constraints import NO_GROUP
from kinsplit.model.problem import DEFAULT_SITE, Problem
from kinsplit.model.solution import Solution
from kinsplit.population.data import PopulationData

WHOLE = "Whole population"
ALL_GROUPS = "All groups together"
SOURCE = "Source"


@dataclass(frozen=True, eq=False)
class GroupFigures:
    """One group, before or after the move. A figure that would mean nothing is None."""

    name: str
    after: bool
    members: Ints = field(repr=False)
    sexes: str  # males.females.unknown
    mean_kinship: float
    gene_diversity: float | None
    founder_equivalents: float | None
    mean_inbreeding: float | None
    position: int | None = None  # among the problem's groups; None for all of them together

    @property
    def label(self) -> str:
        return self.name if self.position is None else f"{self.name}, {self.when}"

    @property
    def when(self) -> str:
        return "after" if self.after else "before"


def has_gene_diversity(plan: Solution) -> bool:
    return plan.problem.population.gene_diversity is not None


def is_full_split(plan: Solution) -> bool:
    """Whether the sites take every animal of a source."""
    return plan.problem.exchange is None and len(plan.ids) == len(plan.problem.source.base)


def has_source(plan: Solution) -> bool:
    """Whether there is a source after the moves."""
    return len(plan.ids) < len(plan.problem.source.base)


def has_named_sites(problem: Problem) -> bool:
    return [site.name for site in problem.sites] != [DEFAULT_SITE]


def group_names(problem: Problem) -> list[str]:
    """What to call each of `problem.groups`."""
    sites = [site.name for site in problem.sites]
    return [*(sites if has_named_sites(problem) else ["Transfer group"]), SOURCE]


def plan_groups(plan: Solution) -> list[GroupFigures]:
    """The whole population, the source, then the sites. With no residents there is one "before"."""
    problem = plan.problem
    population = problem.population
    names, after = group_names(problem), problem.members(plan.destination)
    everyone = np.flatnonzero(problem.origin != NO_GROUP)
    groups: list[tuple[int | None, bool, Ints]] = [(None, False, everyone)]
    for position in (-1, *range(len(problem.sites))):
        before = problem.groups[position].base
        if len(before) and (position >= 0 or len(before) < len(population)):
            groups.append((position, False, before))
        if position >= 0 or has_source(plan):
            groups.append((position, True, after[position]))
    whole = WHOLE if len(everyone) == len(population) else ALL_GROUPS
    inbreeding = np.asarray(population.inbreeding, np.float64)
    return [
        _figures(
            population,
            inbreeding,
            whole if position is None else names[position],
            moved,
            members,
            problem.mean_kinship(members),
            position,
        )
        for position, moved, members in groups
    ]


def population_figures(population: PopulationData) -> GroupFigures:
    everyone = np.arange(len(population))
    inbreeding, mean = (
        np.asarray(population.inbreeding, np.float64),
        float(population.mean_kinship.mean()),
    )
    return _figures(population, inbreeding, WHOLE, False, everyone, mean)


def _figures(
    population: PopulationData,
    inbreeding: Floats,
    name: str,
    after: bool,
    members: Ints,
    mean_kinship: float,
    position: int | None = None,
) -> GroupFigures:
    absolute = population.gene_diversity is not None and len(members) > 0
    # KING's estimator sets every self-kinship to a half, whatever the animal's inbreeding.
    measured = absolute or (np.ptp(inbreeding) > 0 and len(members) > 0)
    return GroupFigures(
        name,
        after,
        members,
        sex_ratio(population.animals["sex"].to_numpy()[members]),
        mean_kinship,
        gene_diversity=1 - mean_kinship if absolute else None,
        founder_equivalents=1 / (2 * mean_kinship) if absolute and mean_kinship > 0 else None,
        mean_inbreeding=float(inbreeding[members].mean()) if measured else None,
        position=position,
    )


def movers(plan: Solution, most: int | None = None) -> pd.DataFrame:
    """`plan.to_frame()`, site by site, with each animal's parents and closest relative there."""
    population, relatives = plan.problem.population, closest_relatives(plan, most)
    rows, background = relatives.movers, population.origin.background
    frame = plan.to_frame().iloc[np.searchsorted(plan.indices, rows)]
    ours: dict[str, Any] = {}
    if background is not None:
        if any(background.sire[rows]) or any(background.dam[rows]):
            ours |= {"sire": background.sire[rows], "dam": background.dam[rows]}
        if background.ages_on is not None:
            ours["age_on"] = str(background.ages_on)
    ours |= {
        "closest_relative": [
            None if row == NOBODY else population.ids[row] for row in relatives.closest
        ],
        "closest_kinship": relatives.kinship,
        "closest_is_resident": relatives.is_resident,
    }
    return frame.rename(columns={name: f"{name} (input)" for name in ours}).assign(**ours)


def members_by_site(plan: Solution) -> dict[str, tuple[str, ...]]:
    """Everyone at each site after the moves. It is empty unless no source is left."""
    sites = () if has_source(plan) else plan.sites.values()
    return {site.name: site.ids + site.residents for site in sites}


def most_to_gain(plan: Solution) -> float | None:
    """How much lower any other plan's objective can be; None if the method cannot say."""
    if plan.lower_bound is None or not np.isfinite(plan.lower_bound):
        return None
    return plan.objective - plan.lower_bound
