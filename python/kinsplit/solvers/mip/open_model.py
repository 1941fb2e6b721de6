"""One of the paper's models as users get it: in the objective's own units, over every row of K."""

import tempfile
from pathlib import Path

import cvxpy as cp
import numpy as np

from kinsplit._util.run_control import RunControl
from kinsplit.errors import InputError
from kinsplit.model.problem import Problem
from kinsplit.solvers.backends.compiled import UnknownForm, compile_model
from kinsplit.solvers.feasibility.first_plan import find_feasible
from kinsplit.solvers.mip import formulations
from kinsplit.solvers.mip.family import ModelFamily


def open_model(problem: Problem, formulation: str) -> formulations.Model:
    """Its x has an entry for each animal, in a row for each site where there are several."""
    family = ModelFamily(problem, formulation)
    find_feasible(problem, RunControl())  # names the rules that conflict, as no solver would
    if not len(family.animal):
        raise InputError("No animal may move, so there is nothing for a model to choose.")
    if len({split.sum(axis=1).tobytes() for split in family.splits}) > 1:
        raise InputError(
            "There is a model for each set of sizes that the groups could end with, and this "
            "question leaves them free. Fix the sizes, or use solve_mip, which solves them all."
        )
    if len(family.splits) > 1:
        raise InputError(
            "Under sex weighting there is a model for each number of males that a site could "
            f"take, and this question has {len(family.splits):,} of them. Fix that number with a "
            "rule at each site, such as Count({'sex': 'M'}, exactly=2), or use solve_mip, which "
            "solves them all."
        )
    (split,) = family.splits
    sites, animals = len(problem.sites), len(problem.population)
    x = cp.Variable((sites, animals) if sites > 1 else animals, boolean=True, name="x")
    entries = x.flatten(order="C")
    used = family.counts.site * animals + family.animal
    objective = family.objective(split)
    value, constraints = formulations.terms(
        formulation,
        entries[used],
        objective,
        family.rows(split),
        family.animal,
        family.capped(split),
    )
    if len(unused := np.setdiff1d(np.arange(x.size), used)):
        constraints.append(entries[unused] == 0)
    return formulations.Model(cp.Problem(cp.Minimize(value + objective.c), constraints), x)


def model_file(model: formulations.Model, ending: str) -> bytes:
    """The model as an .lp or .mps file. Its x are named x_ROW, or x_SITE_ROW, counted from 0."""
    from kinsplit.solvers.backends.scip import write_program  # slow to load

    try:
        compiled = compile_model(model.problem, "SCIP")
    except (UnknownForm, cp.SolverError, cp.DCPError) as error:
        raise InputError(f"The model cannot be saved: {error}.") from error
    if model.x.id not in compiled.first_column:
        raise InputError("The model cannot be saved, because its problem does not use its x.")
    names = [f"y_{column}" for column in range(len(compiled.program.cost))]
    for index, column in np.ndenumerate(compiled.columns(model.x)):
        names[column] = "_".join(["x", *map(str, index)])
    with tempfile.TemporaryDirectory(prefix="kinsplit-") as folder:
        path = Path(folder, f"model{ending}")
        write_program(compiled.program, compiled.constant, compiled.integers, names, path)
        return path.read_bytes()
