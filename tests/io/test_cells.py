"""Ids, dates, numbers and codes: read rightly, or asked about."""

import numpy as np
import pytest

from kinsplit import InputError

from .samples import CLEAN, as_xlsx, living


def column(save, name, cells, as_of=None, delimiter=",", **options):
    rows = [["id", "sire", "dam", name]] + [
        [f"a{i}", "", "", f'"{cell}"'] for i, cell in enumerate(cells)
    ]
    return living(save("\n".join(delimiter.join(row) for row in rows)), as_of, **options)


def test_ids_stay_as_typed(save):
    ids = ("1", "01", "001", "1E3", "T12", "276000890759568", "-107", "Big Mama", "<b>", "1.50")
    assert living(save("id,sire,dam\n" + "".join(f"{name},,\n" for name in ids)))[0].ids == ids


def test_a_whole_column_of_ids_saved_as_decimals(save):
    assert living(save("id,sire,dam\n1.0,,\n2.0,1.0,\n"))[0].ids == ("1", "2")
    assert living(save("id,sire,dam\n1.0,,\n1.1,1.0,\n"))[0].ids == ("1.0", "1.1")


def test_a_long_number_in_a_workbook_keeps_its_digits(save):
    book = as_xlsx({"a": [["id", "sire", "dam"], ["276000890759568"], ["12", "276000890759568"]]})
    population, _ = living(save(book, "a.xlsx"))
    assert population.ids == ("276000890759568", "12")
    assert population.kinship[0, 1] == 0.25


def test_workbook_cells_with_no_value_are_named(save):
    book = as_xlsx({"a": [["id", "sire", "dam"], ["1"], ["2", "#REF!"], ["3", "=A2"]]})
    population, said = living(save(book, "a.xlsx"))
    assert population.kinship[1, 2] == 0
    assert "count as empty: B3 and B4" in said


@pytest.mark.parametrize(
    ("cell", "age"),
    [
        ("2000-03-01", 10),
        ("1-Mar-68", 42),
        ("1. März 2000", 10),
        ("1 de marzo de 2000", 10),
        ("2000年3月1日", 10),
        ("2004", 5.67),
        ("~2004", 5.67),
        ("2004.0", 5.67),
        ("2004-00-00", 5.67),
        ("Sep 2004", 5.46),
        ("2004-09", 5.46),
        ("~ from 11/Feb/2009\nto 21/Mar/2009", 1),
        ("Undetermined", np.nan),
    ],
)
def test_ages(save, cell, age):
    population, _ = column(save, "birth", [cell], "2010-03-01")
    assert population.animals["age"].iloc[0] == pytest.approx(age, abs=0.005, nan_ok=True)


def test_an_age_is_whole_on_the_birthday(save):
    population, _ = column(save, "birth", ["1995-03-23", "1994-03-24", "2008-03-23"], "2009-03-23")
    ages = population.animals["age"].tolist()
    assert (ages[0], ages[2]) == (14, 1)
    assert 14.99 < ages[1] < 15


@pytest.mark.parametrize("cell", ["2001-02-30", "9-Apr", "spring", "12"])
def test_an_unreadable_birth_date_is_named(save, cell):
    population, said = column(save, "birth", ["2001-02-03", cell])
    assert np.isnan(population.animals["age"]["a1"])
    assert f"{cell!r} (line 3)" in said


def test_an_unreadable_death_date_stops_the_run(save):
    with pytest.raises(InputError, match=r"'on loan' \(line 3\)"):
        column(save, "death", ["", "on loan"])


def test_an_unsettled_date_order_gives_no_age_and_asks(save):
    cells = ["01/12/2000", "03/03/2000"]
    population, said = column(save, "birth", cells, "2010-12-01")
    assert population.animals["age"].isna().tolist() == [True, False]
    assert "--date-order" in said
    assert (
        column(save, "birth", cells, "2010-12-01", date_order="dmy")[0].animals["age"]["a0"] == 10
    )
    assert (
        column(save, "birth", cells, "2010-01-12", date_order="mdy")[0].animals["age"]["a0"] == 10
    )
    with pytest.raises(InputError, match=r"a0.*line 2.*--date-order"):
        column(save, "birth", cells, "2000-06-01")


def test_a_short_iso_date_is_not_taken_for_day_first(save):
    assert "--date-order" in column(save, "birth", ["14-03-25"])[1]
    population, _ = column(save, "birth", ["14-03-25"], "2020-03-25", date_order="ymd")
    assert population.animals["age"]["a0"] == 6


def test_one_date_column_settles_the_order_of_another(save):
    path = save("id,sire,dam,birth,death\n1,,,01/12/2000,\n2,,,01/01/2000,01/25/2005\n")
    assert living(path, "2010-01-12")[0].animals["age"]["1"] == 10


def test_both_date_orders_in_one_column(save):
    with pytest.raises(InputError, match="25/01/2000 has the day first and 01/25/2000 the month"):
        column(save, "birth", ["25/01/2000", "01/25/2000"])


@pytest.mark.parametrize(
    ("cells", "delimiter", "numbers"),
    [
        (["1.234", "2"], ",", [1.234, 2]),
        (["1,234", "2,5"], ";", [1.234, 2.5]),
        (["1.234", "2,5"], ";", [1234, 2.5]),
        (["1,234", "2.5"], ",", [1234, 2.5]),
        (["0,125", "1 234,5"], ";", [0.125, 1234.5]),
        (["1e3", "#DIV/0!", "n/a", "€ -2"], ",", [1000, np.nan, np.nan, -2]),
    ],
)
def test_numbers(save, cells, delimiter, numbers):
    population, _ = column(save, "cost", cells, delimiter=delimiter)
    np.testing.assert_array_equal(population.animals["cost"], numbers)


@pytest.mark.parametrize(("cell", "delimiter"), [("1,234", ","), ("1.234", ";")])
def test_a_mark_that_may_part_thousands_is_asked_about(save, cell, delimiter):
    population, said = column(save, "cost", [cell], delimiter=delimiter)
    assert population.animals["cost"]["a0"] == cell
    assert "--decimal" in said
    settled, _ = column(save, "cost", [cell], delimiter=delimiter, decimal=cell[1])
    assert settled.animals["cost"]["a0"] == 1.234


def test_a_word_among_numbers_is_named(save):
    assert "'about 4' (line 5)" in column(save, "cost", ["1", "2", "3", "about 4"])[1]


def test_tags_stay_text(save):
    assert column(save, "tag", ["007", "12"])[0].animals["tag"].tolist() == ["007", "12"]


def test_ages_are_taken_from_the_file_if_it_has_no_births(save):
    assert column(save, "Age", ["3", "4,5"])[0].animals["age"].tolist() == [3, 4.5]
    population, said = column(save, "Age", ["3 moons", "4 moons"])
    assert population.animals["age"].isna().all()
    assert "years" in said


def test_numeric_sexes_with_no_parents_to_go_by_are_asked_about(save):
    with pytest.raises(InputError, match="--sex-codes"):
        column(save, "sex", ["1", "2"])
    population, _ = column(save, "sex", ["1", "2"], sex_codes={1: "F", 2: "m"})
    assert population.animals["sex"].tolist() == ["F", "M"]


def test_a_strange_sex_is_named(save):
    population, said = column(save, "sex", ["M", "F", "neuter"])
    assert population.animals["sex"].tolist() == ["M", "F", "U"]
    assert "'neuter'" in said


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("alive", ["1", "0"]),
        ("Living", ["yes", "NO"]),
        ("alive", ["x", ""]),
        ("dead", ["FALSE", "TRUE"]),
        ("dead", ["", "1"]),
        ("dead", ["", "2001-02-03"]),
        ("death", ["no", "yes"]),
        ("death", ["NA", "Undetermined"]),
        ("status", ["", "Dead"]),
        ("status", ["Alive", "Dead", "Shipped", "Fetus", "Lost to follow-up"]),
    ],
)
def test_who_is_alive(save, name, cells):
    assert column(save, name, cells)[0].ids == ("a0",)


def test_a_strange_status_is_asked_about(save):
    cells = ["Alive", "On loan"]
    with pytest.raises(InputError, match=r"'On loan' \(line 3\).*--status-codes"):
        column(save, "status", cells)
    assert len(column(save, "status", cells, status_codes={"on loan": "alive"})[0]) == 2
    assert len(column(save, "status", cells, columns={"alive": None})[0]) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("id,sire,dam\n", "no animals"),
        ("id,sire\n1,\n", "no column for dam"),
        ("id,sire,dam,father\n1,,,\n2,1,,3\n", "could both be the sire"),
        (CLEAN.replace("São Paulo", "São Paulo, Brazil"), "more cells on line 5"),
        (CLEAN.replace("São", '"São'), "line 5 opens a quotation mark"),
        (CLEAN.replace("São", '"São').replace("850", '850"'), "line 5 opens a quotation mark"),
        ("id,name,sire,dam\n1,Ann,,\n2,Bo,,Ann\n", "no parent is in 'id'"),
        ("<html><table>", "web page"),
        ("id,a,b\na,0.5,0.25\nb,0.25,0.5\n", "read_kinship"),
    ],
)
def test_refusals_name_the_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        living(save(text))


def test_a_line_cut_short_is_named(save):
    assert "fewer cells on line 7" in living(save(CLEAN[:-25]))[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"sir": "x"}}, "Did you mean 'sire'"),
        ({"columns": {"sex": "sexx"}}, "Did you mean 'sex'"),
        ({"columns": {"sex": 40}}, "no column 40"),
        ({"columns": {"sire": "dam", "dam": "dam"}}, "two roles"),
        ({"columns": ["id"]}, "dict"),
        ({"columns": {"id": 1.5}}, "a name or a number"),
        ({"columns": {"id": None}}, "a name or a number"),
        ({"encoding": "klingon"}, "encoding"),
        ({"encoding": "ascii"}, "line 2 is not ascii"),
        ({"date_order": "day"}, "dmy"),
        ({"delimiter": ",,"}, "one character"),
        ({"sex_codes": {"U": "X"}}, "sex_codes"),
        ({"sheet": "Birds"}, "not a workbook"),
    ],
)
def test_bad_options(save, options, message):
    with pytest.raises(InputError, match=message):
        living(save(CLEAN), **options)
