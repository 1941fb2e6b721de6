"""The three models of Allen et al. (2010), in cvxpy.

A binary x says whether an animal moves to a site. The quadratic model (2) minimises x'Qx + q'x as
it stands. The linear model (3.1) has a binary z for each product of two x, with

    (iii) z <= x_i      (iv) z <= x_j      (v) z >= x_i + x_j - 1

and the simplified model (3.2) leaves out (iii) and (iv) wherever nothing is gained by a larger z.
"""

import math
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.sum_squares import sum_squares
from scipy import linalg

from kinsplit._util.arrays import Floats, Ints
from kinsplit.model.quadratic_form import Quadratic
from kinsplit.solvers.backends.program import MARGIN, Constraints


@dataclass(frozen=True, eq=False)
class Model:
    problem: cp.Problem
    x: cp.Variable


def build(
    formulation: str,
    objective: Quadratic,
    rows: Constraints,
    animal: Ints,
    capped: Quadratic | None,
) -> Model:
    """The model that minimises `objective`, less its constant, and keeps `capped` at most 0.

    `animal` says which animal each x moves.
    """
    x = cp.Variable(len(animal), boolean=True)
    forms = [objective] if capped is None else [objective, _widened(capped)]
    constraints: list[cp.Constraint]
    if formulation == "quadratic":
        values, constraints = [_convex(form, x) for form in forms], []
    else:
        values, constraints = _linearised(forms, x, animal, formulation == "simplified")
    if capped is not None:
        constraints.append(values[1] + forms[1].c <= 0)
    equal = rows.low == rows.high
    if equal.any():
        constraints.append(rows.A[equal] @ x == rows.high[equal])
    if (below := ~equal & (rows.high < math.inf)).any():
        constraints.append(rows.A[below] @ x <= rows.high[below])
    if (above := ~equal & (rows.low > -math.inf)).any():
        constraints.append(rows.A[above] @ x >= rows.low[above])
    return Model(cp.Problem(cp.Minimize(values[0]), constraints), x)


def _widened(form: Quadratic) -> Quadratic:
    largest = max(np.abs(form.Q).max(), np.abs(form.q).max()) or 1.0
    return Quadratic(form.Q / largest, form.q / largest, form.c / largest - MARGIN)


def _convex(form: Quadratic, x: cp.Variable) -> Any:
    """Since x * x = x, a shift of Q's diagonal that is taken back from q changes no value."""
    if not (largest := float(np.abs(form.Q).max())):
        return form.q @ x
    least = float(linalg.eigvalsh(form.Q, subset_by_index=(0, 0))[0])
    shift = max(1e-6 * largest - least, 0.0)
    root: Floats = linalg.cholesky(form.Q + shift * np.eye(len(form.q)))
    return sum_squares(root @ x) + (form.q - shift) @ x


def _linearised(
    forms: list[Quadratic], x: cp.Variable, animal: Ints, simplified: bool
) -> tuple[list[Any], list[cp.Constraint]]:
    values = [(form.q + form.Q.diagonal()) @ x for form in forms]
    # No animal moves to two sites, so those products are 0.
    matters = np.any([form.Q != 0 for form in forms], axis=0) & (animal[:, None] != animal)
    i, j = np.nonzero(np.triu(matters))
    if not len(i):
        return values, []
    z = cp.Variable(len(i), boolean=True)
    constraints: list[cp.Constraint] = [z >= x[i] + x[j] - 1]
    rewarded = np.any([form.Q[i, j] < 0 for form in forms], axis=0)
    if len(held := np.flatnonzero(rewarded) if simplified else np.arange(len(i))):
        constraints += [z[held] <= x[i[held]], z[held] <= x[j[held]]]
    products = [2 * form.Q[i, j] @ z for form in forms]
    return [value + product for value, product in zip(values, products, strict=True)], constraints
