import warnings

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from gene_drop import candidates, expected_kinship, gapped_table, with_markers
from kinsplit.api.population import population_data


def labelled(G, ids):
    return pd.DataFrame(G, list(ids), list(ids))


@pytest.fixture
def book():
    """Dead founders A and B, a living founder C, and sibs x, y and z of A with B."""
    parents = {"sire": ["WILD"] * 3 + ["A"] * 3, "dam": ["WILD"] * 3 + ["B"] * 3}
    table = pd.DataFrame({"id": list("ABCxyz"), **parents, "alive": [0, 0, 1, 1, 1, 1]})
    return ks.read_studbook(table)


@pytest.mark.filterwarnings("ignore::kinsplit.KinsplitWarning")
@pytest.mark.parametrize("weight", [1, 0.4, 0])
@pytest.mark.parametrize("seed", range(4))
def test_kinship_is_that_of_the_formula(seed, weight):
    rng, table = np.random.default_rng(seed), gapped_table(seed)
    K = expected_kinship(candidates(table, 3000))
    alive, measured = rng.random(len(K)) < 0.5, rng.choice(len(K), 15, replace=False)
    noise = rng.normal(0, 0.02, (15, 15))
    G = K[np.ix_(measured, measured)] + noise + noise.T
    population = ks.read_studbook(table.assign(alive=alive)).population(
        unknown_parents="likely",
        markers=ks.read_kinship(labelled(G, table["id"][measured]), scale="kinship"),
        marker_weight=weight,
    )
    expected = with_markers(K, measured, G, weight)[np.ix_(alive, alive)]
    np.testing.assert_allclose(population.kinship, expected, atol=1e-13)


def test_dead_founders_pass_their_kinship_to_their_young(book):
    G = [[0.5, 0.25, 0.1], [0.25, 0.5, 0], [0.1, 0, 0.5]]
    with warnings.catch_warnings(action="error"):
        population = book.population(markers=labelled(G, "ABC"))
    np.testing.assert_allclose(population.kinship[1], [0.05, 0.625, 0.375, 0.375])


def test_the_result_claims_none_of_a_pedigrees_facts(book):
    G = [[0.5, 0.3, -0.2], [0.3, 0.5, -0.2], [-0.2, -0.2, 0.6]]
    kinship = population_data(book.population(markers=labelled(G, "ABC"))).kinship
    assert (kinship.factors, kinship.is_nonnegative) == (None, False)
    assert kinship.entry_lower_bound() == pytest.approx(-0.2)
    assert kinship.interchangeable[0].tolist() == [0, 1, 1, 1]
    measured_sib = book.population(markers=labelled([[0.5, 0.1], [0.1, 0.5]], "Cx"))
    assert population_data(measured_sib).kinship.interchangeable[0].tolist() == [0, 1, 2, 2]


@pytest.mark.parametrize(
    ("G", "said"),
    [
        (np.eye(3), "itself averages 1.000 against 0.500"),
        (np.eye(3) / 2 - 1 / 6 + 0.01, "centred on their own sample"),
        (np.eye(3) / 10 + 0.65, "count every shared allele"),
    ],
)
@pytest.mark.filterwarnings("ignore:The diagonal of K")
def test_another_scale_is_warned_of(book, G, said):
    with pytest.warns(ks.KinsplitWarning, match=f"different scales.*{said}"):
        book.population(markers=labelled(G, "ABC"))


def test_animals_that_the_studbook_lacks_are_named(book):
    G = labelled(np.eye(3) * 0.4 + 0.1, "AcB")
    with pytest.warns(ks.KinsplitWarning, match="does not have: c. Did you mean 'C'"):
        assert book.population(markers=G).inbreeding["x"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"markers": np.eye(2)}, "labelled by id, not ndarray"),
        ({"markers": "markers.csv"}, "result of read_kinship"),
        ({"markers": ks.Population(np.eye(2) / 2)}, "have no ids"),
        ({"markers": labelled(np.eye(2) / 2, "pq")}, "none of the animals with markers: p and q"),
        ({"markers": labelled(np.eye(2) / 2, "AB"), "marker_weight": 1.5}, "at most 1"),
        ({"markers": labelled(np.eye(2) / 2, "AB"), "marker_weight": -1}, "at least 0"),
        ({"marker_weight": 0.5}, "needs markers"),
    ],
)
def test_bad_markers(book, options, said):
    with pytest.raises(ks.InputError, match=said):
        book.population(**options)


@pytest.mark.filterwarnings("ignore::kinsplit.KinsplitWarning")
def test_a_measured_animal_with_a_faulty_ancestry_is_refused():
    table = pd.DataFrame({"id": ["A", "L"], "sire": ["WILD", "L"], "dam": "WILD", "alive": [1, 0]})
    with pytest.raises(ks.InputError, match="markers of L cannot be used"):
        ks.read_studbook(table).population(markers=labelled(np.eye(2) / 2, "AL"))
