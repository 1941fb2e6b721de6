"""The LIA against a plain Python version."""

import pytest

import kinsplit as ks
import plain_lia
from kinsplit.simulate import simulate


@pytest.mark.parametrize("seed", range(6))
def test_both_end_at_the_same_best_plan_and_it_is_a_local_optimum(seed):
    K, d = simulate(18, years=8, seed=seed).population().kinship, 3 + seed % 3
    plan = ks.solve_lia(K, d, restarts=200, seed=seed)
    best = plain_lia.lia(K, d, restarts=15)[0]
    assert plan.objective == pytest.approx(plain_lia.objective(K, best), abs=1e-12)
    assert len(list(plain_lia.descent(K, plan.indices.tolist()))) == 1
