import pickle

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from gapped_cases import gapped_case
from gene_drop import candidates, dropped_kinship, expected_kinship, gapped_table
from kinsplit.api.population import population_data
from oracle import seeds

pytestmark = pytest.mark.filterwarnings("ignore::kinsplit.KinsplitWarning")
LIKELY = {"unknown_parents": "likely", "founders_until": "1995-12-31"}


def studbook(text, columns="id sire dam born"):
    rows = [[cell.strip("_") for cell in row.split()] for row in text.split(",")]
    table = pd.DataFrame(rows, columns=columns.split()).rename(columns={"born": "birth_date"})
    return ks.read_studbook(table if "alive" in table else table.assign(alive=1))


def kinships(book, animal, **options):
    population = book.population(unknown_parents="likely", **options)
    return dict(zip(population.ids, population.kinship[population.ids.index(animal)], strict=True))


FOUNDERS = "A WILD WILD 1990, B WILD WILD 1990, F WILD WILD 1990, G WILD WILD 1990,"


@pytest.mark.parametrize("seed", range(3))
def test_kinship_agrees_with_a_gene_drop(seed):
    table, drops = gapped_table(seed, years=6, births=5), 20_000
    book = ks.read_studbook(table)
    dropped = dropped_kinship(candidates(table, 1995), drops)
    noise = 4 * 0.25 / np.sqrt(drops)
    np.testing.assert_allclose(book.population(**LIKELY).kinship, dropped, atol=noise)
    assert np.abs(book.population().kinship - dropped).max() > 10 * noise


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("years", "births"), [(8, 6), (7, 50), (60, 3)])
def test_kinship_is_the_exact_mean_in_small_wide_and_deep_pedigrees(seed, years, births):
    table = gapped_table(seed, years, births, founders=births + 3)
    table["birth_year"] -= 100
    alive = np.random.default_rng(seed).random(len(table)) < 0.6
    expected = expected_kinship(candidates(table, 1895))[np.ix_(alive, alive)]
    book = ks.read_studbook(table.assign(alive=alive).sample(frac=1, random_state=seed))
    population = book.population(unknown_parents="likely", founders_until="1895-12-31")
    assert population_data(population).kinship.stored is None
    K = pd.DataFrame(population.kinship, population.ids, population.ids)
    ids = table["id"][alive]
    np.testing.assert_allclose(K.loc[ids, ids], expected, atol=1e-13)
    np.testing.assert_allclose(population.mean_kinship[ids], expected.mean(axis=1), atol=1e-13)
    np.testing.assert_allclose(population.inbreeding[ids], 2 * expected.diagonal() - 1, atol=1e-13)


@pytest.mark.parametrize("seed", range(4))
def test_the_facts_that_proofs_rest_on_hold(seed):
    table = gapped_table(seed, 5, 40, founders=30)
    kinship = population_data(ks.read_studbook(table).population(**LIKELY)).kinship
    K, everyone = kinship.dense(), np.arange(len(table))
    assert K.min() >= 0
    assert kinship.factors.variance.min() >= 0
    assert np.linalg.eigvalsh(K - np.diag(kinship.convex_slack(everyone))).min() > -1e-12
    label, sib_kinship = kinship.interchangeable
    assert (table["sire"][label != everyone] == "UNK").any()
    np.fill_diagonal(K, sib_kinship)
    np.testing.assert_allclose(K, K[label], atol=1e-15)


@pytest.mark.slow
@pytest.mark.parametrize("markers", [False, True])
@pytest.mark.parametrize("seed", seeds(20))
def test_proofs_agree_with_enumeration(seed, markers):
    case = gapped_case(seed, markers)
    if case.best() is None:
        with pytest.raises(ks.InfeasibleError):
            ks.solve(case.population, case.d, **case.options)
        return
    plan = ks.solve(case.population, case.d, **case.options)
    assert plan.status == "optimal"
    assert case.feasible(case.groups(plan))
    assert plan.objective == pytest.approx(case.best(), abs=1e-9)


def test_sires_are_weighted_by_their_young_within_a_year():
    young = "a A F 1999, b A F 2001, c A F 2001, d B F 2000, e B F 2002, x UNK G 2000"
    kin = kinships(studbook(FOUNDERS + young), "x")
    assert (kin["A"], kin["B"], kin["F"], kin["G"]) == pytest.approx((3 / 16, 1 / 16, 0, 1 / 4))


def test_a_candidate_must_be_older_even_within_one_year():
    young = "a A F 2000-01-05, x UNK G 2000-03-01, b A F 2000-04-01, c a F 2000-09-01,"
    book = studbook(FOUNDERS + young + "d b F 2000-10-01, e x F 2000-11-01, y UNK WILD 2000-03-20")
    # x's sire is A twice in three, or else a. y's may also be x, but not b.
    assert kinships(book, "x")["F"] == pytest.approx(1 / 3 * 1 / 4 / 2)
    assert kinships(book, "y")["G"] == pytest.approx(1 / 4 * 1 / 4 / 2)


def test_without_dates_the_parents_of_the_same_generation_are_taken():
    rows = "A _ _, B _ _, F _ _, G _ _, a A F, f A F, b B f, x UNK G, y UNK f, z UNK UNK"
    book = studbook(rows, "id sire dam")
    assert [kinships(book, animal)["B"] for animal in "xyz"] == [0, 0.25, 0.25]
    assert kinships(book, "x")["A"] == 0.25
    with pytest.raises(ks.InputError, match="needs birth dates"):
        book.population(founders_until="2000-01-01")


def test_an_undated_animal_is_placed_by_its_relatives():
    young = "f A F 1995, a A F 1995, b B F 2000, x UNK f _, y UNK G _, c y F 2000"
    book = studbook(FOUNDERS + young)
    assert kinships(book, "y")["A"] == 0.25  # a generation before c
    assert kinships(book, "x")["B"] == 0.125  # a generation after f, when B and y were the sires


def test_wrong_dates_make_no_loop():
    young = "a A F 2000, x UNK F 2000, s x F 1995, t s F 2000, u s F 2000"
    assert kinships(studbook(FOUNDERS + young), "x")["A"] == 0.25


def test_what_a_list_of_candidates_leaves_over_goes_to_the_likely_parent():
    young = "a A F 2000, x MULT(B=0.6) G 2000, y WILD MULT(G=0.5) 2000"
    book = studbook(FOUNDERS + young)
    assert (kinships(book, "x")["A"], kinships(book, "x")["B"]) == pytest.approx((0.1, 0.15))
    assert (kinships(book, "y")["F"], kinships(book, "y")["G"]) == pytest.approx((1 / 16, 3 / 16))


def test_an_animal_with_a_faulty_ancestry_is_no_candidate():
    rows = "A _ _ 1990 1, F _ _ 1990 1, L L F 1991 0, l L F 2000 0, a A F 2000 0, x UNK F 2000 1"
    assert kinships(studbook(rows, "id sire dam born alive"), "x")["A"] == 0.25


def test_a_gap_with_no_candidate_is_named():
    book = studbook(FOUNDERS + "a A F 2000, x UNK UNK 1980")
    with pytest.warns(ks.KinsplitWarning, match="no likely parent is older than x,"):
        assert kinships(book, "x")["A"] == 0


def unseen_sires(adult_males):
    """In 2000, A sired two young and the sires of ten were not seen. So a sire has two young."""
    rows = [f"m{k} WILD WILD 1990 M _" for k in range(adult_males - 1)]
    rows += ["A WILD WILD 1990 M _", "F WILD WILD 1990 F _", "G WILD WILD 1990 F _"]
    rows += ["dead WILD WILD 1990 M 1998", "old WILD WILD 1970 M _", "boy WILD WILD 1999 M _"]
    rows += ["a A F 2000 M _", "b A F 2000 M _"]
    rows += [f"x{k} UNK G 2000 F _" for k in range(10)]
    table = pd.DataFrame(
        [[cell.strip("_") for cell in row.split()] for row in rows],
        columns=["id", "sire", "dam", "birth_date", "sex", "death_date"],
    )
    return ks.read_studbook(table)


@pytest.mark.parametrize(("males", "each"), [(8, 10 / 8), (5, 2), (2, 2)])
def test_where_few_sires_are_recorded_all_the_adult_males_share_the_young(males, each):
    with pytest.warns(ks.KinsplitWarning, match="too few sires are recorded in 2000"):
        kin = kinships(unseen_sires(males), "x0")
    chances = np.array([2 + each] + [each] * (males - 1)) / 12  # the rest is an unrelated founder's
    assert (kin["A"], kin["m0"]) == pytest.approx(chances[:2] / 4)
    assert (kin["old"], kin["boy"], kin["F"], kin["x0"]) == (0, 0, 0, 0.5)
    assert kin["x1"] == pytest.approx(1 / 8 + chances @ chances / 8)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_a_studbook_with_no_sire_still_gives_a_true_pedigree(seed, dated):
    table = gapped_table(seed, 5, 24, founders=9)
    table["sire"] = table["sire"].where(table["sire"] == "WILD", "UNK")
    book = ks.read_studbook(table if dated else table.drop(columns="birth_year"))
    population = book.population(unknown_parents="likely")
    pedigree = population_data(population).kinship.pedigree
    share, K = np.nan_to_num(pedigree.blend, nan=0.5), np.zeros((len(pedigree) + 1,) * 2)
    for node, (sire, dam) in enumerate(zip(pedigree.sire, pedigree.dam, strict=True)):
        K[node] = K[:, node] = share[node] * K[sire] + (1 - share[node]) * K[dam]
        mixed = share[node] * K[node, sire] + (1 - share[node]) * K[node, dam]
        K[node, node] = (1 + K[sire, dam]) / 2 if np.isnan(pedigree.blend[node]) else mixed
    expected = K[np.ix_(pedigree.living, pedigree.living)]
    np.testing.assert_allclose(population.kinship, expected, atol=1e-13)
    assert population.inbreeding.max() > 0 == book.population().inbreeding.max()


@pytest.mark.slow
def test_the_few_early_sires_of_the_macaques_make_no_bottleneck(data):
    book = ks.read_studbook(data / "macaque.xlsx")
    population = book.population(unknown_parents="likely", founders_until="1965-12-31")
    assert population.mean_kinship.mean() < 0.05  # 0.24 if five males sired all until 1991


LATE = FOUNDERS + "a A F 1993, b A F 2010, early _ _ 1992, x _ _ 2030, w WILD WILD 2030, u _ _ _"


def test_founders_until_turns_later_blanks_into_unknown_parents():
    book = studbook(LATE)
    assert kinships(book, "x")["A"] == 0
    with pytest.warns(ks.KinsplitWarning, match="no birth date; each counts as a founder: u"):
        kin = kinships(book, "A", founders_until="2000-01-01")
    assert (kin["x"], kin["early"], kin["w"], kin["u"]) == (0.25, 0, 0, 0)
    for assumption in ("founders", "likely"):
        animals = book.population(unknown_parents=assumption, founders_until="2000-01-01").animals
        assert animals.index[animals["known_ancestry"] < 1].tolist() == ["x"]


def test_founders_born_long_after_the_founding_are_named():
    said = r"1 animal with no parents was born after the founding, .* in 1993: x \(2030\)\."
    with pytest.warns(ks.KinsplitWarning, match=said + ".*--founders-until 1993-12-31"):
        studbook(LATE).population()


def test_the_founding_lasts_while_most_births_have_no_parents():
    young = "a A F 1993, p _ _ 1994, q _ _ 1995, b A F 1996, c A F 1996, x _ _ 1997"
    origin = population_data(studbook(FOUNDERS + young).population()).origin
    other = origin.other_assumption
    assert (other.founders_until, other.doubted) == ("1995-12-31", ("x",))
    assert "after the founding" not in " ".join(origin.notices)  # x came within a generation


@pytest.mark.slow
def test_the_macaques_born_in_the_colony_are_named_and_the_condors_founders_are_not(data):
    def notices(name):
        return " ".join(population_data(ks.read_studbook(data / name).population()).origin.notices)

    assert "17 animals with no parents were born after the founding" in notices("macaque.xlsx")
    assert "after the founding" not in notices("condor2016.csv")


def test_a_complete_pedigree_is_left_as_it_is():
    book = studbook(FOUNDERS + "a A F 2000, b a G 2005")
    np.testing.assert_array_equal(book.population(**LIKELY).kinship, book.population().kinship)


def test_a_population_keeps_its_assumptions_when_pickled():
    book = ks.read_studbook(gapped_table(0))
    copy = pickle.loads(pickle.dumps(book.population(**LIKELY)))
    np.testing.assert_allclose(copy.kinship, book.population(**LIKELY).kinship, atol=1e-15)
    other = population_data(copy).origin.other_assumption.kinship()
    np.testing.assert_array_equal(other.dense(), book.population().kinship)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"unknown_parents": "Likely"}, "'founders' or 'likely', not 'Likely'"),
        ({"founders_until": 1990}, "founders-until date must be written year-month-day"),
    ],
)
def test_bad_options(options, said):
    with pytest.raises(ks.InputError, match=said):
        studbook(LATE).population(**options)
