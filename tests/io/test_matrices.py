"""One kinship matrix in every layout."""

import gzip
import itertools

import numpy as np
import pandas as pd
import pytest

from kinsplit import InputError
from kinsplit.api.population import population_data

from .samples import CLEAN, as_csv, as_npy, as_xlsx, from_matrix, in_order

K = np.array(
    [
        [0.5, 0.25, -0.03125, 0.0],
        [0.25, 0.625, 0.125, 0.0625],
        [-0.03125, 0.125, 0.5, 0.1875],
        [0.0, 0.0625, 0.1875, 0.5625],
    ]
)
NO_DIAGONAL = np.where(np.eye(4), 0.5, K)
IDS = ["2", "15", "3", "T6"]
ROW_NUMBERS = ["0", "1", "2", "3"]
PAIRS = list(itertools.combinations(range(4), 2))

SHAPES = {
    "full": lambda i, row: row,
    "lower": lambda i, row: row[: i + 1],
    "lower, blanks": lambda i, row: row[: i + 1] + [""] * (3 - i),
    "lower, NA": lambda i, row: row[: i + 1] + ["NA"] * (3 - i),
    "lower, zeros": lambda i, row: row[: i + 1] + [0] * (3 - i),
    "upper": lambda i, row: row[i:],
    "upper, blanks": lambda i, row: [""] * i + row[i:],
    "upper, zeros": lambda i, row: [0] * i + row[i:],
}


def square(values=K, ids=IDS, labels="both", shape=SHAPES["full"], corner=("id",)):
    rows = [shape(i, row) for i, row in enumerate(values.tolist())]
    if labels in ("both", "rows"):
        rows = [[name, *row] for name, row in zip(ids, rows, strict=True)]
    header = {"both": [[*corner, *ids]], "columns": [ids]}.get(labels, [])
    return [list(map(str, row)) for row in header + rows]


def pair_list(name="kinship", pairs=PAIRS, values=K):
    return as_csv([["id1", "id2", name], *([IDS[i], IDS[j], values[i, j]] for i, j in pairs)])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("labels", ["both", "rows", "columns", "none"])
@pytest.mark.parametrize("ids", [IDS, ["1", "2", "3", "4"], ["a", "b", "c", "d"]], ids="".join)
@pytest.mark.parametrize("title", ["", "Kinship of the test birds\n\n"], ids=["bare", "titled"])
def test_square_layouts(save, shape, labels, ids, title):
    population, _ = from_matrix(save(title + as_csv(square(K, ids, labels, SHAPES[shape]))))
    assert list(population.ids) == (ROW_NUMBERS if labels == "none" else ids)
    np.testing.assert_array_equal(population.kinship, K)


@pytest.mark.parametrize(
    "contents",
    [
        as_csv(square(corner=[""])),
        as_csv(square(corner=[]), " "),
        as_csv(square(), ";").replace(".", ",").encode("utf-16"),
        as_csv(square(), "\t").replace(".", ","),
        as_csv([["", "X2", "X15", "X3", "T6"], *square()[1:]]),
        as_csv([[row[0], *row[:0:-1]] for row in square()]),
        as_xlsx({"Notes": [["See over"]], "K": [["Kinship"], *square()]}),
        as_xlsx({"K": [["", *row] for row in square()]}),
        gzip.compress(as_csv(square()).encode()),
        pair_list(pairs=itertools.product(range(4), repeat=2)),
        pair_list("value", [*PAIRS, *zip(range(4), range(4), strict=True)]),
        pair_list("Relationship", itertools.product(range(4), repeat=2), 2 * K),
    ],
    ids=range(12),
)
def test_saved_forms(save, contents):
    np.testing.assert_array_equal(in_order(from_matrix(save(contents))[0], IDS), K)


@pytest.mark.parametrize(
    "text", [",0,1\n0,0.5,0.125\n1,0.125,0.5\n", "# from numpy\n5e-01 1.25e-01\n1.25e-01 5e-01\n"]
)
def test_two_animals(save, text):
    assert from_matrix(save(text))[0].kinship.tolist() == [[0.5, 0.125], [0.125, 0.5]]


def test_labels_that_look_like_values(save):
    ids = ["1.1", "1.2", "2.1", "0.5"]
    np.testing.assert_array_equal(in_order(from_matrix(save(as_csv(square(ids=ids))))[0], ids), K)


@pytest.mark.parametrize("reorder", [slice(None), slice(None, None, -1)])
def test_data_frame(reorder):
    frame = pd.DataFrame(2 * K, IDS, IDS).iloc[:, reorder]
    np.testing.assert_array_equal(in_order(from_matrix(frame, scale="relationship")[0], IDS), K)
    assert frame["2"]["2"] == 1


@pytest.mark.parametrize("labels", ["both", "rows"])
def test_a_triangle_with_no_diagonal(save, labels):
    path = save(as_csv(square(labels=labels, shape=lambda i, row: row[:i])))
    with pytest.raises(InputError, match="--scale"):
        from_matrix(path)
    population, said = from_matrix(path, scale="kinship")
    np.testing.assert_array_equal(in_order(population, IDS), NO_DIAGONAL)
    assert "0.5" in said


@pytest.mark.parametrize(
    "array", [K, np.asfortranarray(K), K.astype("f4"), K.astype(">f8"), np.tril(K)]
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_npy(save, array, pack):
    np.testing.assert_array_equal(from_matrix(save(pack(as_npy(array)), "k.npy"))[0].kinship, K)


def test_npy_stays_on_disk_and_unchanged(save):
    path = save(as_npy(K), "k.npy")
    assert not population_data(from_matrix(path)[0]).kinship.entries.flags.writeable
    np.testing.assert_array_equal(from_matrix(path, scale="relationship")[0].kinship, K / 2)
    np.testing.assert_array_equal(np.load(path), K)


def test_a_diagonal_near_one_needs_a_scale(save):
    path = save(as_csv(square(2 * K)))
    with pytest.raises(InputError, match="--scale relationship"):
        from_matrix(path)
    np.testing.assert_array_equal(from_matrix(path, scale="relationship")[0].kinship, K)
    np.testing.assert_array_equal(from_matrix(path, scale="kinship")[0].kinship, 2 * K)


def test_an_absent_pair_is_not_a_zero(save):
    path = save(pair_list("PI_HAT", PAIRS[1:], 2 * K))
    with pytest.raises(InputError, match=r"1 of the 6 pairs, such as 2 and 15.*--fill"):
        from_matrix(path)
    population, said = from_matrix(path, fill=0.5)
    np.testing.assert_array_equal(in_order(population, IDS), NO_DIAGONAL)
    assert "fill value" in said


def test_pair_columns_can_be_named(save):
    path = save(pair_list().replace("id1,id2,kinship", "from,to,wang"))
    population, _ = from_matrix(
        path, scale="kinship", columns={"id1": 1, "id2": "to", "value": "Wang"}
    )
    np.testing.assert_array_equal(in_order(population, IDS), NO_DIAGONAL)


def plink_text(values, shape):
    return as_csv([shape(i, row) for i, row in enumerate(values.tolist())], "\t").lstrip("\n")


GRM_LINES = [f"{i + 1}\t{j + 1}\t500\t{2 * K[i, j]:e}\n" for i in range(4) for j in range(i + 1)]
PLINK_FILES = {
    "lower.rel": (plink_text(2 * K, SHAPES["lower"]), K),
    "full.rel": (plink_text(2 * K, SHAPES["full"]), K),
    "zeros.rel": (plink_text(2 * K, SHAPES["lower, zeros"]), K),
    "lower.king": (plink_text(K, lambda i, row: row[:i]), NO_DIAGONAL),
    "full.king": (plink_text(NO_DIAGONAL, SHAPES["full"]), NO_DIAGONAL),
    "k.grm.gz": (gzip.compress("".join(GRM_LINES).encode()), K),
    "k.grm.bin": ((2 * K)[np.tril_indices(4)].astype("<f4").tobytes(), K),
}


def save_plink(save, name, ids):
    save(ids, name.removesuffix(".gz").removesuffix(".bin") + ".id")
    return save(PLINK_FILES[name][0], name)


@pytest.mark.parametrize("name", PLINK_FILES)
@pytest.mark.parametrize(
    ("header", "family"), [("", "f\t"), ("#FID\tIID\n", "f\t"), ("#IID\n", "")]
)
def test_plink_and_gcta(save, name, header, family):
    path = save_plink(save, name, header + "".join(f"{family}{animal}\n" for animal in IDS))
    np.testing.assert_array_equal(in_order(from_matrix(path)[0], IDS), PLINK_FILES[name][1])


@pytest.mark.parametrize("name", PLINK_FILES)
@pytest.mark.parametrize("size", [3, 5])
def test_ids_from_another_run(save, name, size):
    with pytest.raises(InputError):
        from_matrix(save_plink(save, name, "".join(f"f {animal}\n" for animal in range(size))))


def test_a_missing_id_file_is_named(save):
    with pytest.raises(InputError, match=r"k\.grm\.id"):
        from_matrix(save(PLINK_FILES["k.grm.bin"][0], "k.grm.bin"))


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (as_csv(square()[:-1]), "must be square"),
        (as_csv(square(labels="none")[:-1]), "must be square"),
        (as_csv(square(labels="columns", shape=SHAPES["lower"])[:-1]), "must be square"),
        (as_csv(square())[:-8], "line 5 lacks its value on the diagonal"),
        (as_csv(square()).replace("0.625", "high"), "'high' on line 3"),
        (as_csv(square()).replace("0.625", "625"), "625, for 15 and 15"),
        (as_csv(square()).replace("0.625", "inf"), "inf, for 15 and 15"),
        (as_csv(square()).replace("0.25", "0.2", 1), "symmetric"),
        (as_csv(square()).replace("T6", "T7", 1), "only the rows have 'T6'"),
        (as_csv(square()).replace("T6", "3"), "label of its own"),
        (as_csv(square(K - np.diag(K.diagonal()))), "distances"),
        (pair_list() + "15,2,0.3\n", "2 and 15 has different values on lines 2 and 8"),
        (as_csv(square(labels="none")).replace("0.5", "", 1), "line 1 lacks"),
        (as_csv(square(labels="none")).replace("0.5", "half", 1), "'half' on line 1"),
        (pair_list().replace("\n3,", "\n3.0,"), "3 is also written 3.0"),
        (pair_list("value"), "--scale"),
        (as_npy(K[:3]), "square"),
        (CLEAN, "read_studbook"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_refusals_name_the_cause(save, contents, message):
    with pytest.raises(InputError, match=message):
        from_matrix(save(contents))


def test_a_table_of_animals_is_matched_by_id(save):
    table = "Animal;Sex;Born;Weight\nT6;male;2000;1,5\n3;F;01.01.2005;2\n2;f;;3\n15;?;;4\n99;M;;5\n"
    population, _ = from_matrix(save(as_csv(square())), save(table, "a.csv"), as_of="2010-01-01")
    assert population.animals["sex"].tolist() == ["F", "U", "F", "M"]
    assert population.animals["Weight"].tolist() == [3, 4, 2, 1.5]
    assert population.animals["age"]["3"] == 5
    with pytest.raises(InputError, match=r"no row for T6\. Did you mean 't6'"):
        from_matrix(save(as_csv(square())), save(table.replace("T6", "t6"), "a.csv"))


@pytest.mark.parametrize("index", [IDS, pd.Index(IDS, name="ring")])
def test_a_data_frame_of_animals_is_matched_by_its_index(save, index):
    animals = pd.DataFrame({"sex": list("MFMF"), "age": [1, 2, 3, 4]}, index)[::-1]
    population, _ = from_matrix(save(as_csv(square())), animals)
    assert population.animals["age"].tolist() == [1, 2, 3, 4]


def test_one_workbook_can_hold_both(save):
    path = save(as_xlsx({"Birds": [["id", "sex"], *([name, "F"] for name in IDS)], "K": square()}))
    assert from_matrix(path, path)[0].animals["sex"].tolist() == ["F"] * 4


def test_a_matrix_with_no_labels_takes_the_ids_of_the_table(save):
    population, said = from_matrix(save(as_npy(K), "k.npy"), save("id\n" + "\n".join(IDS)))
    assert list(population.ids) == IDS
    assert "in order" in said


def test_the_dead_and_the_excluded_are_left_out(save):
    animals = pd.DataFrame({"id": IDS, "alive": [1, 0, 1, 1]})
    population, said = from_matrix(save(as_csv(square())), animals, exclude=["T6"])
    np.testing.assert_array_equal(in_order(population, ["2", "3"]), K[::2, ::2])
    assert "not living: 15" in said
