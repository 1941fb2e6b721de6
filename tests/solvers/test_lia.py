"""The LIA against a plain Python version, and the options that it shares with tabu search."""

from functools import partial

import numpy as np
import pytest

import kinsplit as ks
import plain_lia
from kinsplit.simulate import simulate
from oracle import plain_case, random_matrix, seeds


@pytest.mark.parametrize("seed", range(6))
def test_both_end_at_the_same_best_plan_and_it_is_a_local_optimum(seed):
    K, d = simulate(18, years=8, seed=seed).population().kinship, 3 + seed % 3
    plan = ks.solve_lia(K, d, restarts=200, seed=seed)
    best = plain_lia.lia(K, d, restarts=15)[0]
    assert plan.objective == pytest.approx(plain_lia.objective(K, best), abs=1e-12)
    assert len(list(plain_lia.descent(K, plan.indices.tolist()))) == 1


@pytest.mark.parametrize("seed", range(12))
def test_the_first_pivot_follows_the_plain_version_swap_for_swap(seed):
    random = np.random.default_rng(seed)
    if seed % 2:
        K = simulate(30, years=8, seed=seed).population().kinship  # full of ties
    else:
        K = random_matrix(random, 30, "indefinite")
    start = sorted(random.choice(30, 3 + seed % 6, replace=False).tolist())
    path = list(plain_lia.descent(K, start))
    plan = ks.solve_lia(K, len(start), restarts=1, pivot="first", start=start)
    assert len(path) > 2
    assert plan.indices.tolist() == sorted(path[-1])
    assert plan.history["objective"].tolist() == pytest.approx(
        [plain_lia.objective(K, group) for group in path], rel=0, abs=1e-12
    )


@pytest.mark.parametrize("seed", seeds(20))
def test_the_first_pivot_ends_in_a_local_optimum(seed):
    case = plain_case(seed, animals=11)
    values = {groups: case.objective(groups) for groups in case.plans()}
    ends = [
        value
        for groups, value in values.items()
        if all(values[other] > value - case.tolerance for other in case.swaps(groups))
    ]
    census = ks.solve_lia(case.population, case.d, restarts=30, pivot="first").local_optima
    assert all(np.abs(np.subtract(ends, value)).min() <= case.tolerance for value in census)


@pytest.mark.parametrize(
    "solver",
    [partial(ks.solve_lia, restarts=1), partial(ks.solve_tabu, iterations=1)],
    ids=["lia", "tabu"],
)
def test_a_search_is_no_worse_than_its_start(solver):
    K = random_matrix(np.random.default_rng(0), 300, "indefinite")
    best = ks.solve_lia(K, 60, restarts=200)
    assert solver(K, 60).objective > best.objective
    assert solver(K, 60, start=best).objective <= best.objective
    assert solver(K, 60, start=best.ids).objective <= best.objective


def test_a_start_that_breaks_a_rule_is_refused():
    with pytest.raises(ks.InputError, match="start"):
        ks.solve_lia(np.eye(5), 2, start=[0, 1], rules=[ks.Stay([1])])


def test_an_unknown_pivot_is_refused():
    with pytest.raises(ks.InputError, match="'best' or 'first', not 'worst'"):
        ks.solve_lia(np.eye(5), 2, pivot="worst")


@pytest.mark.parametrize("solver", [ks.solve_lia, ks.solve_tabu])
def test_the_history_falls_to_the_plan(solver):
    plan = solver(random_matrix(np.random.default_rng(0), 300, "indefinite"), 60)
    history = plan.history
    assert len(history) > 2
    assert history["seconds"].is_monotonic_increasing
    assert history["objective"].is_monotonic_decreasing
    assert history["objective"].iloc[-1] == pytest.approx(plan.objective, rel=0, abs=1e-12)


@pytest.mark.parametrize("solver", [ks.solve_lia, ks.solve_tabu])
def test_a_drawn_seed_is_recorded_and_repeats_the_plan(solver):
    K = random_matrix(np.random.default_rng(0), 300, "indefinite")
    search = partial(solver, K, 60, **{"restarts" if solver is ks.solve_lia else "iterations": 2})
    first, second = search(seed=None), search(seed=None)
    assert first.seed != second.seed
    assert search(seed=first.seed).ids == first.ids
