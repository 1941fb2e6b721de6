import itertools
import multiprocessing
import os
import tempfile
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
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
        *("lower_bound", "gap", "seconds", "error"),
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
