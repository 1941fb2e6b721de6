"""The pedigree simulator, and the example that is drawn from it."""

import hashlib

import numpy as np
import pytest

import kinsplit as ks
from kinsplit.api.population import population_data
from kinsplit.example import example_population, example_table
from kinsplit.simulate import ALIVE, Species, simulate


@pytest.mark.parametrize("living", [2, 3, 11, 100, 1234, 100_000])
def test_the_number_of_living_is_exact(living):
    for seed in range(1 if living > 2000 else 20):
        assert np.count_nonzero(simulate(living, seed=seed).died == ALIVE) == living


@pytest.mark.parametrize("seed", range(3))
def test_the_history_could_have_happened(seed):
    history = simulate(3000, founders=20, species=Species(maturity=3), seed=seed)
    assert np.flatnonzero((history.sire < 0) | (history.dam < 0)).tolist() == list(range(20))
    born = history.born[20:]
    assert set(born) == set(range(20))
    for parents, male in ((history.sire[20:], True), (history.dam[20:], False)):
        assert (history.male[parents] == male).all()
        assert (born - history.born[parents] >= 3).all()
        assert ((history.died[parents] == ALIVE) | (history.died[parents] >= born)).all()
        assert len(set(history.born[parents][born == 19])) > 5  # generations overlap
    dead = history.died != ALIVE
    assert dead.sum() > 300
    assert (history.died > history.born)[dead].all()
    _, family = np.unique([history.sire[20:], history.dam[20:]], axis=1, return_counts=True)
    assert family.mean() < 5


def test_a_seed_repeats():
    first, again, other = (simulate(500, seed=seed).sire for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_more_founders_than_living_are_refused():
    with pytest.raises(ks.InputError, match="founders must be at most 10"):
        simulate(10, founders=11)


def test_the_example_never_changes():
    """The docs quote results for it."""
    text = example_table().to_csv(index=False, lineterminator="\n")
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "b8ad04027ddbfa30"


@pytest.mark.filterwarnings("error")
def test_the_example_is_a_clean_studbook_on_a_fixed_day():
    population = example_population()
    assert len(population) == 150
    assert population_data(population).origin.simulated
    assert str(population_data(population).origin.as_of) == "2024-12-31"
    columns = population.animals[["sex", "age", "location", "cost", "years_captive"]]
    assert columns.notna().all(axis=None)
    assert (columns["years_captive"] <= columns["age"]).all()


def test_the_example_on_an_earlier_day_and_without_some_birds():
    table, day = example_table(), "2010-01-01"
    present = (table["birth_date"] <= day) & ~table["death_date"].between("0", day)
    first, *rest = table["id"][present]
    assert example_population(as_of=day, exclude=[first]).ids == tuple(rest)
