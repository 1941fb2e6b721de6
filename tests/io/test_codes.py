"""A code, a unit or a column's name gets only the meaning that the file supports."""

import gzip
import itertools

import numpy as np
import pytest

from kinsplit import InputError
from kinsplit.api.population import population_data

from .samples import as_csv, as_npy, from_matrix, in_order, living
from .test_cells import column
from .test_matrices import IDS, NO_DIAGONAL, PAIRS, K, pair_list, square

HALF_SIBS = "id,sire,dam,alive\nr1,,,y\nr2,,,y\nr3,{0},r1,y\nr4,{0},r2,y\n"
EVERY_PAIR = list(itertools.combinations_with_replacement(range(4), 2))


@pytest.mark.parametrize("name", ["status", "Vital status", "Dead/Alive"])
@pytest.mark.parametrize(("dead", "alive"), ["10", "01", "21", ("yes", "no")])
def test_numbers_under_status_follow_the_deaths_or_are_asked_about(save, name, dead, alive):
    rows = [["id", "sire", "dam", name, "death"], ["a", "", "", dead, "2001"]]
    rows += [["b", "", "", dead, ""], ["c", "a", "b", alive, ""]]
    assert living(save(as_csv(rows)))[0].ids == ("c",)
    with pytest.raises(InputError, match="either way round"):
        living(save(as_csv([row[:4] for row in rows])))


def test_a_status_column_that_is_given_its_role_is_not_in_doubt(save):
    assert column(save, "status", ["1", "0"], columns={"alive": "status"})[0].ids == ("a0",)
    assert column(save, "status", ["1", "0"], columns={"dead": "status"})[0].ids == ("a1",)


@pytest.mark.parametrize(
    ("name", "cells", "ages"),
    [
        ("Age (months)", ["30", "9"], [2.5, 0.75]),
        ("age_mo", ["30", "NA"], [2.5, np.nan]),
        ("AgeInDays", ["1461", "730.5"], [4, 2]),
        ("Age [d]", ["1,461", "0"], [np.nan, np.nan]),
        ("Age [d]", ["1461", "0"], [4, 0]),
        ("age (weeks)", ["1461", "0"], [28, 0]),
        ("Age (yrs)", ["3", "0.5"], [3, 0.5]),
        ("Age", ["18 months", "2y 3m"], [1.5, 2.25]),
        ("Age (moons)", ["3", "4"], [np.nan, np.nan]),
        ("Age (at death)", ["3", "4"], [np.nan, np.nan]),
        ("Age", ["3650", "40"], [np.nan, np.nan]),
    ],
)
def test_ages_in_other_units(save, name, cells, ages):
    np.testing.assert_allclose(column(save, name, cells)[0].animals["age"], ages)


@pytest.mark.parametrize(
    "empty",
    [
        "00.01.1900",
        "1/0/1900",
        "1900-01-00",
        "0-Jan-00",
        "00/01/00",
        "1899-12-30",
        "31.12.1899",
        "12/30/1899 00:00",
        "12:00:00 AM",
        "0001-01-01",
        "9999-12-31",
        "31/12/9999",
        "9999",
        "-9",
        "\\N",
        "1900-01-01",
    ],
)
def test_an_empty_date_as_programs_show_it_is_no_death(save, empty):
    assert column(save, "death", ["2001-03-15", empty])[0].ids == ("a1",)


def test_the_first_day_is_a_death_where_the_living_have_empty_cells(save):
    assert column(save, "death", ["1900-01-01", ""])[0].ids == ("a1",)


@pytest.mark.parametrize("word", ["?", "??", "??/??/????", "unknown", "Not known", "n.k."])
def test_a_death_with_no_date_is_told_of(save, word):
    population, said = column(save, "death", [word, ""])
    assert population.ids == ("a1",)
    assert "(a0): counted as dead" in said


@pytest.mark.parametrize(
    "code",
    [
        "-9",
        "-9.0",
        "-1",
        "-999",
        "*",
        "000000",
        "9999",
        "x",
        "??",
        "n.a.",
        "Not recorded",
        "unbekannt",
        "\\N",
    ],
)
def test_a_code_is_not_one_sire_of_all(save, code):
    population, said = living(save(HALF_SIBS.format(code)))
    assert population.kinship[2, 3] == 0
    assert population.animals["known_ancestry"]["r3"] == 0.5
    assert "different unknown parent each time" in said


@pytest.mark.parametrize(
    "words", ["Wild caught", "wild-born", "WILD_CAUGHT", "Wildfang", "Founder"]
)
def test_other_words_for_wild(save, words):
    population, _ = living(save(f"id,sire,dam\np,{words},{words}\nq,{words},{words}\nr,p,q\n"))
    assert population.kinship.tolist() == [[0.5, 0, 0.25], [0, 0.5, 0.25], [0.25, 0.25, 0.5]]
    assert (population.animals["known_ancestry"] == 1).all()


@pytest.mark.parametrize(
    ("code", "row"), [("-9", "-9"), ("-9", "-12"), ("999", "1001"), ("s7", "r5"), ("x", "X")]
)
def test_a_sire_that_only_looks_like_a_code(save, code, row):
    assert living(save(HALF_SIBS.format(code) + f"{row},,,n\n"))[0].kinship[2, 3] == 0.125


def test_codes_in_plink_families(save):
    population, _ = living(save("a 1 -9 0 1 0\na 2 -9 0 1 0\nb 1 -9 0 1 0\n", "a.fam"))
    np.testing.assert_array_equal(population.kinship, np.eye(3) / 2)


def herd(sire):
    rows = [f"s{n},,\nd{n},,\ny{n},s{n},d{n}\n" for n in range(6)]
    return "id,sire,dam\n" + "".join(rows) + "".join(f"z{n},{sire},d{n % 6}\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "code", "pair"),
    [(herd("8888"), "8888", (18, 19)), (HALF_SIBS.format("Bought in"), "Bought in", (2, 3))],
    ids=["many young", "a word among numbers"],
)
def test_a_parent_unlike_any_animal_is_asked_about(save, text, code, pair):
    with pytest.raises(InputError, match=f"'{code}' has no row.*--unknown-codes"):
        living(save(text))
    assert living(save(text), unknown_codes=[code])[0].kinship[pair] == 0
    assert living(save(text), unknown_codes=[])[0].kinship[pair] == 0.125
    assert living(save(text + f"{code},,\n"))[0].kinship[pair] == 0.125


def test_unknown_codes(save):
    path = save(HALF_SIBS.format("77") + "77,,,y\n")
    population, said = living(path, unknown_codes=[77, "zz"])
    assert population.ids == ("r1", "r2", "r3", "r4")
    assert population.kinship[2, 3] == 0
    assert "no parent is written 'zz'" in said
    assert population_data(population).origin.options == {"unknown_codes": ["77", "zz"]}
    assert living(save(HALF_SIBS.format("Z1")), unknown_codes="z1")[0].kinship[2, 3] == 0


@pytest.mark.parametrize(
    ("birth", "death"),
    [
        ("DateBirth", "DateDeath"),
        ("Date_birth", "dyear"),
        ("Date (birth)", "Date (death)"),
        ("Hatch [date]", "Death (d/m/y)"),
        ("birth_dt", "Date died"),
        ("Year (born)", "YearDeath"),
    ],
)
def test_other_names_for_the_dates(save, birth, death):
    text = f"id,sire,dam,{birth},{death}\np,,,1988-02-01,2003\nq,,,1992-02-01,\n"
    assert living(save(text), "2010-02-01")[0].animals["age"].to_dict() == {"q": 18}


def test_a_word_in_brackets_can_change_what_a_column_is(save):
    text = "ID,ID (sire),ID (dam),Death (cause),Location (birth)\np,,,,Oslo\nq,p,,fox,Oslo\n"
    population, _ = living(save(text))
    assert population.kinship[0, 1] == 0.25
    assert "location" not in population.animals


def test_colony_shares_its_unsampled_parents(save):
    text = "OffspringID FatherID MotherID ClusterIndex\nk1 *1 #1 1\nk2 *1 #1 1\nk3 *1 #2 1\n"
    assert living(save(text))[0].kinship[0].tolist() == [0.5, 0.25, 0.125]


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("ida,idb,theta", 1),
        ("Individual1,Individual2,Kinship_Coefficient", 1),
        ("Sample A,Sample B,Coefficient of relationship", 2),
        ("ind1.id,ind2.id,rab", 2),
    ],
)
def test_other_names_in_a_list_of_pairs(save, header, factor):
    text = pair_list(values=factor * K).replace("id1,id2,kinship", header)
    np.testing.assert_array_equal(in_order(from_matrix(save(text))[0], IDS), NO_DIAGONAL)


def test_ngsrelate_gives_theta(save):
    rows = [[i, j, IDS[i], IDS[j], 700, 0.9, K[i, j], 0.3] for i, j in PAIRS]
    text = as_csv([["a", "b", "ida", "idb", "nSites", "rab", "theta", "KING"], *rows], "\t")
    np.testing.assert_array_equal(in_order(from_matrix(save(text))[0], IDS), NO_DIAGONAL)


def test_a_matrix_of_ind1_and_ind2_is_no_list_of_pairs(save):
    ids = ["ind1", "ind2", "ind3", "ind4"]
    np.testing.assert_array_equal(from_matrix(save(as_csv(square(ids=ids))))[0].kinship, K)


@pytest.mark.parametrize("name", ["relatedness", "PI_HAT"])
def test_a_name_does_not_outweigh_the_diagonal(save, name):
    path = save(pair_list(name, EVERY_PAIR))
    with pytest.raises(InputError, match=r"where relationship has 1.*--scale"):
        from_matrix(path)
    assert "about 0.27" in from_matrix(path, scale="relationship")[1]


def without_data(others, itself):
    values = K.copy()
    values[2] = values[:, 2] = others
    values[2, 2] = itself
    return values


@pytest.mark.parametrize(
    ("contents", "name"),
    [
        (
            pair_list("RELATEDNESS_PHI", EVERY_PAIR, without_data(0, np.nan)).replace(
                "nan", "-nan"
            ),
            "k",
        ),
        (pair_list(values=without_data(np.nan, 0.5)), "k"),
        (as_csv(square(without_data(np.nan, np.nan))), "k"),
        (as_csv(square(without_data(0, 0))), "k"),
        (as_csv(without_data(-np.inf, 0.5).tolist(), "\t"), "k.king"),
        (as_csv((2 * without_data(0, np.nan)).tolist(), "\t"), "k.rel"),
    ],
    ids=range(6),
)
def test_an_animal_with_no_genotypes_is_named(save, contents, name):
    save("\n".join(IDS), name + ".id")
    with pytest.raises(InputError, match=r"no data for 3,.*--exclude 3"):
        from_matrix(save(contents, name), fill=0)
    rest = from_matrix(save(contents, name), exclude=["3"])[0]
    assert in_order(rest, ["2", "15", "T6"])[0].tolist() == [0.5, 0.25, 0]


def test_gaps_of_animals_that_are_left_out_do_not_matter(save):
    values = K.copy()
    values[0, 3] = values[3, 0] = np.nan
    np.testing.assert_array_equal(
        from_matrix(save(as_npy(values), "k.npy"), exclude=[3])[0].kinship, K[:3, :3]
    )


@pytest.mark.parametrize("name", ["k.king", "k.kin0", "none typed.kin0"])
def test_minus_infinity_is_an_absent_pair(save, name):
    values = NO_DIAGONAL.copy()
    values[0, 1] = values[1, 0] = -np.inf if name.startswith("k") else 0
    rows = [
        [IDS[i], IDS[j], 0 if (i, j) == (0, 1) and name[0] == "n" else 90, values[i, j]]
        for i, j in PAIRS
    ]
    table = values.tolist() if name == "k.king" else [["#IID1", "IID2", "NSNP", "KINSHIP"], *rows]
    save("\n".join(IDS), "k.king.id")
    path = save(as_csv(table, "\t"), name)
    with pytest.raises(InputError, match="1 of the 6 pairs, such as 2 and 15"):
        from_matrix(path)
    np.testing.assert_array_equal(in_order(from_matrix(path, fill=0.25)[0], IDS), NO_DIAGONAL)


def test_king_keeps_the_pairs_within_families_in_a_second_file(save):
    family = "AABB"
    between = [
        [family[i], IDS[i], family[j], IDS[j], 0.1, K[i, j]]
        for i, j in PAIRS
        if family[i] != family[j]
    ]
    within = [[family[i], IDS[i], IDS[j], 0.5, K[i, j]] for i, j in PAIRS if family[i] == family[j]]
    kin0 = save(
        as_csv([["FID1", "ID1", "FID2", "ID2", "HetHet", "Kinship"], *between], "\t"), "x.kin0"
    )
    with pytest.raises(InputError, match=r"within a family.*x\.kin,") as refusal:
        from_matrix(kin0, fill=0)
    assert "--fill" not in str(refusal.value)
    kin = save(as_csv([["FID", "ID1", "ID2", "Phi", "Kinship"], *within], "\t"), "x.kin")
    for path in (kin0, kin):
        population, _ = from_matrix(path)
        np.testing.assert_array_equal(in_order(population, IDS), NO_DIAGONAL)
        assert set(population_data(population).origin.paths) == {kin0, kin}


@pytest.mark.parametrize("typo", ["bird_7", "Bird_07", "bird07"])
def test_a_mistyped_id_among_pairs_gets_its_near_match(save, typo):
    pairs = [[a, b, 0.1] for a, b in itertools.combinations([f"bird_0{n}" for n in range(9)], 2)]
    pairs[6][1] = typo
    with pytest.raises(InputError, match=f"(?=.*'{typo}').*'bird_07'.*two spellings") as refusal:
        from_matrix(save(as_csv([["id1", "id2", "kinship"], *pairs])))
    assert "--fill" not in str(refusal.value)


@pytest.mark.parametrize(
    ("contents", "name", "what"),
    [
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "k", "saved by R"),
        (gzip.compress(b"X\n\0\0\0\3\0\4"), "k", "saved by R"),
        (b"\xfd7zXZ\0", "k.rda", "saved by R"),
        ("0 HEAD\n1 SOUR x\n0 TRLR\n", "k.ged", "GEDCOM"),
        (bytes(24), "k.king.bin", "binary KING"),
        (b"PAR1\x15\4", "k", "Parquet"),
        (b"SQLite format 3\0", "k", "SQLite"),
        ("##fileformat=VCFv4.2\n", "k", "holds genotypes"),
    ],
    ids=range(8),
)
def test_other_formats_are_refused_by_name(save, contents, name, what):
    with pytest.raises(InputError, match=what):
        from_matrix(save(contents, name))


@pytest.mark.parametrize("spelling", ["t6", "T6.", "\uff346"])
def test_another_spelling_in_a_short_list_of_pairs(save, spelling):
    with pytest.raises(InputError, match="two spellings of one id"):
        from_matrix(save(pair_list().replace("T6", spelling, 1)))


def test_a_status_as_it_may_be_typed(save):
    assert column(save, "status", ["Alive.", "\uff24ead"])[0].ids == ("a0",)


def test_another_column_shows_that_an_age_has_a_thousands_mark(save):
    population, _ = living(save('id,sire,dam,age_days,kg\np,,,"1,461",2.5\n'))
    assert population.animals["age"]["p"] == 4
