"""A solver's answer."""

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Ints
from kinsplit._util.run_control import RunControl
from kinsplit._util.text import listing
from kinsplit.errors import KinsplitWarning
from kinsplit.model.constraints import STAYS, Outcome
from kinsplit.model.problem import Problem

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
    """Who moves to one site, and its mean kinship with its residents counted."""

    name: str
    ids: tuple[str, ...]
    residents: tuple[str, ...]
    mean_kinship: float


@dataclass(frozen=True, eq=False)
class Plan:
    """Which animals move, and how good that is.

    `status` is "optimal" only if that is proved, and otherwise "feasible"; `evaluate` alone gives
    "infeasible", for a group that breaks a rule. `mk_transfer` is the mean over the sites.
    """

    ids: tuple[str, ...]
    objective: float
    mk_source: float
    mk_transfer: float
    lower_bound: float | None
    status: Literal["optimal", "feasible", "infeasible"]
    method: str
    seconds: float
    _problem: Problem = field(repr=False)
    _destination: Ints = field(repr=False)
    _sites: tuple[SitePlan, ...] = field(repr=False)
    _outcomes: tuple[Outcome, ...] = field(repr=False)
    _settings: Mapping[str, Any] = field(repr=False)  # the solver's own arguments
    _local_optima: Mapping[float, int] | None = field(repr=False)

    @property
    def indices(self) -> Ints:
        """The rows of K that move, in order."""
        return np.flatnonzero(self._destination != STAYS)

    @property
    def x(self) -> Ints:
        """1 for each animal that moves, and 0 for the rest."""
        return np.asarray(self._destination != STAYS, np.intp)

    @property
    def gap(self) -> float | None:
        """How far the objective is above the lower bound, relative to the objective."""
        return None if self.lower_bound is None else relative_gap(self.objective, self.lower_bound)

    @property
    def sites(self) -> dict[str, SitePlan]:
        """The plan for each site, by name."""
        return {site.name: site for site in self._sites}

    @property
    def local_optima(self) -> dict[float, int] | None:
        """From the LIA: each objective value, best first, and how many restarts ended there."""
        return None if self._local_optima is None else dict(self._local_optima)

    @property
    def broken_rules(self) -> tuple[str, ...]:
        """The rules that the group does not keep, in words."""
        return tuple(outcome.text for outcome in self._outcomes if not outcome.holds)

    def to_frame(self) -> pd.DataFrame:
        """A row for each animal that moves, by id: its site, its columns and its mean kinship."""
        population, rows = self._problem.population, self.indices
        frame = population.animals.iloc[rows].copy()
        ours: dict[str, Any] = {
            "site": [self._sites[site].name for site in self._destination[rows]],
            "mean_kinship": population.mean_kinship.to_numpy()[rows],
        }
        frame = frame.rename(columns={name: f"{name} (input)" for name in ours})
        return frame.assign(**ours)[["site", *frame.columns, "mean_kinship"]]

    # These methods are shortcuts to the layers after this one, which import it: hence the imports.

    def substitutes(self, count: int = 3) -> pd.DataFrame:
        """For each animal that moves, the `count` best replacements that keep every rule."""
        from kinsplit.analysis.substitutes import substitutes

        return substitutes(self, count)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as .html, .xlsx, .csv or .json, by the path's ending."""
        from kinsplit.report import save_plan

        save_plan(self, path)

    def __str__(self) -> str:
        from kinsplit.report.terminal import plan_text

        return plan_text(self)

    def _repr_html_(self) -> str:
        from kinsplit.report.notebook import plan_html

        return plan_html(self)


def relative_gap(objective: float, lower_bound: float) -> float:
    if objective <= lower_bound:
        return 0.0
    return (objective - lower_bound) / abs(objective) if objective else math.inf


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
) -> Plan:
    """The plan for an answer, with every figure worked out afresh."""
    ids = problem.population.ids
    mean_kinships = problem.mean_kinships(destination)
    objective = problem.objective(mean_kinships)
    outcomes = tuple(problem.outcomes(destination))
    if lower_bound is not None:
        lower_bound = objective if proved else min(lower_bound, objective)
    sites = tuple(
        SitePlan(
            site.name,
            tuple(ids[row] for row in np.flatnonzero(destination == position)),
            tuple(ids[row] for row in problem.groups[position].base),
            float(mean_kinships[position]),
        )
        for position, site in enumerate(problem.sites)
    )
    feasible = all(outcome.holds for outcome in outcomes)
    return Plan(
        ids=tuple(ids[row] for row in np.flatnonzero(destination != STAYS)),
        objective=objective,
        mk_source=float(mean_kinships[-1]),
        mk_transfer=float(mean_kinships[:-1].mean()),
        lower_bound=lower_bound,
        status="infeasible" if not feasible else "optimal" if proved else "feasible",
        method=method,
        seconds=run_control.seconds,
        _problem=problem,
        _destination=destination,
        _sites=sites,
        _outcomes=outcomes,
        _settings=settings or {},
        _local_optima=local_optima,
    )


def verify(plan: Plan) -> Plan:
    """Check a solver's plan, and warn of what the user should know before acting on it."""
    problem = plan._problem
    filled = tuple(len(site.ids) for site in plan._sites)
    from_source = np.count_nonzero(plan._destination[problem.source.base] != STAYS)
    if plan.broken_rules or filled != problem.sizes or from_source != problem.d:
        raise RuntimeError(
            f"{plan.method} gave a plan that fails its check "
            f"({listing(plan.broken_rules) or 'the wrong number of animals'}). "
            "This is a fault in kinsplit: please report it."
        )
    if poorly_known := poorly_known_ids(plan):
        warnings.warn(
            f"Less than {POORLY_KNOWN:.0%} of the ancestry of {listing(poorly_known)} is known. "
            "Unknown parents count as unrelated founders, so these animals may be less valuable "
            "than they look. An Only rule on known_ancestry leaves them out.",
            KinsplitWarning,
            stacklevel=3,
        )
    return plan


def poorly_known_ids(plan: Plan) -> list[str]:
    animals = plan._problem.population._animals
    if animals is None or "known_ancestry" not in animals:
        return []
    known = pd.to_numeric(animals["known_ancestry"].iloc[plan.indices], errors="coerce")
    return list(known.index[known < POORLY_KNOWN])
