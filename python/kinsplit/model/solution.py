"""A solver's answer, scored and checked apart from the solver."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Ints
from kinsplit._util.history import Progress, improvements
from kinsplit._util.run_control import RunControl
from kinsplit._util.text import listing
from kinsplit.errors import KinsplitWarning
from kinsplit.model.breaches import breach
from kinsplit.model.constraints import STAYS, Outcome
from kinsplit.model.problem import Problem
from kinsplit.model.revision import Revision
from kinsplit.population.studbook.founding import LIKELY_ADVICE

POORLY_KNOWN = 0.75  # share of known ancestry below which a chosen animal is pointed out
SCALAR_FIELDS = (
    "method",
    "status",
    "objective",
    "mk_source",
    "mk_transfer",
    "lower_bound",
    "gap",
    "seconds",
)


@dataclass(frozen=True)
class SitePlan:
    """Who moves to one site. `Plan.sites` has one for each.

    Attributes:
        name: The site's name.
        ids: The animals that move there.
        residents: The animals that are there already. In an exchange, those of them that remain.
        mean_kinship: That of the site after the move, with its residents counted.

    Examples:
        >>> ks.evaluate(np.eye(4) / 2, [0, 1]).sites["transfer"].mean_kinship
        0.25
    """

    name: str
    ids: tuple[str, ...]
    residents: tuple[str, ...]
    mean_kinship: float


@dataclass(frozen=True)
class Sensitivity:
    """How a plan fares under its population's `other_assumption`, against a short search."""

    loss: float = 0.0  # by how much its objective is then above the best that was found
    share: float = 0.0  # that, over the best plan's gain on a random group; at most 1
    swaps: int = 0  # how many of its moves the best plan does not make
    own_share: float = 0.0  # the same share under its own assumption, where no search chose it
    broken_rules: tuple[str, ...] = ()  # caps on kinship that it then breaks; no search is made
    untested: str | None = None  # why there are no figures


@dataclass(frozen=True, eq=False)
class Solution:
    """Which animals move, and how good that is: the inside of a `Plan`, which explains it."""

    ids: tuple[str, ...]
    objective: float
    mk_source: float
    mk_transfer: float
    lower_bound: float | None
    status: Literal["optimal", "feasible", "infeasible"]
    method: str
    seconds: float
    problem: Problem
    destination: Ints
    sites: Mapping[str, SitePlan]
    outcomes: tuple[Outcome, ...]
    settings: Mapping[str, Any]  # the solver's own arguments
    local_optima: Mapping[float, int] | None
    history: tuple[Progress, ...]
    sensitivity: Sensitivity | None = None  # worked out only when the plan is shown or saved
    is_fallback: bool = False  # the method found nothing, so this is any plan that keeps the rules
    revision: Revision | None = None  # where it mends an earlier plan

    @property
    def indices(self) -> Ints:
        """The rows of K that move, in order."""
        return np.flatnonzero(self.destination != STAYS)

    @property
    def gap(self) -> float | None:
        """How far the objective is above the lower bound, relative to the objective."""
        return None if self.lower_bound is None else relative_gap(self.objective, self.lower_bound)

    @property
    def broken_rules(self) -> tuple[str, ...]:
        """The rules that the group does not keep, in words."""
        return tuple(outcome.text for outcome in self.outcomes if not outcome.holds)

    def to_frame(self) -> pd.DataFrame:
        """A row for each animal that moves, by id: its site, its columns and its mean kinship."""
        population, rows = self.problem.population, self.indices
        frame = population.animals.iloc[rows].copy()
        ours: dict[str, Any] = {
            "site": [self.problem.sites[site].name for site in self.destination[rows]],
            "mean_kinship": population.mean_kinship.to_numpy()[rows],
        }
        if self.problem.exchange is not None:
            origins = [self.problem.sites[group].name for group in self.problem.origin[rows]]
            ours = {"origin": origins, **ours}
        frame = frame.rename(columns={name: f"{name} (input)" for name in ours})
        *first, last = ours
        return frame.assign(**ours)[[*first, *frame.columns, last]]


def relative_gap(objective: float, lower_bound: float) -> float:
    if objective <= lower_bound:
        return 0.0
    return (objective - lower_bound) / abs(objective) if objective else math.inf


def explained_outcomes(problem: Problem, destination: Ints) -> tuple[Outcome, ...]:
    """How an answer stands with each rule, with the animals that break any."""
    return tuple(
        outcome if outcome.holds else replace(outcome, breach=breach(problem, rule, destination))
        for rule, outcome in zip(problem.compiled_rules, problem.outcomes(destination), strict=True)
    )


def score(
    problem: Problem,
    destination: Ints,
    method: str,
    run_control: RunControl,
    *,
    settings: Mapping[str, Any] | None = None,
    lower_bound: float | None = None,
    proved: bool = False,
    local_optima: Mapping[float, int] | None = None,
) -> Solution:
    """The plan for an answer, with every figure worked out afresh."""
    ids = problem.population.ids
    mean_kinships = problem.mean_kinships(destination)
    objective = problem.objective(mean_kinships)
    outcomes = explained_outcomes(problem, destination)
    if lower_bound is not None:
        lower_bound = objective if proved else min(lower_bound, objective)
    sites = tuple(
        SitePlan(
            site.name,
            tuple(ids[row] for row in np.flatnonzero(destination == position)),
            tuple(ids[row] for row in problem.remaining(position, destination)),
            float(mean_kinships[position]),
        )
        for position, site in enumerate(problem.sites)
    )
    feasible = all(outcome.holds for outcome in outcomes)
    final = Progress(
        run_control.seconds, objective, -math.inf if lower_bound is None else lower_bound
    )
    return Solution(
        ids=tuple(ids[row] for row in np.flatnonzero(destination != STAYS)),
        objective=objective,
        mk_source=float(mean_kinships[-1]),
        mk_transfer=float(mean_kinships[:-1].mean()),
        lower_bound=lower_bound,
        status="infeasible" if not feasible else "optimal" if proved else "feasible",
        method=method,
        seconds=final.seconds,
        problem=problem,
        destination=destination,
        sites={site.name: site for site in sites},
        outcomes=outcomes,
        settings=settings or {},
        local_optima=local_optima,
        history=improvements(run_control.reports, final, 10 * problem.least_gain),
    )


def verify(plan: Solution) -> Solution:
    """Check a solver's plan, and warn of what the user should know before acting on it."""
    problem = plan.problem
    if plan.broken_rules or not problem.fills_sites(plan.destination):
        raise RuntimeError(
            f"{plan.method} gave a plan that fails its check "
            f"({listing(plan.broken_rules) or 'the wrong number of animals'}). "
            "This is a fault in kinsplit: please report it."
        )
    if poorly_known := poorly_known_ids(plan):
        origin = problem.population.origin
        advice = " " + LIKELY_ADVICE
        if origin.other_assumption is None or "unknown_parents" in origin.options:
            advice = ""
        warnings.warn(
            f"Less than {POORLY_KNOWN:.0%} of the ancestry of {listing(poorly_known)} is known. "
            f"These animals may be less valuable than they look.{advice}",
            KinsplitWarning,
            stacklevel=4,
        )
    return plan


def poorly_known_ids(plan: Solution) -> list[str]:
    population = plan.problem.population
    if not population.has_column("known_ancestry"):
        return []
    animals = population.animals
    known = pd.to_numeric(animals["known_ancestry"].iloc[plan.indices], errors="coerce")
    return list(known.index[known < POORLY_KNOWN])
