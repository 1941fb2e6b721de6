"""The three models of Allen et al. (2010), in cvxpy.

K is the kinship matrix of N animals, of which d move, and x_i is 1 if animal i moves. The paper
minimises the mean kinship of those who stay plus that of those who move:

    (1 - x)'K(1 - x) / (N - d)^2  +  x'Kx / d^2                                              (2)
    subject to  (i) sum(x) = d  and  (ii) x binary.

Multiplied out, that is x'Qx + q'x + c, with

    Q = (1 / (N - d)^2 + 1 / d^2) K,    q = -2 K1 / (N - d)^2,    c = 1'K1 / (N - d)^2.

Sites, residents and weights change only Q, q and c (see `model.quadratic_form`), and rules add rows
to (i). Each model below takes such forms, the objective and perhaps a capped one, and returns their
values without c, and the constraints that those need.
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

Terms = tuple[list[Any], list[cp.Constraint]]


# minimise  x'Qx + q'x + c                                                                   (2)
def quadratic_model(forms: list[Quadratic], x: cp.Expression, animal: Ints) -> Terms:
    return [_convex(form, x) for form in forms], []


# minimise  sum(Q_ij z_ij) + q'x + c,  with a binary z_ij in place of x_i x_j                (3.1)
# (iii) z_ij <= x_i      (iv) z_ij <= x_j      (v) z_ij >= x_i + x_j - 1
def linear_model(forms: list[Quadratic], x: cp.Expression, animal: Ints) -> Terms:
    values, z, i, j = _linearised(forms, x, animal)
    return values, [] if z is None else [z >= x[i] + x[j] - 1, z <= x[i], z <= x[j]]


# The same, with (v) alone: where Q_ij >= 0, a minimum makes z_ij no larger than it must     (3.2)
# be. Kinships from markers can be negative, and those pairs keep (iii) and (iv).
def simplified_model(forms: list[Quadratic], x: cp.Expression, animal: Ints) -> Terms:
    values, z, i, j = _linearised(forms, x, animal)
    constraints: list[cp.Constraint] = [] if z is None else [z >= x[i] + x[j] - 1]
    negative = np.flatnonzero(np.any([form.Q[i, j] < 0 for form in forms], axis=0))
    if z is not None and len(negative):
        constraints += [z[negative] <= x[i[negative]], z[negative] <= x[j[negative]]]
    return values, constraints


MODELS = {"quadratic": quadratic_model, "linear": linear_model, "simplified": simplified_model}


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
    start: Floats | None = None,
) -> Model:
    """The model of `terms`. Given a `start` for x, all of its variables hold values."""
    x = cp.Variable(len(animal), boolean=True)
    x.value = start
    value, constraints = terms(formulation, x, objective, rows, animal, capped)
    return Model(cp.Problem(cp.Minimize(value), constraints), x)


def terms(
    formulation: str,
    x: cp.Expression,
    objective: Quadratic,
    rows: Constraints,
    animal: Ints,
    capped: Quadratic | None,
) -> tuple[Any, list[cp.Constraint]]:
    """`objective`, less its constant, and the constraints, which keep `capped` at most 0.

    `animal` says which animal each x moves.
    """
    forms = [objective] if capped is None else [objective, _widened(capped)]
    values, constraints = MODELS[formulation](forms, x, animal)
    if capped is not None:
        constraints.append(values[1] + forms[1].c <= 0)
    equal = rows.low == rows.high
    if equal.any():
        constraints.append(rows.A[equal] @ x == rows.high[equal])
    if (below := ~equal & (rows.high < math.inf)).any():
        constraints.append(rows.A[below] @ x <= rows.high[below])
    if (above := ~equal & (rows.low > -math.inf)).any():
        constraints.append(rows.A[above] @ x >= rows.low[above])
    return values[0], constraints


def _widened(form: Quadratic) -> Quadratic:
    largest = max(np.abs(form.Q).max(), np.abs(form.q).max()) or 1.0
    return Quadratic(form.Q / largest, form.q / largest, form.c / largest - MARGIN)


def _convex(form: Quadratic, x: cp.Expression) -> Any:
    """Since x * x = x, a shift of Q's diagonal that is taken back from q changes no value."""
    if not (largest := float(np.abs(form.Q).max())):
        return form.q @ x
    least = float(linalg.eigvalsh(form.Q, subset_by_index=(0, 0))[0])
    shift = max(1e-6 * largest - least, 0.0)
    root: Floats = linalg.cholesky(form.Q + shift * np.eye(len(form.q)))
    # A solver's tolerance on a sum of squares is absolute, so a small one is scaled up inside.
    unit = min(largest, 1.0)
    return unit * sum_squares(root / math.sqrt(unit) @ x) + (form.q - shift) @ x


def _linearised(
    forms: list[Quadratic], x: cp.Expression, animal: Ints
) -> tuple[list[Any], cp.Variable | None, Ints, Ints]:
    """The forms' values with a z for each product that matters, and z's pairs i < j."""
    values = [(form.q + form.Q.diagonal()) @ x for form in forms]
    # No animal moves to two sites, so those products are 0.
    matters = np.any([form.Q != 0 for form in forms], axis=0) & (animal[:, None] != animal)
    i, j = np.nonzero(np.triu(matters))
    if not len(i):
        return values, None, i, j
    z = cp.Variable(len(i), boolean=True, name="z")
    if x.value is not None:
        z.value = x.value[i] * x.value[j]
    return (
        [value + 2 * form.Q[i, j] @ z for value, form in zip(values, forms, strict=True)],
        z,
        i,
        j,
    )
