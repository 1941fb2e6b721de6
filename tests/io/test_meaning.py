"""Who is alive, what a missing parent means, and which faults stop a run."""

import datetime
import hashlib
import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest

from kinsplit import InputError, read_studbook
from kinsplit.api.population import population_data

from .samples import CLEAN, as_csv, as_dbf, as_pmx, heard, living, plain_kinship, sparks_records


@pytest.fixture
def book(save):
    """Read rows, parted by spaces, under a header."""

    def read(rows, header="id,sire,dam", **options):
        return living(save("\n".join([header, *rows.split(" ")])), **options)

    return read


@pytest.mark.parametrize(
    ("day", "ids"),
    [
        (None, "2 3 4 15 T6"),
        ("1995-05-22", "1 2"),
        (datetime.date(1995, 5, 23), "1 2 3"),
        (pd.Timestamp("2005-06-19 10:00"), "1 2 3 4 15 T6"),
        (np.datetime64("2005-06-20"), "2 3 4 15 T6"),
    ],
)
def test_living_on_a_date(save, day, ids):
    assert living(save(CLEAN), day)[0].ids == tuple(ids.split())


@pytest.mark.parametrize("day", ["03/04/2005", 2005, "2005-13-01", "1980-01-01"])
def test_a_day_that_is_unclear_or_has_no_animals(save, day):
    with pytest.raises(InputError, match=str(day)):
        living(save(CLEAN), day)


def test_what_a_date_cannot_settle_is_said(book):
    rows = "1,,,,,1 2,,,2000,,0 3,,,2000,2005,0 4,,,2006,,1"
    population, said = book(rows, "id,sire,dam,birth,death,alive", as_of="2005-06-01")
    assert population.ids == ("1", "3")
    assert "(1): taken as born" in said
    assert "(2): left out" in said
    assert "(3): taken as alive" in said


@pytest.mark.parametrize(("write", "name"), [(as_dbf, "a.dbf"), (as_pmx, "a.ped")])
def test_animals_that_are_not_selected_are_left_out(save, write, name):
    records = sparks_records()
    records[2]["SELECTED"] = "F"
    population, said = living(save(write(records), name))
    assert "3" not in population.ids
    assert "(3): left out as not selected" in said


def test_departed_animals(save):
    records = sparks_records()
    records[2] |= {"DEAD": "T", "DATEOUT": "20080101"}
    path = save(as_dbf(records), "a.dbf")
    assert "3" not in living(path)[0].ids
    assert "3" in living(path, "2007-12-31")[0].ids
    assert "3" not in living(path, "2008-01-01")[0].ids
    assert living(path, include_departed=True)[0].ids == ("2", "3", "4", "15", "T6")


def test_event_rows_give_births_and_deaths(book):
    rows = "1,,,Birth,2000-01-01 ,,,Move,2001-01-01 2,,,Hatch,2002-01-01 ,,,Death,2004-01-01"
    header = "id,sire,dam,event,date"
    assert book(rows, header, as_of="2003-01-01")[0].animals["age"].to_dict() == {"1": 3, "2": 1}
    assert book(rows, header)[0].ids == ("1",)


def test_excluded_animals_remain_ancestors(save):
    whole, _ = living(save(CLEAN))
    rest, _ = living(save(CLEAN), exclude=[3, "2"])
    assert rest.ids == ("4", "15", "T6")
    np.testing.assert_array_equal(rest.kinship, whole.kinship[2:, 2:])
    assert "15" not in living(save(CLEAN), exclude="15")[0].ids
    with pytest.raises(InputError, match="Did you mean 'T6'"):
        living(save(CLEAN), exclude=["t6"])


@pytest.mark.parametrize(
    ("marker", "known"),
    [(marker, 0.5) for marker in ["", "NA", "0", "0.0", "-", ".", "NONE", "UNK", "unknown", "UND"]]
    + [("WILD", 1), ("wild", 1)],
)
def test_each_missing_parent_is_another_animal(book, marker, known):
    population, _ = book(f"1,, 2,, 3,{marker},1 4,{marker},2")
    assert population.kinship[2, 3] == 0
    assert population.animals["known_ancestry"]["3"] == known


def test_known_ancestry(book):
    population, said = book("1,, 2,UNK,UNK 3,WILD, 4,1,2 5,4,norow 6,UNK1,WILD1 7,UND,")
    assert population.animals["known_ancestry"].tolist() == [1, 0, 0.5, 0.5, 0.75, 0.5, 0]
    assert "only 46.4%" in said
    assert "norow" not in population.ids


def test_a_marker_that_is_an_id_is_that_animal(book):
    population, said = book("0,, 1,0, 2,0,")
    assert population.kinship[1, 2] == 0.125
    assert "usually means no parent" in said


@pytest.mark.parametrize(
    ("first", "second", "kinship"),
    [("WILD1", "wild1", 0.125), ("UNK1", "UNK1", 0.125), ("WLD1", "WLD2", 0)],
)
def test_numbered_markers_are_shared(book, first, second, kinship):
    assert book(f"1,{first}, 2,{second},")[0].kinship[0, 1] == kinship


@pytest.mark.parametrize(
    ("cell", "chances"),
    [
        ("MULT(a;b)", {"a": 0.5, "b": 0.5}),
        ("mult: a b c", {"a": 1 / 3, "b": 1 / 3, "c": 1 / 3}),
        ("MULT(a=0.33, b=0.33, c=0.33)", {"a": 1 / 3, "b": 1 / 3, "c": 1 / 3}),
        ("MULT(a = 0,7; b = 0,3)", {"a": 0.7, "b": 0.3}),
        ("MULT(a=60%; b; c)", {"a": 0.6, "b": 0.2, "c": 0.2}),
        ("MULT(a=0.5; b=0.25)", {"a": 0.5, "b": 0.25, None: 0.25}),
        ("MULT(a=0; b=1)", {"b": 1}),
        ("MULT", {None: 1}),
    ],
)
def test_candidate_parents_give_the_mean_over_every_outcome(save, cell, chances):
    fixed = {
        "a": (None, None),
        "m": (None, None),
        "b": ("a", "m"),
        "c": (None, None),
        "z": ("x", "y"),
    }
    rows = [
        [name, *parents] for name, parents in (fixed | {"x": (cell, "m"), "y": (cell, "m")}).items()
    ]
    population, _ = living(save(as_csv([["id", "sire", "dam"], *rows])))
    expected = sum(
        chances[first]
        * chances[second]
        * plain_kinship(fixed | {"x": (first, "m"), "y": (second, "m")}, population.ids)
        for first, second in itertools.product(chances, repeat=2)
    )
    np.testing.assert_allclose(population.kinship, expected, atol=1e-12)
    assert population.animals["known_ancestry"]["x"] == pytest.approx(1 - chances.get(None, 0) / 2)


def test_pmx_candidates(save):
    founders = "".join(f"{name};WILD;WILD;1;T;F;20000101;;Zoo;;\n" for name in "ab")
    text = founders + "x;MULT;WILD;0;T;F;20050101;;Zoo;;\n*SIRE: a; 0.75\n*SIRE: b; 0.25\n"
    assert living(save(text, "a.ped"))[0].kinship[2].tolist() == [0.1875, 0.0625, 0.5]


HARMFUL = {
    "loop": ("1,2,,0 2,3,,0 3,1,,0", r"loop.*1 \(line 2\), 2 \(line 3\), 3 \(line 4\)"),
    "own parent": ("1,,1,0", r"own parent: 1 \(line 2\)"),
    "own candidate": ("1,MULT(1;2),,0", r"own parent: 1 \(line 2\)"),
    "selfing": ("1,2,2,0 2,,,0", r"1 \(line 2\) has 2 as both.*--allow-selfing"),
    "duplicates": ("1,2,,0 1,3,,0", "sire of 1 is '2' on line 2 but '3' on line 3"),
    "wild or not": ("1,WILD,,0 1,3,,0", "sire of 1 is 'WILD' on line 2 but '3' on line 3"),
    "probabilities": ("1,MULT(2=0.9;3=0.9),,0", r"probabilities.*1 \(line 2\)"),
}


@pytest.mark.parametrize("fault", HARMFUL)
def test_a_fault_stops_the_run_only_if_it_reaches_the_living(book, fault):
    rows, message = HARMFUL[fault]
    rows += " heir,1,,1 other,,,1"
    with pytest.raises(InputError, match=message):
        book(rows, "id,sire,dam,alive")
    population, said = book(rows, "id,sire,dam,alive", exclude=["heir"])
    assert population.ids == ("other",)
    assert pd.Series([said]).str.contains(message).all()


def test_all_stopping_faults_are_named_at_once(book):
    with pytest.raises(InputError, match=r"(?s)3 faults.*loop.*own parent.*same sire and dam"):
        book("1,2, 2,1, 3,3, 4,5,5")


def test_selfing_can_be_allowed(book):
    assert book("1,, 2,1,1", allow_selfing=True)[0].inbreeding["2"] == 0.5


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,,,F,, 2,1,,M,,", "female sire: 1 (line 2) is female, but is the sire of 2 (line 3)"),
        ("1,,,M,, 2,,1,M,,", "male dam: 1 (line 2) is male, but is the dam of 2 (line 3)"),
        (
            "1,,,,, 2,1,,,, 3,,1,,,",
            "1 (line 2) is the sire of 2 (line 3) and the dam of 3 (line 4)",
        ),
        ("1,,,,2001, 2,1,,,2000,", "1 (line 2), born 2001, is the sire of 2 (line 3), born 2000"),
        ("1,,,,2001,2000 2,,,,,", "death before birth: 1 (line 2)"),
        ("1,,,,2999,", "date in the future: 1 (line 2)"),
        (
            "T7,,,,, 2,t007,,,,",
            "t007, the sire of 2 (line 3), has no row and counts as a founder; is it T7",
        ),
        ("7,,,,, 8,,,,, 2,7/8,,,,", "write MULT(7; 8)"),
        ("1,,,,, ,1,,F,,", "passed over line 3, where an animal has no id"),
        ("2.76E+14,,,,,", "rounded id"),
        ("1,,,M,, 1,,,F,,", "the sex of 1 is 'M' on line 2 but 'F' on line 3"),
        ("1,,,,2000, 1,,,,2001,", "the birth date of 1 is '2000' on line 2 but '2001' on line 3"),
    ],
)
def test_faults_that_leave_kinship_alone_are_warnings(book, rows, message):
    assert message in book(rows, "id,sire,dam,sex,birth,death")[1]


def test_a_parent_born_in_the_same_year_is_no_fault(book):
    assert book("1,,,2000, 2,1,WILD,2000,", "id,sire,dam,birth,death")[1] == ""


def test_repeats_that_agree_or_fill_a_gap_merge(book):
    rows = "1,,,,,, 2,UNK,WILD,,2000,,7 2,1.0,wild,F,2000-03-01,, 2,1,,f,,,7.0"
    population, said = book(rows, "id,sire,dam,sex,birth,death,cost", as_of="2010-03-01")
    assert population.kinship[0, 1] == 0.25
    assert population.animals.loc["2", ["sex", "age", "cost"]].tolist() == ["F", 10, 7]
    assert "merged 2 repeats of 2 (lines 4 and 5)" in said
    assert "conflicting" not in said


def test_repeats_that_disagree_on_being_alive_stop_the_run(book):
    with pytest.raises(InputError, match="status of 1 is 'alive' on line 2 but 'dead' on line 3"):
        book("1,,,1 1,,,0 2,,,1", "id,sire,dam,alive")


def test_a_population_remembers_how_it_was_read(save):
    book = pickle.loads(pickle.dumps(read_studbook(save(CLEAN), columns={"id": 1})))
    origin = population_data(heard(lambda: book.population("2010-01-01", [3]))[0]).origin
    assert json.loads(json.dumps(origin.options)) == {"columns": {"id": 1}, "exclude": ["3"]}
    assert (origin.name, origin.as_of) == ("book.csv", datetime.date(2010, 1, 1))
    assert origin.sha256 == hashlib.sha256(CLEAN.encode()).hexdigest()
