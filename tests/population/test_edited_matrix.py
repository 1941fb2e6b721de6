"""Editing K after a call never changes what kinsplit says without a word."""

import pickle

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.api.exact import Interrupted
from kinsplit.population.kinship import dense


@pytest.fixture
def K():
    genes = np.random.default_rng(0).random((12, 6))
    return genes @ genes.T / 12


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(dense, "_LARGEST_COPY", 0)


def edit(K):
    K[0, 5] = K[5, 0] = 0.4


@pytest.mark.parametrize("form", [np.asarray, np.transpose, lambda K: pd.DataFrame(K, copy=False)])
def test_a_small_matrix_is_kept_as_it_was(K, form):
    population, plan = ks.Population(form(K)), ks.solve(form(K), 4)
    text, substitutes = str(plan), plan.substitutes()
    K[:] = np.eye(12)
    assert str(plan) == text
    pd.testing.assert_frame_equal(plan.substitutes(), substitutes)
    assert ks.solve(population, 4).objective == plan.objective


@pytest.mark.parametrize("form", [np.asarray, np.transpose, lambda K: pd.DataFrame(K, copy=False)])
def test_a_plan_says_that_its_large_matrix_was_edited(K, large, form, tmp_path):
    plan, before = ks.solve_lia(form(K), 4, restarts=5), K.copy()
    text = str(plan)
    edit(K)
    for shown in (str(plan), plan._repr_html_()):
        assert "K has been edited" in shown
        assert f"{plan.objective:.10f}" in shown
    for use in (
        plan.substitutes,
        lambda: plan.save(tmp_path / "a.html"),
        lambda: pickle.dumps(plan),
    ):
        with pytest.raises(ks.InputError, match="K has been edited"):
            use()
    K[:] = before
    assert str(plan) == text


@pytest.mark.parametrize("use", [ks.solve, ks.solve_lia, ks.mip_model, ks.compare])
def test_a_population_whose_large_matrix_was_edited_is_refused(K, large, use):
    population = ks.Population(K)
    edit(K)
    with pytest.raises(ks.InputError, match="K has been edited"):
        use(population, 4)


def test_an_edit_that_keeps_every_sum_is_planned_on_as_it_stands(large):
    K = np.full((6, 6), 0.125) + 0.375 * np.eye(6)
    population = ks.Population(K)
    ks.solve(population, 2)  # which finds all six interchangeable
    for (i, j), change in {
        (4, 5): -0.0625,
        (2, 3): -0.0625,
        (2, 4): 0.0625,
        (3, 5): 0.0625,
    }.items():
        K[i, j] = K[j, i] = K[i, j] + change
    assert ks.solve(population, 2).objective == pytest.approx(ks.solve(K.copy(), 2).objective)


def test_an_interruption_travels_between_processes_with_its_plan(K):
    plan = ks.solve(K, 4)
    assert pickle.loads(pickle.dumps(Interrupted(plan))).plan.ids == plan.ids
