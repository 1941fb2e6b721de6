import itertools
import multiprocessing
import os
import tempfile
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.analysis.parallel import executors
from kinsplit.api import methods
from travellers import Fatal, Logged, random_kinship, without_seconds

SIZES = range(2, 7)
QUICK = ["metamk", "lia", "tabu", "exact"]


@pytest.fixture(scope="module")
def local():
    return ks.compare(random_kinship(), SIZES, methods=QUICK, seed=5)


def best_by_enumeration(K, d):
    everyone = set(range(len(K)))
    groups = ((list(g), list(everyone - set(g))) for g in itertools.combinations(everyone, d))
    return min(K[np.ix_(a, a)].mean() + K[np.ix_(b, b)].mean() for a, b in groups)


def test_a_row_for_each_d_and_method(local):
    assert list(local.columns) == [
        *("d", "method", "status", "objective", "mk_source", "mk_transfer"),
        *("lower_bound", "gap", "seconds", "error", "population", "seed", "ids"),
    ]
    assert list(zip(local.d, local.method, strict=True)) == list(itertools.product(SIZES, QUICK))
    assert local.error.isna().all()
    assert local.lower_bound.notna().tolist() == (local.method == "exact").tolist()
    for row in local[local.method == "metamk"].itertuples():
        assert row.objective == ks.solve_metamk(random_kinship(), row.d).objective


def test_every_exact_method_equals_enumeration():
    K = random_kinship(8)
    table = ks.compare(K, [2, 3], methods=["exact", "simplified", "linear", "quadratic"])
    assert set(table.status) == {"optimal"}
    assert table.objective.tolist() == pytest.approx([best_by_enumeration(K, d) for d in table.d])


def test_options_reach_the_solvers():
    K = random_kinship(40)
    options = {"restarts": 1, "seed": 3, "source_weight": 4.0, "rules": [ks.Move([7])]}
    table = ks.compare(K, 9, methods="lia", **options | {"rules": iter(options["rules"])})
    assert table.objective.tolist() == [ks.solve_lia(K, 9, **options).objective]


def test_sites_of_one_name_are_a_series_and_others_are_filled_at_once():
    K = random_kinship()
    series = [ks.Site("A", size, residents=[0]) for size in (2, 3)]
    assert ks.compare(K, series, methods=["lia"]).d.tolist() == [2, 3]
    both = [ks.Site("A", 2), ks.Site("B", 3)]
    table = ks.compare(K, both, methods=["lia"])
    assert (table.d.tolist(), table.objective[0]) == ([5], ks.solve_lia(K, both).objective)


def test_a_failed_run_is_a_row(monkeypatch):
    monkeypatch.setitem(methods.METHODS, "exact", lambda K, d: 1 / 0)
    rules = [ks.Count({"id": [0, 1, 2]}, at_least=3)]
    table = ks.compare(random_kinship(), [2, 3], methods=["metamk", "exact", "lia"], rules=rules)
    assert table.status.tolist() == [
        "failed",
        "failed",
        "infeasible",
        "failed",
        "failed",
        "feasible",
    ]
    assert "cannot honour Count" in table.error[0]
    assert table.error[1] == "ZeroDivisionError: division by zero"
    assert "at least 3" in table.error[2]
    assert table.objective.notna().tolist() == [False] * 5 + [True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["lia", "exakt"]}, "Did you mean 'exact'"),
        ({"methods": []}, "at least one"),
        ({"d": []}, "at least one"),
        ({"d": range(2, 10**15)}, "from 1 to 13"),
        ({"d": "5"}, "whole number"),
        ({"time_limit": 0}, "time_limit"),
        ({"restarts": 0}, "restarts"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"weighting": "sex"}, "needs every animal's sex"),
        ({"rules": [ks.Move(["nobody"])]}, "nobody"),
        ({"seeds": 10}, "such as range"),
        ({"seeds": []}, "at least one"),
        ({"seeds": [1], "seed": 2}, "not both"),
        ({"source_weight": [1, -1]}, "source_weight"),
        ({"d": {"wild": 2}}, "same keys"),
        ({"methods": ["lia", lambda: 0]}, "cannot be called as"),
        ({"methods": ["lia", lambda K, d: 0, lambda K, d: 1]}, "More than one method"),
        ({"methods": {1: "lia"}}, "label must be text"),
        ({"executor": 4}, "Executor"),
    ],
)
def test_bad_input_is_raised_before_any_run(monkeypatch, options, message):
    started = []
    monkeypatch.setitem(methods.METHODS, "lia", lambda K, d: started.append(d))
    with pytest.raises(ks.InputError, match=message):
        ks.compare(random_kinship(), **{"d": [2], "methods": ["lia"], **options})
    assert not started


def test_input_that_every_run_refuses_is_raised():
    with pytest.raises(ks.InputError, match="cannot honour Apart"):
        ks.compare(random_kinship(), SIZES, methods=["metamk"], rules=[ks.Apart([0, 1])])


def test_threads_share_the_population(local, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        table = ks.compare(Logged(tmp_path), SIZES, methods=QUICK, seed=5, executor=pool)
    pd.testing.assert_frame_equal(without_seconds(table), without_seconds(local))
    assert Logged.arrivals(tmp_path) == []
    assert not executors.HELD


def test_models_run_side_by_side_on_threads():
    K = random_kinship(8)
    with ThreadPoolExecutor(3) as pool:
        table = ks.compare(K, [2, 3], methods=["simplified", "linear", "quadratic"], executor=pool)
    assert table.objective.tolist() == pytest.approx([best_by_enumeration(K, d) for d in table.d])


@pytest.mark.slow
def test_each_process_gets_the_population_once(local, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        table = ks.compare(Logged(tmp_path), SIZES, methods=QUICK, seed=5, executor=pool)
        other = ks.compare(random_kinship(9), 2, methods="exact", executor=pool)
    pd.testing.assert_frame_equal(without_seconds(table), without_seconds(local))
    assert other.objective[0] == pytest.approx(best_by_enumeration(random_kinship(9), 2))
    arrivals = Logged.arrivals(tmp_path)
    assert len(arrivals) == len(set(arrivals)) > 0
    assert not list(scratch.glob("kinsplit-*"))


@pytest.mark.slow
def test_a_pool_that_breaks_gives_rows(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        table = ks.compare(Fatal(tmp_path), SIZES, methods=["lia"], executor=pool)
    assert table.d.tolist() == list(SIZES)
    assert table.error.str.startswith("BrokenProcessPool").all()


class FarAway(Executor):
    """Runs calls where neither the caller's memory nor its files can be seen."""

    def submit(self, function, /, *arguments):
        executors.HELD.clear()
        for path in Path(tempfile.gettempdir()).glob("kinsplit-*/*"):
            path.write_bytes(b"someone else's file")
        future = Future()
        future.set_result(function(*arguments))
        return future


def test_a_worker_on_another_machine_is_sent_the_population(local, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    table = ks.compare(Logged(tmp_path), SIZES, methods=QUICK, seed=5, executor=FarAway())
    pd.testing.assert_frame_equal(without_seconds(table), without_seconds(local))
    assert Logged.arrivals(tmp_path) == [os.getpid()]


def first_few(population, d, *, seed, time_limit):
    return population.ids[seed : seed + d]


def plain_objective(K, ids):
    moving = sorted(map(int, ids))
    staying = sorted(set(range(len(K))) - set(moving))
    return K[np.ix_(moving, moving)].mean() + K[np.ix_(staying, staying)].mean()


def test_populations_seeds_and_a_users_method():
    matrices = {"small": random_kinship(8), "large": random_kinship(12)}
    table = ks.compare(matrices, iter([2, 3]), methods=[first_few, "metamk"], seeds=[4, 1])
    runs = [("first_few", 4), ("first_few", 1), ("metamk", -1)]
    seeds = table.seed.astype("Int64").fillna(-1)
    assert list(zip(table.population, table.d, table.method, seeds, strict=True)) == [
        (name, d, *run) for name in matrices for d in (2, 3) for run in runs
    ]
    assert table.ids[:2].tolist() == [("4", "5"), ("1", "2")]
    for row in table.itertuples():
        assert row.objective == pytest.approx(plain_objective(matrices[row.population], row.ids))
    own = ks.compare(matrices, {"large": [9], "small": 2}, methods="metamk")
    assert own.d.tolist() == [2, 9]


def test_a_variant_keeps_what_it_fixes_and_is_given_the_rest():
    K, question = random_kinship(40), {"rules": [ks.Move([7])], "source_weight": 3.0}
    variants = {"once": partial(ks.solve_lia, restarts=1), "usual": "lia", "proof": ks.solve}
    table = ks.compare(K, 4, methods=variants, seed=3, restarts=7, plans=True, **question)
    assert table.method.tolist() == list(variants)
    assert [sum(plan.local_optima.values()) for plan in table.plan[:2]] == [1, 7]
    assert table.ids[0] == ks.solve_lia(K, 4, restarts=1, seed=3, **question).ids
    assert table.status.tolist() == ["feasible", "feasible", "optimal"]
    assert [plan.history.objective.iloc[-1] for plan in table.plan] == table.objective.tolist()


def test_a_proof_of_another_question_is_not_credited():
    K = random_kinship(9)
    population = ks.Population(K, ids=range(8, -1, -1))  # so that no id is its row's number
    others = {
        "same": lambda population, d, **options: ks.solve(population, d, **options),
        "unweighted": lambda population, d: ks.solve(population, d),
        "with a rule": partial(ks.solve, rules=[ks.Move([0])]),
        "bare matrix": lambda _, d, source_weight: ks.solve(K, d, source_weight=source_weight),
        "boastful": lambda population, d: replace(ks.evaluate(population, [0, 1]), objective=0.0),
    }
    table = ks.compare(population, 2, methods=others, source_weight=50)
    assert table.status.tolist() == ["optimal", *["feasible"] * 4]
    assert table.lower_bound[1:].isna().all()
    assert table.ids[3] == table.ids[0]
    for row in table.itertuples():
        assert row.objective == ks.evaluate(population, row.ids, source_weight=50).objective


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([0], "takes 2 animals"),
        ([0, 0], "more than once"),
        ([0, 99], "99"),
        ([0, 1], "must keep the rules"),
        (None, "must return the ids"),
        (0.25, "must return the ids"),
    ],
)
def test_an_answer_that_is_no_plan_gets_no_score(answer, message):
    given = {"mine": lambda population, d: answer, "lia": "lia"}
    row = ks.compare(random_kinship(), 2, methods=given, rules=[ks.Stay([1])]).iloc[0]
    assert (row.status, row.ids, np.isnan(row.objective)) == ("failed", None, True)
    assert message in row.error


def test_a_model_that_found_nothing_is_not_credited_with_a_plan():
    idle = partial(ks.solve_mip, solver_options={"time_limit": 1e-9})
    given = {"idle": idle, "wrapped": lambda population, d: idle(population.kinship, d)}
    table = ks.compare(random_kinship(), 5, methods=given, plans=True)
    assert table.status.tolist() == ["no plan"] * 2
    assert table[["objective", "mk_source", "gap", "ids", "plan"]].isna().all(axis=None)
    assert table.seconds.notna().all()


def test_a_drawn_seed_is_recorded_and_a_large_one_is_not_rounded():
    K, options = random_kinship(40), {"methods": ["lia", "metamk"], "restarts": 1}
    drawn = [ks.compare(K, [8, 9], seed=None, **options) for _ in range(2)]
    assert [table.seed.nunique() for table in drawn] == [1, 1]
    assert drawn[0].seed[0] != drawn[1].seed[0]
    assert ks.compare(K, [8, 9], seed=drawn[0].seed[0], **options).ids.equals(drawn[0].ids)
    assert int(ks.compare(K, 8, seed=2**64 - 3, **options).seed[0]) == 2**64 - 3


def test_a_series_of_weights_equals_enumeration():
    K, weights = random_kinship(8), [0, 1, 100]
    table = ks.compare(K, 3, methods="exact", source_weight=np.array(weights))
    assert table.source_weight.tolist() == weights
    groups = [(list(g), list({*range(8)} - {*g})) for g in itertools.combinations(range(8), 3)]
    assert table.objective.tolist() == pytest.approx(
        [
            min(K[np.ix_(a, a)].mean() + w * K[np.ix_(b, b)].mean() for a, b in groups)
            for w in weights
        ]
    )


@pytest.mark.slow
def test_a_lambda_runs_in_other_processes_and_its_plans_come_back():
    given = {"mine": lambda population, d, seed: population.ids[seed : seed + d], "lia": "lia"}
    matrices = {"small": random_kinship(8), "large": random_kinship(12)}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        table = ks.compare(matrices, 3, methods=given, seeds=[0, 1], executor=pool, plans=True)
        lock = threading.Lock()
        with pytest.raises(ks.InputError, match="cannot be sent"):
            ks.compare(matrices, 3, methods=[lambda population, d: lock], executor=pool)
    here = ks.compare(matrices, 3, methods=given, seeds=[0, 1])
    pd.testing.assert_frame_equal(
        without_seconds(table.drop(columns="plan")), without_seconds(here)
    )
    assert [len(plan.substitutes(1)) for plan in table.plan] == [3] * 8


def test_a_proof_under_a_rule_in_the_same_words_is_not_credited():
    def without(animal):
        rule = ks.Count(np.arange(8) == animal, at_most=0)
        return ks.Exchange([ks.Group("A", range(4), rules=[rule]), ks.Group("B", range(4, 8))], 4)

    K = random_kinship(8)
    one = ks.solve(K, without(0))
    spare = next(i for i in range(1, 8) if str(i) in one.sites["B"].ids + one.sites["B"].residents)
    given = {"same": lambda K, d: ks.solve(K, d), "other": lambda K, d: ks.solve(K, without(0))}
    assert ks.compare(K, without(spare), methods=given).status.tolist() == ["optimal", "feasible"]


def test_a_method_that_adds_impossible_rules_does_not_make_the_question_infeasible():
    too_many = [ks.Move([0, 1, 2])]
    given = {"own rules": partial(ks.solve, rules=too_many), "exact": "exact"}
    table = ks.compare(random_kinship(8), [2, 3], methods=given)
    assert table.status.tolist() == ["failed", "optimal", "feasible", "optimal"]
    assert "The question has a plan" in table.error[0]
    table = ks.compare(random_kinship(8), 2, methods=given, rules=too_many)
    assert table.status.tolist() == ["infeasible", "infeasible"]


def test_a_proof_of_another_exchange_is_not_credited():
    groups = [ks.Group("A", range(4)), ks.Group("B", range(4, 8))]
    asked, narrower = ks.Exchange(groups, 4), ks.Exchange(groups, 2)
    given = {"same": lambda K, d: ks.solve(K, d), "narrower": lambda K, d: ks.solve(K, narrower)}
    table = ks.compare(random_kinship(8), asked, methods=given)
    assert table.status.tolist() == ["optimal", "feasible"]
