"""Every option that a message suggests is run as printed, in a shell's words and in Python."""

import re

import pytest

import kinsplit as ks
from kinsplit.cli.main import main

from .advice import suggested
from .samples import as_csv, as_dbf, as_xlsx, heard, sparks_records
from .test_codes import HALF_SIBS, without_data
from .test_matrices import PAIRS, K, pair_list, square

TRIO = "id,sire,dam,{}\np,,,{}\nq,,,{}\nr,p,q,{}\n"
UNSEXED = "id,sire,dam,sex\np,,,{}\nq,,,{}\n"
SHEET = [["id", "sire", "dam"], ["p"], ["q"]]


def ids(population):
    return " ".join(population.ids)


def total(population):
    return population.kinship.sum()


def listed(name):
    return lambda population: population.animals[name].fillna(-1).tolist()


# A file, what to look at, and its right value after each option that is suggested, in their order.
# Where there are several, the message says when each is the one to give.
STUDBOOKS = {
    "status with spaces": (
        TRIO.format("Status", "Released to Wild", "Alive", "Alive"),
        ids,
        ["q r"],
    ),
    "statuses with marks": (
        TRIO.format("Status", '"Lost, presumed dead"', "$old 'x'=y", "Alive"),
        ids,
        ["r"],
    ),
    "status with a dash": (TRIO.format("Status", "-gone-", "Alive", "Dead"), ids, ["q"]),
    "another kind of status": (
        TRIO.format("Status", "Breeder", "alive", "Pup"),
        ids,
        ["q", "p q r"],
    ),
    "numbers under status": (TRIO.format("status", 1, 1, 0), ids, ["p q", "r"]),
    "departed": (TRIO.format("status", "sold", "alive", "alive"), ids, ["p q r"]),
    "deaths by another name": (TRIO.format("Todesdatum", "2001-01-01", "", ""), ids, ["q r"]),
    "the dead by another name": (TRIO.format("has died?", "y", "n", "n"), ids, ["q r"]),
    "statuses by another name": (TRIO.format("Fate", "alive", "dead", "alive"), ids, ["p r"]),
    "dams only": ("id,dam\np,\nq,p\nr,q\n", total, [2.75]),
    "sires only": ("sex,sire,id\nM,,p\nM,p,q\n", total, [1.5]),
    "an unfamiliar sire": ("id,Zoo,dam,Vater\np,A,,\nq,A,,\nr,A,q,p\n", total, [2.5]),
    "all unfamiliar": ("Ort;Ring;Vater;Mutter\nA;p;;\nA;q;;\nA;r;p;q\n", total, [2.5]),
    "no header": ("7 0 0\n8 0 0\n9 7 8\n", total, [2.5]),
    "two sires": ("id,sire,dam,father\np,,,\nq,,,\nr,p,,\n", total, [2, 1.5]),
    "parents by name": ("id,name,sire,dam\n1,Ann,,\n2,Bo,,Ann\n", ids, ["Ann Bo"]),
    "two ids": ("id,animal,sire,dam\np,q,,\nq,p,,\nr,s,p,q\n", ids, ["q p s"]),
    "a word for a sire": (HALF_SIBS.format("Bought in"), total, [3, 3.25]),
    "a code with a comma": (HALF_SIBS.format('"Zoo, abroad"'), total, [3, 3.25]),
    "a code with a row": (HALF_SIBS.format("9999") + "9999,,,y\n", total, [3]),
    "no word for alive": (TRIO.format("Status", "Breeder", "Pup", "Pup"), ids, ["p q r"]),
    "a code for both": ("id,sire,dam\np,-Z1,-Z1\nq,-Z1,-Z1\n", total, [1]),
    "selfing": ("id,sire,dam\np,,\nq,p,p\n", total, [2.25]),
    "sexes 1 and 2": (UNSEXED.format(1, 2), listed("sex"), [["M", "F"], ["F", "M"]]),
    "sexes 0 and 1": (UNSEXED.format(0, 1), listed("sex"), [["F", "M"], ["M", "F"]]),
    "a strange sex": (UNSEXED.format("M", "hen bird"), listed("sex"), [["M", "M"], ["M", "F"]]),
    "date order": (
        TRIO.format("birth", "01/02/2000", "", ""),
        lambda population: population.animals["birth"]["p"],
        ["2000-02-01", "2000-01-02"],
    ),
    "decimal mark": (
        TRIO.format("cost", '"1,250"', 1, 2),
        listed("cost"),
        [[1250, 1, 2], [1.25, 1, 2]],
    ),
    "code page": ("id,sire,dam\nŁódź,,\n".encode("cp1250"), ids, ["Łódź"]),
    "sheets": (as_xlsx({"May 2020": SHEET, "-old": SHEET[:2]}), ids, ["p q", "p"]),
}
MATRICES = {
    "scale": (as_csv(square(2 * K)), total, [K.sum(), 2 * K.sum()]),
    "scale by name": ("id1,id2,relatedness\np,p,0.5\nq,q,0.5\np,q,0.25\n", total, [0.75, 1.5]),
    "absent pair": (pair_list(pairs=PAIRS[1:]), total, [2.6875]),
    "no data": (as_csv(square(without_data(0, 0))), ids, ["2 15 T6"]),
    "unfamiliar value": ("id1,id2,wang\np,p,0.5\nq,q,0.5\np,q,0.25\n", total, [1.5]),
    "unfamiliar ends": ("a,b,theta\n0,1,0.25\n0,2,0\n1,2,0\n", total, [2]),
    "pairs with no header": ("1 1 0.5\n1 2 0.25\n2 2 0.5\n", total, [1.5]),
}


def follow(path, read, look, expected, capsys):
    main(["check", str(path)])
    printed = "".join(capsys.readouterr())
    options = suggested(printed)
    assert len(options) == len(expected), printed
    for (words, keywords), right in zip(options, expected, strict=True):
        status = main(["check", str(path), *words])
        after = "".join(capsys.readouterr())
        assert status == 0, after
        population, _ = heard(lambda keywords=keywords: read(path, **keywords))
        assert look(population) == right
        assert re.search(rf"(living|population) +{len(population)} ", after)
        assert re.search(rf"mean kinship +{population.kinship.mean():.6f}", after)


def read_population(path, **keywords):
    return ks.read_studbook(path, **keywords).population()


@pytest.mark.parametrize("case", STUDBOOKS)
def test_advice_on_a_studbook(save, capsys, case):
    contents, look, expected = STUDBOOKS[case]
    follow(save(contents), read_population, look, expected, capsys)


@pytest.mark.parametrize("case", MATRICES)
def test_advice_on_a_matrix(save, capsys, case):
    contents, look, expected = MATRICES[case]
    follow(save(contents), ks.read_kinship, look, expected, capsys)


def test_advice_on_a_dbase_code_page(save, capsys):
    contents = bytearray(as_dbf(sparks_records()))
    contents[29] = 0  # which names the code page
    follow(save(bytes(contents), "a.dbf"), read_population, ids, ["2 3 4 15 T6"], capsys)


def test_advice_on_a_rel_file_without_its_ids(save):
    path = save("1\n0.5\t1\n", "k.rel")
    options = {}
    for _ in range(2):  # the format, and then the scale
        with pytest.raises(ks.InputError) as refusal:
            ks.read_kinship(path, **options)
        options |= suggested(str(refusal.value))[0][1]
    assert heard(lambda: ks.read_kinship(path, **options))[0].kinship[0].tolist() == [0.5, 0.25]


def test_advice_keeps_the_entries_that_were_given(save):
    path = save(TRIO.format("Status", "Loaned", "Gone away", "alive"))
    with pytest.raises(ks.InputError) as refusal:
        ks.read_studbook(path, status_codes={"Loaned": "alive"})
    keywords = suggested(str(refusal.value))[0][1]
    assert heard(lambda: read_population(path, **keywords))[0].ids == ("p", "r")


@pytest.mark.parametrize(
    ("contents", "name", "flag"),
    [
        ("id,sire,dam,sex\np,,,M\nq,p,p,F\n", "a", "--allow-selfing"),
        ("id,sire,dam\np,Z1,Z1\n", "a", "--allow-selfing"),
        (TRIO.format("Status", "On loan", "Dead", "Alive"), "a", "alive="),
        (TRIO.format("birth", "25/01/2000", "01/25/2000", ""), "a", "--date-order"),
        ("id,sex,age\np,M,3\nq,F,4\n", "a", "sire="),
        (",p,q\np,0,0.3\nq,0.3,0\n", "a", "--scale"),
        ("0.25\n0.1\t0.2\n", "a.king", "--format"),
    ],
    ids=range(7),
)
def test_an_option_that_would_do_harm_is_not_suggested(save, capsys, contents, name, flag):
    assert main(["check", str(save(contents, name))]) == 2
    assert flag not in "".join(capsys.readouterr())


def test_no_sheet_is_suggested_for_the_table_of_animals(save):
    animals = save(as_xlsx({"A": SHEET, "B": SHEET}), "a.xlsx")
    with pytest.raises(ks.InputError, match="a file of its own"):
        ks.read_kinship(save(as_csv(square())), animals)
