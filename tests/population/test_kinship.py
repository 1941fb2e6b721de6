"""Kinship from the core, against the tabular method in plain Python."""

import pickle

import numpy as np
import pytest

import kinsplit as ks
from kinsplit._util import memory
from kinsplit._util.run_control import RunControl
from kinsplit.api.population import population_data, wrap_population
from kinsplit.population.data import PopulationData
from kinsplit.population.pedigree import Pedigree
from kinsplit.simulate import simulate
from pedigrees import PlainPedigree, random_pedigree

FOUNDER = (-1, -1, None)


def assert_same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)


def generations(plain):
    depth = []
    for sire, dam, _ in plain.nodes:
        depth.append(1 + max((depth[p] for p in (sire, dam) if p >= 0), default=-1))
    return max(depth[node] for node in plain.living)


def assert_kinship(plain):
    population, K = plain.population(), plain.kinship()
    assert population.ids == tuple(f"a{row}" for row in range(len(K)))
    assert_same(population.kinship, K)
    assert_same(population.mean_kinship, K.mean(axis=1))
    assert_same(population.inbreeding, 2 * K.diagonal() - 1)


def test_textbook_kinships():
    sibs = [FOUNDER, FOUNDER, (0, 1, None), (0, 1, None)]
    half_sib, inbred, selfed = (0, -1, None), (2, 3, None), (0, 0, None)
    either_sire = [(0, 1, 0.75), (7, -1, None)]
    plain = PlainPedigree([*sibs, half_sib, inbred, selfed, *either_sire], [0, 1, 2, 3, 4, 5, 6, 8])
    for K in (plain.kinship(), plain.population().kinship):
        assert K[0].tolist() == [0.5, 0, 0.25, 0.25, 0.25, 0.25, 0.5, 0.1875]
        assert K[2, 3:5].tolist() == [0.25, 0.125]
        assert K.diagonal()[4:].tolist() == [0.5, 0.625, 0.75, 0.5]


@pytest.mark.parametrize("seed", range(60))
def test_random_pedigrees(seed):
    assert_kinship(random_pedigree(seed, 1 + seed))


@pytest.mark.parametrize("seed", range(10))
def test_deep_pedigrees(seed):
    """Beyond 32 generations the core finds inbreeding by its other method."""
    plain = random_pedigree(seed, 40, dead=260, recent=6)
    assert generations(plain) > 32
    assert_kinship(plain)


def test_a_line_of_100_000_generations():
    """Sib mating, with one outcross at the end of every 50 generations to keep some diversity."""
    sire, dam = [-1, -1], [-1, -1]
    own, between = 0.5, 0.0
    for generation in range(100_000):
        outcross, last = generation % 50 == 40, len(sire)
        sire += [last - 2] * 2
        dam += [-1 if outcross else last - 1] * 2
        own, between = (0.5, own / 4) if outcross else ((1 + between) / 2, (own + between) / 2)
    pedigree = Pedigree(list(map(str, range(len(sire)))), sire, dam, [len(sire) - 2, len(sire) - 1])
    assert 0.4 < between < own < 0.99
    assert_same(
        wrap_population(PopulationData.from_pedigree(pedigree, None)).kinship,
        [[own, between], [between, own]],
    )


def test_a_loop_is_refused():
    with pytest.raises(ks.InputError, match="loop"):
        Pedigree(["a", "b", "c"], [1, 2, 0], [-1, -1, -1], [0])


@pytest.mark.parametrize("seed", range(10))
def test_blocks_and_products(seed):
    rng, plain = np.random.default_rng(seed), random_pedigree(seed, 90)
    K, weights = plain.kinship(), rng.normal(size=90)
    rows, columns = rng.integers(0, 90, 1 + 9 * seed), rng.integers(0, 90, 30)
    members = rng.permutation(90)[: 10 * seed]
    for population in (plain.population(), ks.Population(K)):
        kinship = population_data(population).kinship
        assert_same(kinship.block(rows, columns), K[np.ix_(rows, columns)])
        assert_same(kinship.core.times(weights), K @ weights)
        assert_same(kinship.kinship_sums(members), K[:, members].sum(axis=1))


@pytest.mark.filterwarnings("ignore:This build of kinsplit has no OpenMP")
def test_threads_change_nothing():
    history, matrices = simulate(1500, years=30), []
    for threads in (1, 3):
        kinship, run_control = (
            population_data(history.population()).kinship,
            RunControl(threads=threads),
        )
        assert len(kinship.pedigree) > 2000  # smaller ones never start a thread
        kinship.prepare(run_control)
        matrices.append(kinship.dense(run_control))
    assert np.array_equal(*matrices)


def twins_by_brute_force(K):
    def alike(i, j):
        rest = np.delete(K[i] - K[j], [i, j])
        return max(abs(K[i, i] - K[j, j]), np.abs(rest).max(initial=0)) < 1e-14

    return np.array([[alike(i, j) for j in range(len(K))] for i in range(len(K))])


def claimed_twins(kinship, K):
    label, between = kinship.interchangeable
    paired = label[:, None] == label
    rows, columns = np.nonzero(paired & ~np.eye(len(K), dtype=bool))
    assert_same(between[rows], K[rows, columns])
    return paired


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("seed", range(15))
def test_a_matrix_finds_exactly_the_twins(seed, dtype):
    # Whole multiples of 2^-16 add up without rounding, so equal rows have equal sums.
    K = (np.round(random_pedigree(seed, 40).kinship() * 2**16) / 2**16).astype(dtype)
    expected = twins_by_brute_force(K)
    assert expected.sum() > len(K)
    assert np.array_equal(claimed_twins(population_data(ks.Population(K)).kinship, K), expected)


@pytest.mark.parametrize("seed", range(15))
def test_a_pedigree_finds_only_twins_and_all_childless_sibs(seed):
    plain = random_pedigree(seed, 40)
    K = plain.kinship()
    paired = claimed_twins(population_data(plain.population()).kinship, K)
    assert twins_by_brute_force(K)[paired].all()
    parents = {parent for node in plain.nodes for parent in node[:2]}
    childless = [(row, node) for row, node in enumerate(plain.living) if node not in parents]
    for i, first in childless:
        assert all(
            paired[i, j] for j, other in childless if plain.nodes[other] == plain.nodes[first]
        )


@pytest.mark.parametrize("weighting", ["equal", "sex"])
@pytest.mark.parametrize("seed", range(6))
def test_matrix_and_pedigree_give_the_same_objectives(seed, weighting):
    plain, sexes = random_pedigree(seed, 24), {"sex": ["M", "F"] * 12}
    from_pedigree = plain.population(sexes)
    from_matrix = ks.Population(plain.kinship(), from_pedigree.ids, from_pedigree.animals)
    for one, other in ((from_pedigree, from_matrix), (from_matrix, from_pedigree)):
        best = ks.solve_lia(one, 5, weighting=weighting, restarts=300)
        assert_same(ks.evaluate(other, best.ids, weighting=weighting).objective, best.objective)
        found = ks.solve_lia(other, 5, weighting=weighting, restarts=300, seed=1)
        assert found.objective == pytest.approx(best.objective, abs=1e-10)


def test_a_matrix_that_cannot_fit_is_refused_and_not_needed(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 2 * 10**9)
    population = simulate(50_000).population()
    with pytest.raises(ks.InputError, match=r"50,000 by 50,000 .* 20\.0 GB .* solve_lia"):
        _ = population.kinship
    first = ks.evaluate(population, population.ids[:1])
    assert first.mk_transfer == (1 + population.inbreeding.iloc[0]) / 2


@pytest.mark.parametrize("as_matrix", [False, True])
def test_pickling(as_matrix):
    plain = random_pedigree(1, 30)
    population = plain.population({"age": range(30)})
    if as_matrix:
        population = ks.Population(population.kinship, population.ids, population.animals)
    copy = pickle.loads(pickle.dumps(population))
    assert copy.ids == population.ids
    assert copy.animals.equals(population.animals)
    assert_same(copy.kinship, plain.kinship())


def test_a_pedigree_is_pickled_without_its_matrix():
    population = simulate(600).population()
    matrix_bytes = population.kinship.nbytes
    assert len(pickle.dumps(population)) < matrix_bytes / 10
