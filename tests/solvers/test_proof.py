"""The proof behind `solve`, against enumeration.

The search nearly always finds the optimum of a small case, which would hide a false proof. So most
tests here keep the optimum from the tree, which must then find it for itself.
"""

import ctypes
import math
import signal
import threading
import time
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import cython_lapack

import kinsplit as ks
from gapped_cases import gapped_case
from kinsplit._util.run_control import RunControl
from kinsplit.api.population import population_data
from kinsplit.errors import KinsplitWarning
from kinsplit.model.problem import Problem
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.solvers import branch_and_bound
from kinsplit.solvers import proof as proof_module
from kinsplit.solvers.proof import Proof
from oracle import (
    MATRICES,
    Case,
    PlainRule,
    PlainSite,
    plain_case,
    random_matrix,
    ruled_case,
    seeds,
)
from pedigrees import PlainPedigree

PATIENCE = 300  # seconds; only a fault uses them


def start(case, value):
    return Proof(
        ReducedProblem(Problem(population_data(case.population), case.d, **case.options)), value
    )


def assert_found(case, proof, best):
    assert proof.closed
    assert proof.bound <= best + case.tolerance
    assert proof.found is not None
    groups = [tuple(np.flatnonzero(proof.found == site)) for site in range(len(case.sites))]
    assert case.feasible(groups)
    assert case.objective(groups) == pytest.approx(best, rel=0, abs=case.tolerance)


def assert_tree_finds_the_optimum(case):
    """From no plan, the worst plan, and the runner-up, under which the tree prunes the most."""
    values = [case.objective(groups) for groups in case.plans()]
    worse = [value for value in values if value > min(values) + case.tolerance]
    for value in [None, *([max(worse), min(worse)] if worse else [])]:
        proof = start(case, value)
        proof.run(RunControl(threads=1), PATIENCE)
        if values:
            assert_found(case, proof, min(values))
        else:
            assert proof.closed
            assert proof.found is None


@pytest.mark.parametrize("seed", seeds(100))
def test_the_tree_finds_the_optimum(seed):
    assert_tree_finds_the_optimum(plain_case(seed))


@pytest.mark.parametrize("seed", seeds(100))
@pytest.mark.slow
def test_the_tree_finds_the_optimum_under_rules(seed):
    assert_tree_finds_the_optimum(ruled_case(seed))


@pytest.mark.parametrize("seed", seeds(20))
def test_no_step_of_the_grid_is_missed_when_the_source_has_no_weight(seed):
    rng = np.random.default_rng([4, seed])
    half = rng.integers(0, 3, (11, 11))
    site = PlainSite(int(rng.integers(2, 8)), (0, 1)[: seed % 3], float(rng.choice([1, 0.3, 4])))
    case = Case((half + half.T) / 16, {"sex": ["U"] * 11}, (site,), source_weight=0)
    assert_tree_finds_the_optimum(case)


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.slow
def test_sex_splits_that_wait_their_turn_are_not_lost(seed, monkeypatch):
    monkeypatch.setattr(proof_module, "_MOST_IN_BATCH", 1)
    K = random_matrix(np.random.default_rng([5, seed]), 12, MATRICES[seed % len(MATRICES)])
    case = Case(K, {"sex": ["M", "F"] * 6}, (PlainSite(6),), (PlainRule("both_sexes"),), "sex")
    assert start(case, None).bound == -math.inf
    assert_tree_finds_the_optimum(case)


# Cases too large for the oracle's own enumeration.


@cache
def larger_case(kind, n, seed, rule=None):
    """The case, its optimum, and the next best value."""
    rng = np.random.default_rng([6, n, seed])
    d = int(rng.integers(n // 3, 2 * n // 3))
    if kind == "families":  # very many plans nearly tie, and the relaxation cannot part them
        family, noise = np.arange(n) // 3, rng.normal(size=(n, n)) * 1e-5
        K = (np.eye(n) + (family[:, None] == family)) / 4 + (noise + noise.T)
    else:
        K = random_matrix(rng, n, kind)
    cost = rng.integers(1000, 10_000, n)

    # Each plan is a subset of the first half of the animals and one of the second.
    first = np.array(list(product([0.0, 1.0], repeat=n // 2)))
    second = np.array(list(product([0.0, 1.0], repeat=n - n // 2)))
    first, second = (
        np.pad(first, [(0, 0), (0, n - n // 2)]),
        np.pad(second, [(0, 0), (n // 2, 0)]),
    )
    columns = []
    for count in range(d + 1):
        a, b = first[first.sum(axis=1) == count], second[second.sum(axis=1) == d - count]
        moved = ((a @ K) * a).sum(axis=1)[:, None] + 2 * a @ K @ b.T + ((b @ K) * b).sum(axis=1)
        left = K.sum() - 2 * np.add.outer(a @ K.sum(axis=0), b @ K.sum(axis=0)) + moved
        spent = np.add.outer(a @ cost, b @ cost)
        columns.append([moved.ravel() / d**2, left.ravel() / (n - d) ** 2, spent.ravel()])
    transfer, source, spent = np.hstack(columns)
    assert len(spent) == math.comb(n, d)

    keeps, rules = np.ones(len(spent), bool), ()
    if rule == "cap":
        cap = float(np.quantile(source, 0.001)) + 1e-9 * np.abs(K).max()
        keeps, rules = source <= cap, (PlainRule("source_cap", high=cap),)
    elif rule:
        low = float(np.sort(spent)[len(spent) // 3])
        high = low + {"exact": 0, "window": 2}[rule]
        keeps = (low <= spent) & (spent <= high)
        rules = (PlainRule("total", column="cost", low=low, high=high),)
    case = Case(K, {"sex": ["U"] * n, "cost": cost.tolist()}, (PlainSite(d),), rules)
    values = (transfer + source)[keeps]
    return case, values.min(), values[values > values.min() + case.tolerance].min(initial=np.inf)


@pytest.mark.parametrize("kind", MATRICES)
@pytest.mark.parametrize(("n", "rule"), [(20, "cap"), (22, None), (21, "cap"), (23, None)])
@pytest.mark.slow
def test_the_tree_finds_the_optimum_of_a_larger_case(kind, n, rule):
    case, best, runner_up = larger_case(kind, n, 0, rule)
    for value in (None, runner_up):
        proof = start(case, value)
        proof.run(RunControl(threads=1), PATIENCE)
        assert_found(case, proof, best)


@pytest.mark.parametrize("factor", [1e-3, 1, 300])
@pytest.mark.parametrize("rule", [None, "cap", "window"])
@pytest.mark.slow
def test_the_least_gain_is_found_however_poor_the_relaxation(rule, factor):
    class Misguided(Proof):
        """On the wrong scale, the relaxation is far from solved when the tree takes over."""

        def __setattr__(self, name, value):
            super().__setattr__(name, value * factor if name == "_unit" else value)

    for seed in seeds(25):
        case, best, _ = larger_case(MATRICES[seed % len(MATRICES)], 14, seed, rule)
        classes = ReducedProblem(Problem(population_data(case.population), case.d, **case.options))
        proof = Misguided(classes, best + 10 * case.tolerance)
        assert proof._unit == factor * Proof(classes, None)._unit
        proof.run(RunControl(threads=1), PATIENCE)
        assert_found(case, proof, best)


# Near ties and narrow budgets stall the relaxation, so that it takes cuts and is halved.
HARD = [
    ("families", 21, 2),
    ("families", 21, 4),
    ("families", 22, 2),
    ("families", 22, 0, "cap"),
    *((kind, 20, 0, rule) for kind in MATRICES for rule in ("exact", "window")),
]
each_hard_case = pytest.mark.parametrize("hard", HARD, ids=lambda hard: "-".join(map(str, hard)))


@each_hard_case
def test_the_tree_finds_the_optimum_of_a_hard_case_on_threads(hard):
    case, best, _ = larger_case(*hard)
    proof = start(case, None)
    proof.run(RunControl(threads=3), PATIENCE)
    assert_found(case, proof, best)


@each_hard_case
@pytest.mark.slow
def test_the_bound_holds_at_every_stop_and_the_proof_goes_on(hard):
    case, best, runner_up = larger_case(*hard)
    proof, run_control, seconds = start(case, runner_up), RunControl(PATIENCE, threads=1), 1e-4
    while not proof.closed and run_control.remaining:
        assert proof.bound <= best + case.tolerance
        proof.run(run_control, seconds := 1.3 * seconds)
    assert_found(case, proof, best)


# `solve` itself.


@pytest.fixture
def no_search(monkeypatch):
    """Leaves `solve` with its first plan, so that a bound above the optimum would show."""
    monkeypatch.setattr(
        branch_and_bound._Attempt, "_search_for", lambda attempt, *_: attempt.objective
    )


def solve(case, time_limit):
    return ks.solve(case.population, case.d, **case.options, time_limit=time_limit, threads=1)


def assert_honest(case, plan, best):
    assert case.feasible(case.groups(plan))
    assert plan.objective == pytest.approx(case.objective(case.groups(plan)), abs=case.tolerance)
    assert -math.inf < plan.lower_bound <= best + case.tolerance
    assert plan.status == "feasible" or plan.objective <= best + case.tolerance


def feasible_cases(count, **options):
    cases = (ruled_case(seed, **options) for seed in seeds(count))
    return [case for case in cases if case.best() is not None]


@pytest.mark.usefixtures("no_search")
def test_solve_takes_up_the_plan_that_the_tree_finds():
    for case in [*map(plain_case, seeds(15)), *feasible_cases(15)]:
        plan = solve(case, None)
        assert plan.status == "optimal"
        assert_honest(case, plan, case.best())


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("time_limit", [1e-9, 0.003, 0.01, 0.03])
def test_the_bound_holds_when_time_runs_out(time_limit):
    for hard in [*HARD[:3], *((kind, 22, 0, None) for kind in MATRICES)]:
        case, best, _ = larger_case(*hard)
        assert_honest(case, solve(case, time_limit), best)


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("sites", [1, 2])
@pytest.mark.slow
def test_the_bound_holds_where_the_problem_is_too_large_to_prove(sites, monkeypatch):
    monkeypatch.setattr(branch_and_bound, "MOST_COUNTS", 0)
    monkeypatch.setattr(branch_and_bound, "_LONGEST_BOUND", 0.1)
    monkeypatch.delattr(branch_and_bound, "Proof")
    statuses = set()
    for case in feasible_cases(6, sites=sites):
        plan = solve(case, PATIENCE)
        assert_honest(case, plan, case.best())
        statuses.add(plan.status)
    assert "feasible" in statuses


def test_solve_without_a_time_limit_says_when_it_cannot_prove(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "MOST_COUNTS", 0)
    case, best, _ = larger_case("indefinite", 22, 0, None)
    with pytest.warns(KinsplitWarning, match="too large to prove"):
        plan = solve(case, None)
    assert plan.status == "feasible"
    assert_honest(case, plan, best)


@pytest.mark.parametrize("time_limit", [None, 0.1])
def test_a_scipy_with_wide_integers_leaves_solve_with_the_quick_bound(time_limit, monkeypatch):
    signature = b"void (char *, char *, char *, int64_t *, double *, int64_t *)"
    new_capsule = ctypes.PYFUNCTYPE(
        ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
    )
    capsule = new_capsule(("PyCapsule_New", ctypes.pythonapi))(1, signature, None)
    monkeypatch.setitem(cython_lapack.__pyx_capi__, "dsyevr", capsule)
    monkeypatch.setattr(
        branch_and_bound._Attempt, "_unfinished", lambda attempt: not attempt.proved
    )
    case, best, _ = larger_case("indefinite", 22, 0, None)
    with pytest.warns(KinsplitWarning, match="SciPy that was built with 32-bit integers"):
        plan = solve(case, time_limit)
    assert plan.status == "feasible"
    assert_honest(case, plan, best)


def test_the_proof_can_be_stopped_when_thousands_of_twins_move():
    rng = np.random.default_rng(0)
    nodes = [(-1, -1, None)] * 14
    for size in rng.permutation([9000] * 4 + [1, 2, 3, 5] * 3):
        nodes += [(*rng.choice(14, 2, replace=False).tolist(), None)] * size
    hatchery = PlainPedigree(nodes, list(range(len(nodes)))).population()
    proof = Proof(
        ReducedProblem(Problem(population_data(hatchery), int(rng.integers(12_000, 17_000)))), None
    )
    thread = threading.Thread(target=proof.run, args=(RunControl(threads=1), 0.3), daemon=True)
    thread.start()
    thread.join(PATIENCE)
    assert not thread.is_alive()


@pytest.mark.parametrize(("owner", "step"), [(branch_and_bound, "quick_bound"), (Proof, "_work")])
def test_ctrl_c_raises_with_the_best_plan_so_far(owner, step, monkeypatch, request):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    work, calls = getattr(owner, step), []

    def interrupted(*arguments):
        calls.append(step)
        time.sleep(0.05)  # so that the main thread is waiting, as it is when a user acts
        signal.raise_signal(signal.SIGINT)
        return work(*arguments)

    monkeypatch.setattr(owner, step, interrupted)
    K = random_matrix(np.random.default_rng(0), 150, "indefinite")  # far beyond any proof
    with pytest.raises(KeyboardInterrupt) as caught:
        ks.solve(K, 60, time_limit=PATIENCE, threads=1)
    plan = caught.value.plan
    assert (len(calls), len(plan.ids), plan.status) == (1, 60, "feasible")
    assert plan.lower_bound < plan.objective == ks.evaluate(K, plan.ids).objective
    assert plan.objective < ks.solve_metamk(K, 60).objective


@pytest.mark.parametrize(
    ("file", "d"),
    [
        ("loris", 4),
        ("loris", 10),
        ("loris", 19),
        ("condor150", 5),
        ("condor150", 8),
        ("cuviers", 5),
    ],
)
@pytest.mark.filterwarnings("ignore::kinsplit.errors.KinsplitWarning")
def test_known_optima_of_real_studbooks_are_proved(data, file, d):
    known = pd.read_csv(data / "expected.csv", index_col=["file", "d"]).loc[f"{file}.csv", d]
    population = ks.read_studbook(data / f"{file}.csv").population()
    plan = ks.solve(population, d, time_limit=PATIENCE, threads=1)
    assert (known["proved"], plan.status) == ("yes", "optimal")
    assert plan.objective == pytest.approx(known["objective"], rel=0, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("markers", [False, True])
@pytest.mark.parametrize("seed", seeds(20))
def test_the_tree_under_likely_parents_and_markers(seed, markers):
    assert_tree_finds_the_optimum(gapped_case(seed, markers))
