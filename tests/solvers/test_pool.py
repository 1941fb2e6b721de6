"""Searches in a pool of candidates, checked against every swap in plain NumPy."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit._util.run_control import RunControl
from kinsplit.api.population import population_data
from kinsplit.model.problem import Problem
from kinsplit.simulate import simulate
from kinsplit.solvers import lia, search
from oracle import random_matrix
from pedigrees import random_pedigree

pytestmark = pytest.mark.filterwarnings("ignore::kinsplit.errors.KinsplitWarning")

N = 260
RANDOM = np.random.default_rng(0)
MALE, COST = RANDOM.random(N) < 0.5, RANDOM.integers(1, 10, N)
COLUMNS = {"sex": np.where(MALE, "M", "F"), "cost": COST, "number": np.arange(N)}


@pytest.fixture(autouse=True)
def always_pooled(monkeypatch):
    for limit in ("POOLED_FROM", "POOLED_PER_SLOT"):
        monkeypatch.setattr(search, limit, 0)
    monkeypatch.setattr(lia, "pooled_from", lambda problem: 0)


@cache
def source_of_kinship(name):
    """The population and its matrix."""
    if name == "pedigree":
        plain = random_pedigree(N, N, dead=N // 2, recent=150)
        return plain.population(COLUMNS), plain.kinship()
    if name == "indefinite":
        K = random_matrix(np.random.default_rng(1), N, "indefinite")
    else:
        K = source_of_kinship("pedigree")[1].astype(name)
    return ks.Population(K, animals=pd.DataFrame(COLUMNS)), K.astype(float)


def neighbours(site_of):
    """The plan, then every plan in which two animals of different groups have changed places."""
    movers = np.flatnonzero(site_of >= 0)
    first, second = np.nonzero(site_of[movers, None] != site_of)
    plans = np.tile(site_of, (len(first), 1))
    rows = np.arange(len(first))
    plans[rows, movers[first]], plans[rows, second] = site_of[second], site_of[movers[first]]
    return np.vstack([site_of, plans])


def mean_kinships(K, members, by_sex=False):
    """For each row of `members`. NaN where sex weighting finds a sex missing."""
    parts = [members & MALE, members & ~MALE] if by_sex else [members]
    with np.errstate(invalid="ignore"):
        weights = np.mean([part / part.sum(axis=1, keepdims=True) for part in parts], axis=0)
    return ((weights @ K) * weights).sum(axis=1)


def question(name, K):
    """The solver's keywords, and a test of the rules for each row of an array of plans."""
    apart = K - np.diag(np.full(N, np.inf))
    pairs = apart[np.isfinite(apart)]

    def pair_cap(cap):
        def holds(plans):
            return [apart[np.ix_(plan >= 0, plan >= 0)].max() <= cap for plan in plans]

        return {"d": 5, "rules": [ks.MaxPairKinship(cap)]}, holds

    def total(amounts, low, high):
        return lambda plans: np.isin((plans >= 0) @ (1 * amounts), range(low, high + 1))

    def anything(plans):
        return np.ones(len(plans), bool)

    source_cap = K.mean() - 1e-4 * abs(K).max()
    return {
        "one": ({"d": 1}, anything),
        "plain": ({"d": 9}, anything),
        "exact count": ({"d": 8, "rules": [ks.Count({"sex": "M"}, exactly=2)]}, total(MALE, 2, 2)),
        "range": ({"d": 8, "rules": [ks.Count({"sex": "M"}, at_least=6)]}, total(MALE, 6, 8)),
        "budget": ({"d": 8, "rules": [ks.Total("cost", at_most=20)]}, total(COST, 0, 20)),
        "must move": ({"d": 6, "rules": [ks.Move({"number": 3})]}, lambda plans: plans[:, 3] >= 0),
        "loose pair cap": pair_cap(np.quantile(pairs, 0.98)),
        "tight pair cap": pair_cap(np.quantile(pairs, 0.4)),
        "source cap": (
            {"d": 6, "rules": [ks.MaxSourceKinship(source_cap)]},
            lambda plans: mean_kinships(K, plans < 0) <= source_cap,
        ),
        "sex": ({"d": 7, "weighting": "sex"}, anything),
        "sites": ({"d": [ks.Site("a", 4), ks.Site("b", 3), ks.Site("c", 2)]}, anything),
        "sites by sex": ({"d": [ks.Site("a", 4), ks.Site("b", 4)], "weighting": "sex"}, anything),
    }[name]


QUESTIONS = [
    *("one", "plain", "exact count", "range", "budget", "must move", "loose pair cap"),
    *("tight pair cap", "source cap", "sex", "sites", "sites by sex"),
]


def assert_no_swap_improves(plan, population, K, options, holds):
    site_of = np.full(N, -1)
    for number, site in enumerate(plan.sites.values()):
        site_of[np.isin(population.ids, site.ids)] = number
    plans = neighbours(site_of)
    by_sex = options.get("weighting") == "sex"
    values = sum(mean_kinships(K, plans == group, by_sex) for group in range(-1, len(plan.sites)))
    assert plan.objective == pytest.approx(values[0], rel=0, abs=1e-12)
    assert holds(plans[:1])[0]
    assert not np.any(holds(plans[values < values[0] - 1e-11]))


@pytest.mark.parametrize("name", QUESTIONS)
@pytest.mark.parametrize(
    "source",
    ["pedigree", *(pytest.param(k, marks=pytest.mark.slow) for k in ("float32", "indefinite"))],
)
def test_a_restart_ends_in_a_local_optimum_over_all_animals(source, name):
    population, K = source_of_kinship(source)
    options, holds = question(name, K)
    assert search.Search(Problem(population_data(population), 1), RunControl()).pooled
    for seed in range(3):  # one restart at a time, so that the pool stays far from full
        plan = ks.solve_lia(population, **options, restarts=1, seed=seed, threads=1)
        assert_no_swap_improves(plan, population, K, options, holds)


@pytest.mark.parametrize("name", ["plain", "budget", "sites by sex"])
def test_tabu_search_ends_in_one_too(name):
    population, K = source_of_kinship("pedigree")
    options, holds = question(name, K)
    plan = ks.solve_tabu(population, **options, iterations=300, threads=1)
    assert_no_swap_improves(plan, population, K, options, holds)


def test_a_memory_map_is_read_where_it_lies(tmp_path):
    K = source_of_kinship("pedigree")[1]
    np.save(tmp_path / "K.npy", K)
    population = ks.Population(np.load(tmp_path / "K.npy", mmap_mode="r"))
    options, holds = question("plain", K)
    plan = ks.solve_lia(population, **options, restarts=2)
    assert_no_swap_improves(plan, population, K, options, holds)


@pytest.mark.parametrize("memory", [0, 40_000, 200_000])
@pytest.mark.parametrize("name", ["plain", "sites"])
def test_restarts_that_the_pool_has_no_memory_for_are_run_without_it(name, memory, monkeypatch):
    monkeypatch.setattr(search, "ROW_CACHE", memory)
    population, K = source_of_kinship("pedigree")
    options, holds = question(name, K)
    plan = ks.solve_lia(population, **options, restarts=20)
    assert sum(plan.local_optima.values()) == 20
    assert_no_swap_improves(plan, population, K, options, holds)
    tabu = ks.solve_tabu(population, **options, iterations=200)
    assert_no_swap_improves(tabu, population, K, options, holds)


@cache
def thousands():
    return simulate(4000).population()


@pytest.mark.parametrize(
    "options",
    [
        {"d": 40},
        {"d": 20, "rules": [ks.MaxPairKinship(0.1)]},
        {"d": [ks.Site("a", 10), ks.Site("b", 12)], "weighting": "sex"},
    ],
    ids=["plain", "pair cap", "sites by sex"],
)
@pytest.mark.parametrize(
    "solver",
    [partial(ks.solve_lia, restarts=40), partial(ks.solve_tabu, iterations=500)],
    ids=["lia", "tabu"],
)
@pytest.mark.slow
def test_the_plan_does_not_depend_on_the_threads(solver, options):
    def answer(threads):
        plan = solver(thousands(), **options, threads=threads)
        return plan.sites, plan.objective, plan.local_optima

    assert answer(1) == answer(2) == answer(3)


def test_the_pool_keeps_the_local_optima_varied(monkeypatch):
    pooled = ks.solve_lia(thousands(), 8, restarts=300).local_optima
    monkeypatch.setattr(search, "POOLED_FROM", 10**9)
    whole = ks.solve_lia(thousands(), 8, restarts=300).local_optima
    assert min(pooled) == pytest.approx(min(whole), rel=0, abs=1e-12)
    assert len(pooled) > 0.7 * len(whole) > 20


def test_a_time_limit_ends_an_endless_search_with_whole_restarts_only():
    population, K = source_of_kinship("pedigree")
    options, holds = question("plain", K)
    plan = ks.solve_lia(population, **options, restarts=10**15, time_limit=0.5)
    assert sum(plan.local_optima.values()) < 10**15
    if plan.local_optima:
        assert_no_swap_improves(plan, population, K, options, holds)
