"""The LIA and the tabu search: their answers, whatever the threads and the source of kinships."""

import multiprocessing
import os
import signal
import subprocess
import sys
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit._util.run_control import RunControl
from kinsplit.api.population import population_data
from kinsplit.model.problem import Problem
from kinsplit.solvers import search
from oracle import plain_case, random_matrix, seeds
from pedigrees import random_pedigree

PATIENCE = 300  # seconds; only a fault uses them

pytestmark = pytest.mark.filterwarnings("ignore::kinsplit.errors.KinsplitWarning")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and SIGINT")


def sexes(n):
    return {"sex": np.random.default_rng(n).permutation((["M", "F"] * n)[:n])}


@cache
def rugged():
    """A population with so many local optima that a short search's plan depends on its luck."""
    K = random_matrix(np.random.default_rng(0), 200, "indefinite")
    return ks.Population(K, animals=pd.DataFrame(sexes(200)))


QUESTIONS = {
    "plain": {"d": 40},
    "exact count": {"d": 40, "rules": [ks.Count({"sex": "F"}, exactly=15)]},
    "other rules": {"d": 40, "rules": [ks.Count({"sex": "F"}, at_most=12), ks.Together([1, 2])]},
    "two sites": {"d": [ks.Site("a", 20), ks.Site("b", 15)], "weighting": "sex"},
}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(
    "solver",
    [partial(ks.solve_lia, restarts=7), partial(ks.solve_tabu, iterations=60)],
    ids=["lia", "tabu"],
)
def test_the_plan_depends_on_the_seed_and_not_on_the_threads(solver, question):
    def answer(seed, threads):
        plan = solver(rugged(), **QUESTIONS[question], seed=seed, threads=threads)
        return plan.sites, plan.objective, plan.local_optima

    alone = [answer(seed, 1) for seed in range(3)]
    assert alone != [alone[0]] * 3
    for threads in (2, 3):
        assert [answer(seed, threads) for seed in range(3)] == alone


@pytest.mark.parametrize(
    "solver",
    [partial(ks.solve_lia, restarts=500), partial(ks.solve_tabu, iterations=30_000)],
    ids=["lia", "tabu"],
)
def test_a_tie_between_threads_is_settled_the_same_way(solver):
    ring = np.roll(np.eye(40), 1, axis=0)  # any 9 of which no two are neighbours are best
    K = np.eye(40) / 2 + (ring + ring.T) / 8
    assert len({solver(K, 9, threads=threads).ids for threads in (1, 2, 3, 2, 3)}) == 1


@pytest.mark.parametrize("seed", seeds(15))
def test_the_census_counts_every_restart_at_a_true_local_optimum(seed):
    case = plain_case(seed, animals=11)
    values = {groups: case.objective(groups) for groups in case.plans()}
    local_optima = [
        value
        for groups, value in values.items()
        if all(values[other] > value - case.tolerance for other in case.swaps(groups))
    ]
    plan = ks.solve_lia(case.population, case.d, restarts=333, seed=seed, threads=1)
    census = plan.local_optima
    assert sum(census.values()) == 333
    assert next(iter(census)) == pytest.approx(plan.objective, rel=0, abs=case.tolerance)
    assert (np.diff(list(census)) > 0).all()
    assert all(np.abs(np.subtract(local_optima, v)).min() <= case.tolerance for v in census)


def test_the_census_tells_local_optima_apart():
    census = ks.solve_lia(rugged(), 40, restarts=100, threads=1).local_optima
    assert sum(census.values()) == 100
    assert len(census) > 20


@needs_posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_lia_works_in_a_child_forked_after_the_parent_used_it():
    def ids():
        return ks.solve_lia(rugged(), 40, restarts=50, threads=2).ids

    expected = ids()
    child = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(0 if ids() == expected else 1)
    )
    child.start()
    child.join(PATIENCE)
    child.kill()
    assert child.exitcode == 0


ENDLESS_LIA = f"""
import faulthandler, signal, sys
import kinsplit as ks
from kinsplit.simulate import simulate

faulthandler.dump_traceback_later({PATIENCE}, exit=True)
signal.signal(signal.SIGINT, signal.default_int_handler)
population = simulate(int(sys.argv[1])).population()
try:
    ks.solve_lia(population, 40, restarts=10**15, threads=1, progress=True)
except KeyboardInterrupt:
    sys.exit(42)
"""


@needs_posix
@pytest.mark.slow
@pytest.mark.parametrize("animals", [100, 2 * search.POOLED_FROM])
def test_ctrl_c_stops_an_endless_lia(animals):
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS_LIA, str(animals)], stderr=subprocess.PIPE
    ) as child:
        shown = b""
        while b"Restarts" not in shown and (more := child.stderr.read1()):
            shown += more  # the progress bar says that the restarts are under way
        child.send_signal(signal.SIGINT)
        shown += child.communicate()[1]
    assert child.returncode == 42, shown.decode()


# Local optima, on every route by which kinships can reach the search.


def assert_local_optima(population, K, *, ulp=1e-12):
    """No swap improves on a restart: with no rule, an exact count, and a count with some play."""
    n, female = len(K), population.animals["sex"].to_numpy() == "F"
    for seed, d in enumerate([1, 7, n // 3, n - 9]):
        half = d // 2
        for rules, counts in [
            ([], range(n)),
            ([ks.Count({"sex": "F"}, exactly=half)], [half]),
            ([ks.Count({"sex": "F"}, at_least=half, at_most=half + 1)], [half, half + 1]),
        ]:
            plan = ks.solve_lia(population, d, restarts=1, seed=seed, threads=1, rules=rules)
            x = plan.x.astype(float)
            value = x @ K @ x / d**2 + (1 - x) @ K @ (1 - x) / (n - d) ** 2
            assert plan.objective == pytest.approx(value, rel=0, abs=ulp)
            assert list(plan.local_optima) == pytest.approx([value], rel=0, abs=ulp)
            assert female @ x in counts

            out, into = np.ix_(np.flatnonzero(x), np.flatnonzero(1 - x))
            slope = 2 * K @ x / d**2 - 2 * K @ (1 - x) / (n - d) ** 2
            curve = (K[out, out] + K[into, into] - 2 * K[out, into]) * (d**-2 + (n - d) ** -2)
            allowed = np.isin(female @ x - female[out] + female[into], counts)
            assert (slope[into] - slope[out] + curve)[allowed].min() > -ulp


def matrix(n, classes, near_ties):
    """Irrational kinships of n animals in so many classes of twins. With `near_ties`, all that
    parts many swaps is far less than 16 bits can hold."""
    rng = np.random.default_rng([7, n])
    noise = rng.random((classes, classes))
    if near_ties:
        family = rng.integers(0, 5, classes)
        between = (family[:, None] == family) / np.pi / 2 + (noise + noise.T) * 2e-6
    else:
        between = (noise + noise.T) / 10
    of = rng.permutation(np.arange(n) % classes)
    K = between[np.ix_(of, of)]
    np.fill_diagonal(K, np.e / 5)
    return K


def route(population):
    """Where the search reads kinships, and whether it merges twins."""
    chosen = search.Search(Problem(population_data(population), 1), RunControl(threads=1))
    source = "rows" if chosen.table is None else "table"
    if chosen.table is getattr(population_data(population).kinship, "entries", False):
        source = "matrix"
    return source, len(chosen.reduced) < len(population)


LARGE = {"SMALL_TABLE": 0}
NO_MEMORY = {**LARGE, "available_memory": lambda: 0}
MATRIX_ROUTES = {  # the type of K, its classes per animal, the limits, and the route they lead to
    "small": (np.float64, 0.9, {}, ("table", True)),
    "small float32": (np.float32, 1, {}, ("table", False)),
    "many twins": (np.float64, 0.3, LARGE, ("table", True)),
    "some twins": (np.float64, 0.65, LARGE, ("rows", True)),
    "some twins, float32": (np.float32, 0.6, LARGE, ("rows", True)),
    "few twins": (np.float64, 0.9, LARGE, ("matrix", False)),
    "few twins, float32": (np.float32, 0.9, LARGE, ("rows", False)),
    "no memory": (np.float64, 0.5, NO_MEMORY, ("matrix", False)),
    "no memory, float32": (np.float32, 0.5, NO_MEMORY, ("rows", False)),
}
PEDIGREE_ROUTES = {
    "small": ({}, "table"),
    "large": (LARGE, "table"),
    "cached rows": ({"LARGEST_TABLE": 0}, "rows"),
    "a few rows": ({"LARGEST_TABLE": 0, "ROW_CACHE": 4000}, "rows"),
    "one row": (NO_MEMORY, "rows"),
}


def set_limits(monkeypatch, limits):
    for name, value in limits.items():
        monkeypatch.setattr(search, name, value)


@cache
def pedigree(n):
    """The population as a pedigree, and its matrix by the tabular method."""
    plain = random_pedigree(n, n, dead=n // 2, recent=30)
    return plain.population(sexes(n)), plain.kinship()


@pytest.mark.parametrize(("n", "near_ties"), [(41, True), (128, False), (203, True), (289, False)])
@pytest.mark.parametrize("name", MATRIX_ROUTES)
def test_the_lia_ends_in_local_optima_of_a_matrix(name, n, near_ties, monkeypatch):
    dtype, share, limits, expected = MATRIX_ROUTES[name]
    set_limits(monkeypatch, limits)
    K = matrix(n, int(share * n), near_ties).astype(dtype)
    population = ks.Population(K, animals=pd.DataFrame(sexes(n)))
    assert route(population) == expected
    assert_local_optima(population, K.astype(float))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_lia_ends_in_local_optima_of_a_memory_map(dtype, tmp_path, monkeypatch):
    set_limits(monkeypatch, LARGE)
    np.save(tmp_path / "K.npy", matrix(150, 150, near_ties=True).astype(dtype))
    K = np.load(tmp_path / "K.npy", mmap_mode="r")
    population = ks.Population(K, animals=pd.DataFrame(sexes(150)))
    assert np.shares_memory(population_data(population).kinship.entries, K)
    assert_local_optima(population, np.array(K, float))


@pytest.mark.parametrize("n", [45, 170, 300])
@pytest.mark.parametrize("name", PEDIGREE_ROUTES)
def test_the_lia_ends_in_local_optima_of_a_pedigree(name, n, monkeypatch):
    limits, expected = PEDIGREE_ROUTES[name]
    set_limits(monkeypatch, limits)
    population, K = pedigree(n)
    assert route(population) == (expected, True)
    assert_local_optima(population, K)


@pytest.mark.parametrize("name", ["small", "a few rows"])
@pytest.mark.parametrize("n", [30, 45])
def test_a_pedigree_and_its_matrix_give_the_same_values(n, name, monkeypatch):
    def values(population):
        plans = [
            ks.solve(population, 6, time_limit=None, threads=1),
            ks.solve_lia(population, 6, restarts=500, threads=1),
            ks.solve_tabu(population, 6, iterations=5000, threads=1),
            ks.solve_metamk(population, 6),
            ks.evaluate(population, population.ids[::4]),
        ]
        return [plan.objective for plan in plans]

    population, K = pedigree(n)
    dense = values(ks.Population(K, population.ids))
    set_limits(monkeypatch, PEDIGREE_ROUTES[name][0])
    assert values(population) == pytest.approx(dense, rel=0, abs=1e-10)


def test_a_thousand_restarts_reach_every_optimum_of_the_condors(data):
    known = pd.read_csv(data / "expected.csv").query("file == 'condor150.csv'")
    condors = ks.read_studbook(data / "condor150.csv").population()
    plans = {d: ks.solve_lia(condors, d, restarts=1000, threads=1) for d in known["d"]}
    assert len(plans) == 17
    reached = [plan.objective for plan in plans.values()]
    assert reached == pytest.approx(list(known["objective"]), rel=0, abs=1e-10)
    assert set(plans[5].ids) == {"27", "31", "32", "36", "45"}


@cache
def crowd():
    """Enough classes for the tabu search to work in a pool, and too rugged for descents alone."""
    rng = np.random.default_rng(3)
    genes = rng.integers(-1, 2, (3400, 40)).astype(np.float32)
    animals = pd.DataFrame({**sexes(3400), "cost": rng.integers(1, 10, 3400)})
    return ks.Population(genes @ genes.T / 256, animals=animals)


POOL_QUESTIONS = {
    "plain": {"d": 40},
    "rules": {
        "d": 40,
        "rules": [ks.Total("cost", at_most=100), ks.Together([5, 3000]), ks.Move([3000])],
    },
    "two sites": {"d": [ks.Site("a", 20, residents=[7]), ks.Site("b", 15)], "weighting": "sex"},
}


@pytest.mark.parametrize("question", POOL_QUESTIONS)
@pytest.mark.slow
def test_tabu_in_a_pool_repeats_and_improves_on_its_first_descents(question):
    def tabu(iterations, threads):
        options = POOL_QUESTIONS[question]
        return ks.solve_tabu(crowd(), **options, iterations=iterations, threads=threads)

    plan = tabu(30_000, 1)
    assert plan.sites == tabu(30_000, 3).sites
    assert plan.objective < tabu(1, 1).objective
