"""What is no animal is not taken for one, and no animal is lost."""

import numpy as np
import pandas as pd
import pytest

from kinsplit import InputError, read_studbook

from .samples import as_csv, as_xlsx, from_matrix, living, plain_kinship
from .test_matrices import IDS, SHAPES, K, pair_list, square

BY_NUMBER = {"id": 1, "sire": 2, "dam": 3}
FLOCK = "id,sire,dam,sex,death\n11,,,M,\n12,,,F,\n{}\n13,11,12,M,\n14,11,12,F,\n"


@pytest.mark.parametrize(
    "names",
    [
        ["ind1", "ind2", "ind3", "ind4", "ind5"],
        ["sample1", "sample2", "animal1", "animal2", "id1"],
        ["dad", "mum", "offspring", "b", "c"],
        ["Ida", "Pat", "Mat", "Sam", "Kin"],
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("step", [1, -1])
def test_ids_that_look_like_headings_make_no_header(save, names, step):
    a, b, c, d, e = names
    parents = {a: (None, None), b: (None, None), c: (a, b), d: (a, b), e: (c, d)}
    lines = [f"{name} {sire or 0} {dam or 0}" for name, (sire, dam) in parents.items()]
    path = save("\n".join(lines[::step]))
    population, _ = living(path, columns=BY_NUMBER)
    assert list(population.ids) == names[::step]
    np.testing.assert_array_equal(population.kinship, plain_kinship(parents, population.ids))
    with pytest.raises(InputError, match="--columns id=1,sire=2,dam=3"):
        living(path)


@pytest.mark.parametrize(
    "line",
    [
        "#15,,,F,",
        "# 15,11,12,F,",
        "//15,,,F,",
        "# counted in May, June, July, August, September, October",
        "#",
        "Juveniles,,,,",
        "Juveniles",
        "Generation 2,,,,",
        "F1 generation,,,,",
        "Nachzucht,,,,",
        "-----,,,,",
        "Subtotal,,,2,",
        "n = 2,,,,",
    ],
)
def test_a_comment_or_a_label_among_the_rows(save, line):
    population, said = living(save(FLOCK.format(line)))
    assert population.ids == ("11", "12", "13", "14")
    assert "passed over line 4" in said


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("id,sire,dam\n#1,,\nb,,\nc,#1,b\n", "#1 b c"),
        ("id,sire,dam\n#1,,\n#2,,\n#3,#1,#2\n", "#1 #2 #3"),
        ("pen,id,sire,dam\n#3,a,,\nNorth,b,,\nNorth,c,a,b\n#North,d,,\n#N/A,e,,\n", "a b c e"),
        ("id,sire,dam,sex\nAnn,,,F\nCyril,,,\nBo,,Ann,M\n", "Ann Cyril Bo"),
        ("id,sire,dam,sex\n1,,,F\nJuveniles,,,\n2,Juveniles,1,M\n", "1 Juveniles 2"),
        ("id,sire,dam,sex\n1,,,F\n2,,,\nT3,,,\n", "1 2 T3"),
        ("id,sire,dam\n1,,\nBella,,\n3,1,\n", "1 Bella 3"),
    ],
)
def test_animals_that_only_look_like_comments_or_labels(save, text, ids):
    assert living(save(text))[0].ids == tuple(ids.split())


def test_a_heading_over_the_dead_is_not_passed_over(save):
    with pytest.raises(InputError, match=r"'Deceased' \(line 4\) seems to head"):
        living(save("id,sire,dam,sex\n1,,,M\n2,,,F\nDeceased,,,\n3,1,2,M\n"))


@pytest.mark.parametrize(
    "top",
    [
        "# the herd\n# as counted, in May, by me\n",
        "## v2\n",
        "# a b\n",
        "# id sire dam\n",
        "# sire and dam are 0 if unknown\n",
        "ID P1 P2\n",
    ],
)
def test_comments_above_a_file_with_no_header(save, top):
    population, said = living(
        save(top + "7 0 0\n8 0 0\n# young of 2020 and 2021\n9 7 8\n"), columns=BY_NUMBER
    )
    assert population.ids == ("7", "8", "9")
    assert population.kinship[2].tolist() == [0.25, 0.25, 0.5]
    assert "fewer cells" not in said


@pytest.mark.filterwarnings("ignore::kinsplit.errors.KinsplitWarning")
@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Animal  Sire  Dam\na\nb\nc       a     b\nd             b\n", None),
        ("id  sire  dam\n a\n b\n c     a    b\n d          b\n", None),
        (
            "id  sire  dam  sex\na              M\nb              F\n"
            "c   a     b    M\nd         b    F\n",
            None,
        ),
        ("id sire dam\na  \nb  \nc a b\nd  b\n", None),
        (
            "id  sire  dam  zoo\na              San Diego\nb              Oslo\n"
            "c   a     b    Oslo\nd         b    San Diego\n",
            None,
        ),
        ("a\nb\nc   a   b\nd       b\n", BY_NUMBER),
    ],
    ids=range(6),
)
def test_a_gap_in_columns_that_spaces_line_up(save, text, columns):
    population, _ = living(save(text), columns=columns)
    assert population.ids == ("a", "b", "c", "d")
    assert population.kinship[3].tolist() == [0, 0.25, 0.125, 0.5]
    graph = read_studbook(save(text), columns=columns)._data.parentage
    assert (graph.sire[3], graph.dam[3]) == (-1, 1)


@pytest.mark.parametrize(
    "text",
    ["id sire dam\n1\n2\n3 1 2\n4 2\n", "id sire dam sex\n1 0 0 M\n2 0 0 F\n3 1 2 F\n4 2 M\n"],
)
def test_a_gap_that_spaces_do_not_place_is_refused(save, text):
    with pytest.raises(InputError, match="a cell is missing on line 5"):
        living(save(text))


def with_margins(name, line, corner, *, row=True, column=True, shape=SHAPES["full"]):
    rows = square(shape=shape)
    if column:
        rows = [[*cells, str(extra)] for cells, extra in zip(rows, [name, *line], strict=True)]
    return rows + [[name, *map(str, line), *([str(corner)] if column else [])]] * row


OTHERS = (K.sum(axis=1) - K.diagonal()) / 3
MARGINS = {
    "means": with_margins("Mean", K.mean(axis=1), K.mean()),
    "no corner": with_margins("Average", K.mean(axis=1), ""),
    "totals": with_margins("Total", K.sum(axis=1), K.sum()),
    "rounded, in Swedish": with_margins("Medel", K.mean(axis=1).round(3), K.mean().round(3)),
    "without themselves": with_margins("Medel", OTHERS, OTHERS.mean()),
    "a column": with_margins("MK", [0.1, 0.2, 0.3, 0.4], "", row=False),
    "a column in Swedish": with_margins("Medel", K.mean(axis=1), "", row=False),
    "a row": with_margins("Mean kinship", K.mean(axis=1), "", column=False),
    "a triangle": with_margins("MK", K.mean(axis=1), "", row=False, shape=SHAPES["lower, blanks"]),
    "sexes": with_margins("Sex", list("MFFM"), "", row=False),
    "ages first": [[a, age, *b] for (a, *b), age in zip(square(), ["Age", *"1793"], strict=True)],
}


@pytest.mark.parametrize("margin", MARGINS)
def test_a_summary_beside_a_matrix(save, margin):
    population, said = from_matrix(save(as_csv(MARGINS[margin])))
    assert list(population.ids) == IDS
    np.testing.assert_array_equal(population.kinship, K)
    assert "as no animal" in said


def test_means_in_a_workbook_or_a_data_frame(save):
    frame = pd.DataFrame(K, IDS, IDS).assign(mean=K.mean(axis=1))
    frame.loc["mean"] = frame.mean()
    for source in (frame, save(as_xlsx({"K": MARGINS["means"]}), "k.xlsx")):
        np.testing.assert_array_equal(from_matrix(source)[0].kinship, K)


def test_an_animal_may_be_called_mean_and_be_the_mean_of_its_parents(save):
    ids = ["a", "b", "c", "d", "Mean"]
    values = plain_kinship({"x": ("a", "b"), "y": ("c", "d"), "Mean": ("x", "y")}, ids)
    assert list(from_matrix(save(as_csv(square(values, ids))))[0].ids) == ids


def test_a_column_with_no_row_is_named(save):
    with pytest.raises(InputError, match="a column but no row for 'Score'"):
        from_matrix(save(as_csv(with_margins("Score", [0.3, 0.1, 0.1, 0.2], "", row=False))))


def test_comments_among_pairs_and_in_a_matrix(save):
    population, said = from_matrix(save(pair_list() + "#2,99,0.25\n# typed in May\n"))
    assert sorted(population.ids) == sorted(IDS)
    assert "lines 8 and 9, as commented out" in said
    assert (
        "#2"
        in from_matrix(save(pair_list().replace("\n3,", "\n#2,").replace(",3,", ",#2,")))[0].ids
    )
    np.testing.assert_array_equal(from_matrix(save(as_csv(square()) + "# the end\n"))[0].kinship, K)


def test_units_and_totals_among_pairs(save):
    text = pair_list().replace("\n", "\n,,(0 to 1)\n", 1) + "Total,,0.59\n"
    assert sorted(from_matrix(save(text))[0].ids) == sorted(IDS)


def test_a_summary_does_not_hide_what_else_is_the_matter(save):
    header, *rows = MARGINS["a column"]
    lower = [[cell.lower() for cell in header], ["", *["(0 to 1)"] * 4, "-"], *rows]
    np.testing.assert_array_equal(from_matrix(save(as_csv(lower)))[0].kinship, K)
    with pytest.raises(InputError, match=r"rows have 'T6', and only the columns have 'T7'\."):
        from_matrix(save(as_csv([header, *rows]).replace("T6", "T7", 1)))


@pytest.mark.parametrize("name", ["Max", "MK"])
@pytest.mark.parametrize("itself", [0.42, 0.75, 1])
def test_an_unrelated_animal_with_an_odd_diagonal_is_no_summary(save, name, itself):
    values, ids = np.diag([0.5, 0.5, 0.5, itself]), ["a", "b", "c", name]
    assert list(from_matrix(save(as_csv(square(values, ids))))[0].ids) == ids
