"""Real studbooks, against the values that other people's software gives for them."""

import numpy as np
import pandas as pd
import pytest

from kinsplit import InputError
from kinsplit.api.population import population_data

from .samples import from_matrix, in_order, living


def test_loris_mean_kinships_match_pmx(data):
    population, _ = living(data / "loris.csv")
    printed = pd.read_csv(data / "loris_pmx_mean_kinship.csv", dtype={"id": str}, index_col="id")
    assert sorted(population.ids) == sorted(printed.index)
    np.testing.assert_allclose(population.mean_kinship[printed.index], printed["mk"], atol=5.001e-5)
    assert population.mean_kinship.mean() == pytest.approx(0.0735, abs=5e-5)


def test_gazelle_inbreeding_matches_purger(data):
    inbreeding = living(data / "cuviers.csv", columns={"alive": None})[0].inbreeding
    assert len(inbreeding) == 948
    assert inbreeding.sum() == pytest.approx(197.2809, abs=5e-5)
    assert inbreeding.max() == pytest.approx(0.4277344, abs=5e-8)
    assert inbreeding.iloc[-1] == pytest.approx(0.2345642, abs=5e-8)


def test_sheep_mean_kinship_matches_sgkit(data):
    population, _ = living(data / "soay.csv")
    assert population.mean_kinship.mean() == pytest.approx(0.005781268943799, abs=1e-14)


def test_cattle_match_optisel_in_spite_of_their_faults(data):
    population, said = living(data / "hinterwald.csv")
    assert population.inbreeding.mean() == pytest.approx(0.01943394, abs=5e-9)
    assert 1 - population.mean_kinship.mean() == pytest.approx(0.9755853, abs=5e-8)
    faults = {line.split(": ")[1]: line for line in said.split("\n")}
    for animal in ("276000802875148", "276000802918754", "276000802938197", "276000890878480"):
        assert animal in faults["loop"]
    assert "276000811476506" in faults["own parent"]
    assert "276000810087663" in faults["female sire"]


def test_the_cattle_loop_stops_the_run_once_it_is_among_the_living(data):
    with pytest.raises(InputError, match=r"loop.*276000802875148"):
        living(data / "hinterwald.csv", columns={"alive": None})


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("condor150.csv", 150),
        ("condor2016.csv", 433),
        ("cuviers.csv", 176),
        ("dorcas.csv", 283),
        ("hinterwald.csv", 178),
        ("soay.csv", 8171),
        ("large.csv", 178_421),
        ("plink/sim.fam", 60),
    ],
)
@pytest.mark.slow
def test_number_living(data, name, size):
    assert len(living(data / name)[0]) == size


def test_condors_of_2009(data):
    population, _ = living(data / "condor150.csv", "2009-03-23")
    assert len(population) == 150
    assert population.mean_kinship.mean() == pytest.approx(0.05109, abs=5e-6)
    assert population.animals["age"].between(0, 44).all()


def test_sparks_export_is_the_same_studbook_as_the_table(data):
    captive, said = living(data / "condor2016.dbf")
    assert len(captive) == 202
    assert "231 animals" in said
    assert "--include-departed" in said
    everyone, _ = living(data / "condor2016.dbf", "2016-03-01", include_departed=True)
    table, _ = living(data / "condor2016.csv", "2016-03-01")
    assert len(everyone) == 433
    np.testing.assert_allclose(in_order(everyone, table.ids), table.kinship)
    facts = ["sex", "age", "location"]
    pd.testing.assert_frame_equal(
        everyone.animals.loc[list(table.ids), facts], table.animals[facts]
    )


def test_macaque_workbook(data):
    population, said = living(data / "macaque.xlsx")
    assert len(population) == 342
    assert "29 parents have no row" in said
    assert "much ancestry is unknown" in said


def test_printed_report_gives_the_kinships_of_the_clean_table(data):
    report, said = living(data / "loris_report.csv")
    rows = pd.read_csv(data / "loris_report.csv", dtype=str)
    assert set(report.ids) == set(rows["ID"][rows["Status"] == "Alive"])
    assert "conflicting duplicates: the location of 2504" in said
    clean, _ = living(data / "loris.csv")
    both = [name for name in clean.ids if name in report.ids]
    assert len(both) > 30
    kinships = [pd.DataFrame(each.kinship, each.ids, each.ids) for each in (report, clean)]
    np.testing.assert_allclose(*(kinship.loc[both, both] for kinship in kinships))


@pytest.mark.parametrize(
    "name", ["p19.grm.gz", "p19_tri.rel", "p2.grm.bin", "p2_square.rel", "p2_square0.rel"]
)
def test_every_encoding_of_the_relationship_matrix_agrees(data, name):
    population, _ = from_matrix(data / "plink" / name, data / "plink/sim.fam")
    ids = pd.read_csv(data / "plink/p2_square.rel.id", sep="\t", dtype=str)["IID"]
    relationship = np.loadtxt(data / "plink/p2_square.rel")
    np.testing.assert_allclose(in_order(population, ids), relationship / 2, atol=5e-6)
    assert population_data(population).gene_diversity is None
    assert population.animals["sex"].value_counts().to_dict() == {"M": 27, "F": 28, "U": 5}


@pytest.mark.parametrize(
    ("name", "listed", "column", "factor"),
    [
        ("p2.kin0", "p2.kin0", "KINSHIP", 1),
        ("p2_tri.king", "p2.kin0", "KINSHIP", 1),
        ("p19.genome", "p19.genome", "PI_HAT", 0.5),
    ],
)
def test_pairwise_estimates_agree(data, name, listed, column, factor):
    population, _ = from_matrix(data / "plink" / name)
    pairs = pd.read_csv(data / "plink" / listed, sep=r"\s+", dtype={"IID1": str, "IID2": str})
    first, second = (pairs[end].map(population.ids.index) for end in ("IID1", "IID2"))
    assert len(pairs) == 60 * 59 / 2
    np.testing.assert_allclose(population.kinship[first, second], factor * pairs[column], atol=1e-6)
    assert (population.kinship.diagonal() == 0.5).all()


def test_mouse_matrix_keeps_its_negative_values(data):
    population, _ = from_matrix(data / "mice_king.csv")
    table = pd.read_csv(data / "mice_king.csv", index_col=0)
    np.testing.assert_allclose(in_order(population, table.index), table)
