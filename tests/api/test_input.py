"""Every solver takes K in any form, and names the cause when it cannot."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from oracle import Case, PlainSite

SOLVERS = {
    "lia": partial(ks.solve_lia, restarts=50),
    "tabu": partial(ks.solve_tabu, iterations=200),
    "metamk": ks.solve_metamk,
    "exact": ks.solve,
    "mip": ks.solve_mip,
}
# Whole 64ths are exact in float32, so every form holds the same numbers.
_HALF = np.random.default_rng(1).integers(-4, 12, (6, 6))
K = (_HALF + _HALF.T) / 64
NAMES = list("abcdef")


@pytest.fixture(params=SOLVERS)
def solver(request):
    return SOLVERS[request.param]


def changed(value, *, mirrored=True):
    matrix = K.copy()
    matrix[1, 4] = value
    if mirrored:
        matrix[4, 1] = value
    return matrix


def read_only(matrix):
    matrix = matrix.copy()
    matrix.flags.writeable = False
    return matrix


FORMS = {
    "lists": K.tolist(),
    "float32": K.astype(np.float32),
    "float16": K.astype(np.float16),
    "objects": K.astype(object),
    "big-endian": K.astype(">f8"),
    "Fortran order": np.asfortranarray(K),
    "strided": np.kron(K, [[1, 9], [9, 9]])[::2, ::2],
    "reversed": K[::-1, ::-1].copy()[::-1, ::-1],
    "read-only": read_only(K),
    "DataFrame": pd.DataFrame(K, NAMES, NAMES),
    "Population": ks.Population(K, NAMES),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_k_gives_the_same_plan(solver, form):
    plan = solver(FORMS[form], 2)
    case = Case(K, {"sex": "U" * 6}, (PlainSite(2),))
    assert plan.objective == pytest.approx(case.objective([tuple(plan.indices)]), abs=1e-14)
    if solver is ks.solve_metamk:
        assert list(plan.indices) == list(solver(K, 2).indices)
    else:
        assert plan.objective == pytest.approx(case.best(), abs=1e-14)


def test_k_is_left_as_it_was(solver):
    matrix = K.copy()
    solver(matrix, 3)
    assert (matrix == K).all()


def test_ids_are_labels_or_else_row_numbers(solver):
    assert solver(K, 1, rules=[ks.Move(4)]).ids == ("4",)
    plan = solver(pd.DataFrame(K, range(27, 33), range(27, 33)), np.int64(1), rules=[ks.Move(27)])
    assert (plan.ids, list(plan.indices), list(plan.x)) == (("27",), [0], [1, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("matrix", [np.zeros((4, 4)), np.ones((4, 4), int), np.eye(2)])
def test_matrices_in_which_every_plan_ties(solver, matrix):
    assert solver(matrix, 1).objective == pytest.approx(2 * matrix[0, 0])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (K[:5], r"square.*\(5, 6\)"),
        (K[0], "square"),
        (np.empty((0, 0)), "square"),
        ([[1, 0], [0]], "square matrix of numbers"),
        (None, "square"),
        (changed(0.9, mirrored=False), "symmetric, but row '1' has 0.9 in column '4'"),
        (changed(np.nan), "finite.*'1' and '4' is nan"),
        (changed(-np.inf), "finite.*'1' and '4' is -inf"),
        (K.astype(complex), "real numbers"),
        (K.astype(str), "real numbers"),
        (np.ma.masked_less(K, 0.1), "masked"),
        (pd.DataFrame(K, NAMES, NAMES[::-1]), "labels disagree: row 1 is 'a', but column 1 is 'f'"),
        (pd.DataFrame(K, list("aacdef"), list("aacdef")), "more than one a"),
        ("condors.csv", "read_studbook"),
    ],
)
def test_a_bad_matrix_is_refused(solver, matrix, message):
    with pytest.raises(ks.InputError, match=message):
        solver(matrix, 1)
    with pytest.raises(ks.InputError, match=message):
        ks.evaluate(matrix, [0])


@pytest.mark.parametrize("d", [0, -1, 6, 2.5, "2", None, True, np.nan, np.inf, 10**30])
def test_d_must_be_a_whole_number_from_1_to_n_less_1(solver, d):
    with pytest.raises(ks.InputError, match="d must be a whole number from 1 to 5"):
        solver(K, d)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": [ks.Stay(6)]}, "names '6', but the population has no such animal"),
        ({"weighting": "even"}, "weighting must be"),
        ({"source_weight": -1}, "source_weight"),
        ({"source_weight": np.nan}, "source_weight"),
    ],
)
def test_a_bad_shared_option_is_named(solver, options, message):
    with pytest.raises(ks.InputError, match=message):
        solver(K, 2, **options)


@pytest.mark.parametrize(
    ("names", "option", "values"),
    [
        (["lia"], "restarts", [0, -1, 1.5, None, 10**30]),
        (["tabu"], "iterations", [0, 1.5, "9"]),
        (["lia", "tabu", "exact"], "seed", [-1, 0.5, "1", 2**64]),
        (["lia", "tabu", "exact"], "threads", [0, -1, 1.5, 10**6]),
        (["tabu", "exact", "mip"], "time_limit", [0, -1, np.nan, "9"]),
    ],
)
def test_a_bad_option_of_one_solver_is_named(names, option, values):
    for name in names:
        for value in values:
            with pytest.raises(ks.InputError, match=option):
                SOLVERS[name](K, 2, **{option: value})
