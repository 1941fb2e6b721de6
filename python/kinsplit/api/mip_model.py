"""`mip_model`: the paper's integer models, for users to change and to solve as they like."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kinsplit._util.run_control import RunControl
from kinsplit.api.docstrings import with_shared_docs
from kinsplit.api.mip import checked_formulation
from kinsplit.api.plan import Plan, verified_plan
from kinsplit.api.population import Population, population_data
from kinsplit.errors import InputError
from kinsplit.model.given_plan import checked_start
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.rules import Rule
from kinsplit.model.solution import score
from kinsplit.report.files import check_output, whole_file

if TYPE_CHECKING:
    import cvxpy as cp

_MODEL_ENDINGS = (".lp", ".mps")
_WHOLE_WITHIN = 1e-4  # solvers keep a binary to about 1e-5 at worst


class MipModel:
    """One of the paper's integer models, as `mip_model` gives it.

    Attributes:
        problem: A `cvxpy.Problem`, whose value is the plan's objective. To add constraints, put
            a new problem here that has the same objective.
        x: A boolean `cvxpy.Variable`, 1 for each animal that moves, in the order of the rows of K.
            For several sites it has a row for each site.

    Examples:
        >>> ks.mip_model(np.eye(4) / 2, 2).x.shape
        (4,)
    """

    def __init__(self, _question: Problem, _formulation: str) -> None:
        from kinsplit.solvers.mip.open_model import open_model  # cvxpy is slow to load

        self._question, self._formulation = _question, _formulation
        model = open_model(_question, _formulation)
        self.problem: cp.Problem = model.problem
        self.x: cp.Variable = model.x

    def plan(self) -> Plan:
        """The plan for the value that `x` holds, scored from K and checked against the rules.

        kinsplit cannot tell what was solved, or how closely. So the plan is never called optimal,
        and its substitutes and alternatives take no account of constraints that you added.

        Returns:
            The plan, with the status "feasible" and no bound.

        Raises:
            InputError: `x` has no value, or one that is not a plan that keeps the rules.

        Examples:
            >>> model = ks.mip_model(np.eye(4) / 2, 2)
            >>> model.x.value = np.array([0, 1, 1, 0])
            >>> model.plan().ids
            ('1', '2')
        """
        if self.x.value is None:
            raise InputError(
                "The model's x has no value. Solve its problem first; if that was done, the "
                "problem is infeasible or the solver found nothing."
            )
        question, values = self._question, np.atleast_2d(self.x.value)
        moves = values > 0.5
        if not np.abs(values - moves).max() <= _WHOLE_WITHIN:
            raise InputError("The model's x is not all 0 and 1, so it is not a plan.")
        ids = question.population.ids
        movers = {
            site.name: [ids[row] for row in np.flatnonzero(there)]
            for site, there in zip(question.sites, moves, strict=True)
        }
        destination = checked_start(question, movers, "The model's x")
        settings = {"solver": "run by the user, on a model from mip_model"}
        return verified_plan(
            score(question, destination, self._formulation, RunControl(), settings=settings)
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `problem` for another solver to read, with the objective's constant.

        The variables of `x` are named x_ROW, or x_SITE_ROW, counted from 0. The quadratic model
        is written as minimising a variable that a quadratic constraint holds up.

        Args:
            path: Its ending sets the format: .lp or .mps.

        Raises:
            InputError: The file cannot be written, or the format cannot hold a constraint of yours.

        Examples:
            >>> ks.mip_model(np.eye(4) / 2, 2).save("model.lp")
        """
        from kinsplit.solvers.mip.formulations import Model
        from kinsplit.solvers.mip.open_model import model_file

        target = check_output(path, self._question.population.origin.paths, _MODEL_ENDINGS)
        contents = model_file(Model(self.problem, self.x), target.suffix.lower())
        with whole_file(target) as stream:
            stream.write(contents)


@with_shared_docs
def mip_model(
    K: ArrayLike | pd.DataFrame | Population,
    d: Demand,
    *,
    formulation: str = "simplified",
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
) -> MipModel:
    """Build one of the paper's integer models in cvxpy, and leave it unsolved.

    {objective}

    Good plans differ by less than most solvers' default gaps, so set those to 0 for the best one.

    Args:
        {K}
        {d}
        formulation: "quadratic" (2), "linear" (3.1) or "simplified" (3.2) in the paper.
        {question}

    Returns:
        The model. Solve its `problem`, and then call its `plan()`.

    Raises:
        InputError: An argument cannot be used, or the question is more than one model, as it is
            under sex weighting until rules fix the number of males at each site.
        InfeasibleError: The rules cannot all hold. The message names a set that conflicts.

    Examples:
        {sibs}
        >>> import cvxpy as cp
        >>> model = ks.mip_model(K, 3)
        >>> mine = [model.x[0] + model.x[1] == 2]
        >>> model.problem = cp.Problem(model.problem.objective, model.problem.constraints + mine)
        >>> value = model.problem.solve(solver="HIGHS", mip_rel_gap=0, mip_abs_gap=0)
        >>> round(float(value), 4), round(model.plan().objective, 4)
        (0.4444, 0.4444)
    """
    formulation = checked_formulation(formulation)
    return MipModel(Problem(population_data(K), d, rules, weighting, source_weight), formulation)
