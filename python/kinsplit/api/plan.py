"""`Plan`. The functions at the end are the only ways between it and a solver's `Solution`."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kinsplit._util.run_control import RunControl
from kinsplit._util.validation import whole_number
from kinsplit.analysis.baselines import baselines
from kinsplit.analysis.findings import SUBSTITUTES_EACH, Baseline, Findings
from kinsplit.analysis.founders import founders
from kinsplit.analysis.sensitivity import sensitivity
from kinsplit.analysis.substitutes import substitutes
from kinsplit.model.constraints import STAYS
from kinsplit.model.solution import Sensitivity, SitePlan, Solution, verify
from kinsplit.report.figures import movers
from kinsplit.report.files import check_output, write_text
from kinsplit.report.tables import write_csv
from kinsplit.report.terminal import plan_text
from kinsplit.stored.plan_file import plan_json

PLAN_ENDINGS = (".html", ".xlsx", ".csv", ".json")


@dataclass(frozen=True, eq=False)
class Plan:
    """Which animals move, and how good that is. Every solver returns one.

    Attributes:
        ids: The animals that move.
        objective: The weighted sum of the groups' mean kinships. Lower is better.
        mk_source: The mean kinship of those who stay. It is NaN in an exchange or a full split.
        mk_transfer: The mean kinship of the site after the move, or the mean over several sites.
        lower_bound: No plan's objective is below this. It is None where the method gives none.
        status: "optimal" only if that is proved, and otherwise "feasible". `evaluate` alone gives
            "infeasible", for a group that breaks a rule.
        method: The name of the method that found it.
        seconds: How long that took.

    Examples:
        >>> plan = ks.evaluate(np.eye(4) / 2, [0, 3])
        >>> plan.ids, plan.x.tolist(), plan.objective
        (('0', '3'), [1, 0, 0, 1], 0.5)
    """

    ids: tuple[str, ...]
    objective: float
    mk_source: float
    mk_transfer: float
    lower_bound: float | None
    status: Literal["optimal", "feasible", "infeasible"]
    method: str
    seconds: float
    _solution: Solution = field(repr=False)

    @property
    def indices(self) -> NDArray[np.intp]:
        """The rows of K that move, in order."""
        return self._solution.indices

    @property
    def x(self) -> NDArray[np.intp]:
        """1 for each animal that moves, and 0 for the rest."""
        return np.asarray(self._solution.destination != STAYS, np.intp)

    @property
    def gap(self) -> float | None:
        """How far the objective is above the lower bound, relative to the objective."""
        return solution_of(self).gap

    @property
    def sites(self) -> dict[str, SitePlan]:
        """The plan for each site, by name."""
        return dict(self._solution.sites)

    @property
    def local_optima(self) -> dict[float, int] | None:
        """From the LIA: each objective value, best first, and how many restarts ended there."""
        reached = self._solution.local_optima
        return None if reached is None else dict(reached)

    @property
    def history(self) -> pd.DataFrame:
        """A row for each improvement: its `seconds`, and the best `objective` and `lower_bound`.

        A value that was not yet known is NaN. The last row has the plan's own values.
        """
        return pd.DataFrame(self._solution.history).replace([np.inf, -np.inf], np.nan)

    @property
    def seed(self) -> int | None:
        """The seed of its search, which is how to learn one that was drawn. None without one."""
        return self._solution.settings.get("seed")

    @property
    def broken_rules(self) -> tuple[str, ...]:
        """The rules that the group does not keep, in words."""
        return self._solution.broken_rules

    def to_frame(self) -> pd.DataFrame:
        """The animals that move, as a table.

        Returns:
            A row for each, by id: its site, its own columns and its mean kinship.

        Examples:
            >>> ks.evaluate(np.eye(4) / 2, [0, 3]).to_frame().index.tolist()
            ['0', '3']
        """
        return self._solution.to_frame()

    def substitutes(self, count: int = 3) -> pd.DataFrame:
        """For each animal that moves, who could go in its place and keep every rule.

        Args:
            count: How many substitutes to list for each animal, the best first.

        Returns:
            A row for each substitute. Its `cost` is the rise in the objective. An animal that
            cannot be replaced has one row, with a `note` of the rules that prevent it.

        Raises:
            InputError: `count` is not a whole number of at least 1.

        Examples:
            >>> ks.evaluate(np.eye(3) / 2, [0]).substitutes()["substitute"].tolist()
            ['1', '2']
        """
        self._solution.problem.kinship.require_unchanged()
        return substitutes(solution_of(self), count)

    def alternatives(
        self, count: int = 5, differ: int = 1, *, time_limit: float | None = 30
    ) -> list[Plan]:
        """The next best plans that keep the rules, the best first.

        If this plan is proved, so is their order, unless a warning says that it is not. Otherwise
        they come from tabu search, and may be better than this plan. Each one's `status` and `gap`
        are for the original question, so it is "optimal" only if it ties with a proved plan.

        Args:
            count: How many to give. There are fewer if no more exist, or if time runs out.
            differ: Each leaves out at least this many of the moves of every plan before it, this
                one included. To send an animal to another site is to leave its move out. In an
                exchange, a full split or a range of sizes, this many animals end in another place.
            time_limit: The most seconds to take in all, or None for no limit.

        Returns:
            The plans.

        Raises:
            InputError: An argument cannot be used.

        Examples:
            >>> plan = ks.solve(np.diag([0.5, 0.6, 0.7]), 1)
            >>> plan.ids, [other.ids for other in plan.alternatives()]
            (('0',), [('1',), ('2',)])
        """
        count, differ = whole_number(count, "count", 1), whole_number(differ, "differ", 1)
        self._solution.problem.kinship.require_unchanged()
        from kinsplit.analysis.alternatives import alternatives  # the proof is slow to load

        found = alternatives(solution_of(self), count, differ, RunControl(time_limit))
        return list(map(verified_plan, found))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan to a file, whole or not at all.

        Args:
            path: Its ending sets the form: .html for a report, .xlsx for a workbook, .csv for the
                list of animals, or .json for a saved plan that can be read again.

        Raises:
            InputError: The file cannot be written, or is one that the population was read from.

        Examples:
            >>> ks.evaluate(np.eye(4) / 2, [0, 3]).save("plan.html")
        """
        solution = solution_of(self)
        target = check_output(path, solution.problem.population.origin.paths, PLAN_ENDINGS)
        # Imported late: printing a plan should not wait for jinja2 or xlsxwriter.
        match target.suffix.lower():
            case ".html":
                from kinsplit.report.page import MOST_LISTED, plan_page

                write_text(plan_page(tested_solution(self), self._findings(MOST_LISTED)), target)
            case ".xlsx":
                from kinsplit.report.workbook import MOST_SUBSTITUTED, write_workbook

                write_workbook(tested_solution(self), self._findings(MOST_SUBSTITUTED), target)
            case ".csv":
                solution.problem.kinship.require_unchanged()
                write_csv(movers(solution).reset_index(allow_duplicates=True), target)
            case ".json":
                write_text(plan_json(tested_solution(self)) + "\n", target)

    def __str__(self) -> str:
        return plan_text(tested_solution(self))

    def _repr_html_(self) -> str:
        from kinsplit.report.notebook import plan_html  # slow to load

        return plan_html(tested_solution(self))

    @cached_property
    def _baselines(self) -> list[Baseline]:
        """Kept, because a plan is often saved twice."""
        return baselines(solution_of(self))

    @cached_property
    def _sensitivity(self) -> Sensitivity | None:
        return self._solution.sensitivity or sensitivity(solution_of(self))

    def _findings(self, most_listed: int) -> Findings:
        solution = solution_of(self)
        solution.problem.kinship.require_unchanged()
        listed = substitutes(solution, SUBSTITUTES_EACH, most_listed)
        return Findings(self._baselines, founders(solution), listed)


_PUBLIC_FIELDS = [one.name for one in fields(Plan) if one.repr]


def wrap_solution(solution: Solution) -> Plan:
    return Plan(**{name: getattr(solution, name) for name in _PUBLIC_FIELDS}, _solution=solution)


def verified_plan(solution: Solution) -> Plan:
    """The plan for a solver's answer, once that has passed its check."""
    return wrap_solution(verify(solution))


def solution_of(plan: Plan) -> Solution:
    """The plan's inside, with whatever `dataclasses.replace` has changed in the plan."""
    return replace(plan._solution, **{name: getattr(plan, name) for name in _PUBLIC_FIELDS})


def tested_solution(plan: Plan) -> Solution:
    """The plan's inside as outputs show it: tested, once, under the other assumption."""
    return replace(solution_of(plan), sensitivity=plan._sensitivity)
