"""Reading the matrices that cvxpy compiles a model to. Only this file relies on their layout."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from kinsplit._util.arrays import Floats, Ints
from kinsplit.solvers.backends.program import Constraints, Program, Square


class UnknownForm(Exception):
    """The model, or this version of cvxpy, gives something that a `Program` cannot hold."""


@dataclass(frozen=True, eq=False)
class Compiled:
    program: Program
    constant: float  # of the objective
    integers: Ints  # the columns that are whole numbers, though not binary
    first_column: dict[int, int]  # by the id of each variable

    def columns(self, variable: cp.Variable) -> Ints:
        """The column of each entry, in the variable's shape."""
        columns = self.first_column[variable.id] + np.arange(variable.size)
        return columns.reshape(variable.shape, order="F")

    def start(self, model: cp.Problem) -> Floats | None:
        """The values that the model's variables hold, if they all have one."""
        values = np.zeros(len(self.program.cost))
        for variable in model.variables():
            if variable.value is None:
                return None
            values[self.columns(variable)] = variable.value
        for square in self.program.squares:
            values[square.ceiling] = np.sum((square.root @ values) ** 2)
        return values


def compile_model(model: cp.Problem, solver: str) -> Compiled:
    try:
        data, _, inverse = model.get_problem_data(solver)
        return Compiled(
            _program(data),
            float(inverse[-1]["offset"]),
            np.array(list(data["int_vars_idx"]), np.intp),
            dict(data["param_prob"].var_id_to_col),
        )
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise UnknownForm(f"cvxpy's matrices are not as expected ({error!r})") from error


def _program(data: dict[str, Any]) -> Program:
    """cvxpy's form: b - Ax is 0 in the first rows, at least 0 in the next, and then in cones."""
    A, b, dims = sparse.csr_array(data["A"]), data["b"], data["dims"]
    ends = np.cumsum([dims.zero + dims.nonneg, *dims.soc])
    if ends[-1] != len(b) or data.get("P") is not None:
        raise UnknownForm("it has terms that are neither linear nor sums of squares")
    high = b[: ends[0]]
    low = np.where(np.arange(len(high)) < dims.zero, high, -math.inf)
    binary = np.zeros(len(data["c"]), bool)
    binary[list(data["bool_vars_idx"])] = True
    rows = [Constraints(A[: ends[0]], low, high)]
    for key, sign, of_binary in (("lower_bounds", -1, 0), ("upper_bounds", 1, 1)):
        if (bounds := data.get(key)) is not None:
            binding = np.flatnonzero(sign * bounds < np.where(binary, of_binary, math.inf))
            each = sparse.eye_array(len(binary), format="csr")[binding]
            rows.append(Constraints.at_most(sign * each, sign * bounds[binding]))
    squares = tuple(_square(A[start:end], b[start:end]) for start, end in pairwise(ends))
    return Program(data["c"], Constraints.stack(rows), binary, squares)


def _square(A: sparse.csr_array, b: Floats) -> Square:
    """cvxpy writes sum_squares(Fx) <= t as the cone b - Ax = (1 + t, 1 - t, 2Fx)."""
    top = A[:2]
    same_variable = top.indptr.tolist() == [0, 1, 2] and top.indices[0] == top.indices[1]
    if not same_variable or top.data.tolist() != [-1, 1] or b.tolist()[:2] != [1, 1] or b[2:].any():
        raise UnknownForm("it has a cone that is not a plain sum of squares")
    return Square(A[2:] * 0.5, int(A.indices[0]))
