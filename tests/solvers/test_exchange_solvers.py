"""Exchanges of a real size, and the ways of calling the solvers on one."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.simulate import simulate
from kinsplit.solvers import search

pytestmark = pytest.mark.filterwarnings("ignore::kinsplit.errors.KinsplitWarning")


@pytest.fixture(scope="module")
def condors(data):
    return ks.read_studbook(data / "condor2016.csv").population()


@pytest.fixture
def known(data, request):
    row = pd.read_csv(data / "expected_exchange.csv").iloc[request.param]
    groups = [ks.Group(name, {"location": name}) for name in row["groups"].split(";")]
    return ks.Exchange(groups, row["max_moves"], row["size_change"]), row


@pytest.fixture(scope="module")
def herd():
    return simulate(120).population()


def zoos(population, max_moves=8, size_change=1):
    parts = np.array_split(population.ids[:100], 4)
    groups = [ks.Group(name, ids) for name, ids in zip("ABCD", parts, strict=True)]
    return ks.Exchange(groups, max_moves, size_change)


@pytest.mark.parametrize("known", range(5), indirect=True)
@pytest.mark.slow
def test_tabu_search_matches_the_best_known(condors, known):
    exchange, row = known
    assert ks.evaluate(condors, {}, sites=exchange).objective == pytest.approx(
        row["before"], abs=1e-10
    )
    plan = ks.solve_tabu(condors, exchange)
    assert plan.objective <= row["objective"] + 1e-10
    assert ks.solve_metamk(condors, exchange).objective > plan.objective + 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("known", range(2), indirect=True)
def test_the_proved_values_are_proved(condors, known):
    exchange, row = known
    plan = ks.solve(condors, exchange, time_limit=None)
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(row["objective"], abs=1e-10)


@pytest.mark.parametrize("method", [ks.solve_lia, ks.solve_tabu])
def test_a_seed_gives_one_plan_on_any_number_of_threads(herd, method):
    effort = {"restarts": 6} if method is ks.solve_lia else {"iterations": 400}
    one, three = (method(herd, zoos(herd, 14), seed=4, threads=n, **effort) for n in (1, 3))
    assert one.sites == three.sites


def test_rows_made_as_needed_give_the_same_plan_as_a_table(herd, monkeypatch):
    question = {"rules": [ks.MaxPairKinship(0.15)], "weighting": "sex", "restarts": 3}
    expected = ks.solve_lia(herd, zoos(herd), **question)
    monkeypatch.setattr(search, "LARGEST_TABLE", 0)
    monkeypatch.setattr(search, "ROW_CACHE", 0)
    assert ks.solve_lia(herd, zoos(herd), **question).objective == pytest.approx(expected.objective)


def test_a_large_matrix_is_read_where_it_lies(herd, monkeypatch):
    matrix, exchange = ks.Population(herd.kinship, herd.ids), zoos(herd, 3)
    expected = ks.solve(herd, exchange, time_limit=None)
    monkeypatch.setattr(search, "SMALL_TABLE", 0)
    plan = ks.solve(matrix, exchange, time_limit=None)
    assert plan.status == expected.status == "optimal"
    assert plan.objective == pytest.approx(expected.objective, abs=1e-10)


def test_a_split_with_room_to_spare_still_leaves_nobody_over(herd):
    sites = [ks.Site(name, (30, 50)) for name in "ABC"]
    for plan in (ks.solve_tabu(herd, sites, iterations=50), ks.solve_lia(herd, sites, restarts=1)):
        assert len(plan.ids) == len(herd)
        assert math.isnan(plan.mk_source)


def test_a_range_is_the_best_of_its_sizes(herd):
    best = min(ks.solve(herd, d, source_weight=30).objective for d in (2, 3, 4))
    plan = ks.solve(herd, (2, 4), source_weight=30)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best, abs=1e-10))


@pytest.mark.parametrize("method", [ks.solve, ks.solve_lia, ks.solve_tabu, ks.solve_metamk])
def test_with_no_move_allowed_the_plan_is_to_stay(herd, method):
    plan = method(herd, zoos(herd, 0))
    assert (plan.ids, plan.status) == ((), "optimal")


def test_staying_beats_a_start_that_does_harm():
    K = np.kron(np.eye(2), [[0.5, 0.25], [0.25, 0.5]])
    exchange = ks.Exchange([ks.Group("A", [0, 2]), ks.Group("B", [1, 3])], 2)
    assert ks.solve(K, exchange, start={"A": [1], "B": [2]}).objective == 0.5


def test_a_start_is_never_made_worse(herd):
    good = ks.solve_tabu(herd, zoos(herd), iterations=5000)
    again = ks.solve_lia(herd, zoos(herd), restarts=1, start=good)
    assert again.objective <= good.objective + 1e-12


def test_a_proof_cut_short_leaves_a_plan_and_a_bound(herd):
    best = ks.solve_tabu(herd, zoos(herd, 20, 3), iterations=20_000)
    plan = ks.solve(herd, zoos(herd, 20, 3), time_limit=0.3)
    assert plan.status == "feasible"
    assert plan.lower_bound <= best.objective


def test_compare_takes_exchanges_and_ranges(herd):
    questions = pickle.loads(pickle.dumps([zoos(herd, 2), zoos(herd, 3), (2, 3)]))
    table = ks.compare(herd, questions, methods=["metamk", "exact"])
    assert table["d"].tolist() == [2, 2, 3, 3, 3, 3]
    assert table["status"].tolist() == ["feasible", "optimal"] * 3
    assert table["mk_source"].isna().tolist() == [True] * 4 + [False] * 2


@pytest.mark.slow
def test_the_open_model_states_an_exchange_of_fixed_sizes(herd):
    groups = [
        ks.Group(name, herd.ids[at : at + 3]) for name, at in {"A": 0, "B": 50, "C": 99}.items()
    ]
    model = ks.mip_model(herd, ks.Exchange(groups, 3))
    value = model.problem.solve(solver="HIGHS", mip_rel_gap=0, mip_abs_gap=0)
    assert value == pytest.approx(ks.solve(herd, ks.Exchange(groups, 3)).objective, abs=1e-8)
    assert model.plan().objective == pytest.approx(value, abs=1e-8)
    with pytest.raises(ks.InputError, match="Fix the sizes"):
        ks.mip_model(herd, ks.Exchange(groups, 3, size_change=1))
