"""One studbook, saved in every way that people save it, always means the same."""

import csv
import datetime
import gzip
import io
import unicodedata

import pandas as pd
import pytest

from kinsplit import InputError

from .samples import (
    CLEAN,
    DAY,
    HEADER,
    ROWS,
    as_csv,
    as_dbf,
    as_ods,
    as_pmx,
    as_xls,
    as_xlsx,
    assert_is_sample,
    living,
    sparks_records,
)

TABLE = [HEADER, *ROWS]
NUMBERED = [[number, *row] for number, row in enumerate(ROWS, 3)]
OTHER_NAMES = "Studbook #,FATHER,Mother,Gender,Hatch Date (ISO),DEATHDATE,Institution,cost"


def changed(places, change):
    """The table with `change` applied to the filled cells of some columns."""
    rows = [
        [change(cell) if cell and j in places else cell for j, cell in enumerate(row)]
        for row in ROWS
    ]
    return [HEADER, *rows]


def with_dates(spell):
    return as_csv(changed((4, 5), lambda cell: spell(datetime.date.fromisoformat(cell))))


def with_sexes(male, female, unknown):
    return as_csv(changed([3], {"M": male, "F": female, "U": unknown}.get))


def continental(cell):
    return f"{float(cell):,.2f}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "excel's unicode text": as_csv(TABLE, "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "one cp1252 letter": CLEAN.encode().replace("ã".encode(), b"\xe3"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "semicolons": as_csv(TABLE, ";"),
    "bars": as_csv(TABLE, "|"),
    "spaces, from R": as_csv([HEADER, *NUMBERED], " ", quoting=csv.QUOTE_ALL).replace('""', "NA"),
    "excel's hint": "sep=;\n" + as_csv(TABLE, ";"),
    "decimal commas": as_csv(changed([7], lambda cell: cell.replace(".", ",")), ";"),
    "thousands points": as_csv(changed([7], continental), ";"),
    "thousands commas": as_csv(changed([7], lambda cell: f"${float(cell):,.2f}")),
    "units": as_csv(changed([7], lambda cell: f"{cell} EUR")),
    "titles": "Test bird, id, 2010\nKeeper: a zoo; sire and dam checked\n\n" + CLEAN,
    "title over semicolons": "Birds, by id, sex, age\n" + as_csv(TABLE, ";"),
    "row of units": as_csv([HEADER, ["", "", "", "", "(y-m-d)", "(y-m-d)", "", "(EUR)"], *ROWS]),
    "totals": CLEAN + "Total,,,,,,,18631.5\n",
    "footnote": CLEAN + "Source: the keeper\n",
    "repeated header": as_csv([*TABLE[:4], ["Stud id", *HEADER[1:]], *TABLE[4:]]),
    "empty rows": CLEAN.replace("\n3,", "\n\n , ,\n3,") + ",,,,,,,\n\n",
    "empty last column": CLEAN.replace("\n", ",\n"),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "ids as formulas": as_csv(changed([0], lambda cell: f'="{cell}"')),
    "parents as floats": as_csv(changed([1, 2], lambda cell: f"{cell}.0")),
    "reversed": as_csv([row[::-1] for row in [HEADER, *ROWS[::-1]]]),
    "other names": as_csv([OTHER_NAMES.split(","), *ROWS]),
    "row numbers called ID": as_csv([["ID", "Animal", *HEADER[1:]], *NUMBERED]),
    "ids with no heading": CLEAN.removeprefix("id"),
    "sex in words": with_sexes("MALE", "female", "Undeter mined"),
    "sex as in SPARKS": with_sexes("1", "0", "5"),
    "sex as in PLINK": with_sexes("1", "2", "0"),
    "sex the other way round": with_sexes("2", "1", "NA"),
    "sex in Spanish": with_sexes("M", "H", "?"),
    "serial dates": with_dates(lambda day: str((day - datetime.date(1899, 12, 30)).days)),
    **{
        f"dates like {pattern}": with_dates(lambda day, pattern=pattern: day.strftime(pattern))
        for pattern in [
            "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%B %d, %Y",
            "%d/%b/%Y +/- 6 month", "~%Y-%m-%d", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM",
            "%a %d %b %Y", "%d%b%Y",
        ]
    },
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(save, form):
    assert_is_sample(living(save(FORMS[form]), DAY)[0])


def test_a_clean_file_gets_no_notice(save):
    assert living(save(CLEAN), DAY)[1] == ""


@pytest.mark.parametrize(
    ("form", "notice"),
    [
        ("cp1252", "--encoding"),
        ("totals", "line 8"),
        ("footnote", "Source"),
        ("serial dates", "Excel"),
        ("ids with no heading", "column 1"),
    ],
)
def test_guesses_are_not_silent(save, form, notice):
    assert notice in living(save(FORMS[form]), DAY)[1]


@pytest.mark.parametrize(
    ("write", "name"), [(as_xlsx, "a.xlsx"), (as_xls, "a.xls"), (as_ods, "a.ods")]
)
def test_workbooks(save, write, name):
    sheets = {
        "Notes": [["Read me"]],
        "Birds": [["Test bird"], [""], *([["", *row] for row in TABLE])],
    }
    assert_is_sample(living(save(write(sheets), name), DAY)[0])


def test_two_studbooks_in_a_workbook_need_a_choice(save):
    path = save(as_xlsx({"2009": TABLE[:3], "2010": TABLE}), "a.xlsx")
    with pytest.raises(InputError, match=r"'2009' and '2010'.*--sheet"):
        living(path)
    assert_is_sample(living(path, DAY, sheet="2010")[0])
    assert len(living(path, sheet=1)[0]) == 1
    with pytest.raises(InputError, match="Did you mean '2010'"):
        living(path, sheet="20100")


def test_a_parent_merged_across_a_litter_holds_for_all_of_it(save):
    book = as_xlsx({"Birds": TABLE}, lambda book: book["Birds"].merge_cells("B4:B5"))
    assert_is_sample(living(save(book, "a.xlsx"), DAY)[0])


def test_sparks(save):
    gone = sparks_records()[2] | {"STUD_ID": "99"}
    population, said = living(save(as_dbf([*sparks_records(), gone], [6]), "EXCHANGE.DBF"), DAY)
    assert_is_sample(population, cost="COST")
    assert "1 record marked as deleted" in said


def test_pmx(save):
    text = as_pmx(sparks_records()).replace("\n4;", "\n*MOVE: Köln; 19990101\n4;")
    assert_is_sample(living(save(text, "birds.ped"), DAY)[0])


@pytest.mark.parametrize(("name", "genotypes"), [("a.fam", ""), ("a.ped", " A A C T")])
def test_plink_pedigree(save, name, genotypes):
    lines = ["f 1 0 0 1 -9", "f\t2 0 0 2 -9", "f 3 1 2 0 -9"]
    population, _ = living(save("".join(line + genotypes + "\n" for line in lines), name))
    assert population.kinship[2].tolist() == [0.25, 0.25, 0.5]
    assert population.animals["sex"].tolist() == ["M", "F", "U"]


def test_plink_ids_that_recur_in_families_are_different_animals(save):
    population, said = living(save("a 1 0 0 1 0\na 2 1 0 1 0\nb 1 0 0 1 0\nb 2 1 0 2 0\n", "a.fam"))
    assert population.ids == ("a_1", "a_2", "b_1", "b_2")
    assert population.kinship[1].tolist() == [0.25, 0.5, 0, 0]
    assert "FAMILY_ID" in said


@pytest.mark.parametrize(
    "prepare",
    [
        lambda frame: frame,
        lambda frame: frame.set_index("id"),
        lambda frame: frame.set_index("id").rename_axis(None),
        lambda frame: frame.set_index("id", drop=False),
        lambda frame: frame.sample(frac=1, random_state=1),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype({"sex": "category", "birth_date": "datetime64[s]"}),
    ],
)
def test_data_frames(prepare):
    frame = prepare(pd.read_csv(io.StringIO(CLEAN)))
    before = frame.copy()
    assert_is_sample(living(frame, DAY)[0])
    pd.testing.assert_frame_equal(frame, before)


def test_columns_by_name_or_number(save):
    names = ["Ring", "Vater", "Mutter", "G", "Schlupf", "Tod", "Ort", "cost"]
    roles = ["id", "sire", "dam", "sex", "birth", "death", "location"]
    path = save(as_csv([names, *ROWS], ";"))
    with pytest.raises(InputError, match=r"'Vater'.*--columns"):
        living(path)
    assert_is_sample(living(path, DAY, columns=dict(zip(roles, names, strict=False)))[0])
    numbers = {role: number for number, role in enumerate(roles, 1)}
    assert_is_sample(living(save(as_csv(ROWS)), DAY, columns=numbers)[0], cost="column 8")
    assert_is_sample(living(save(as_csv([names, *ROWS])), DAY, columns=numbers)[0])


@pytest.mark.parametrize(
    ("place", "encoding"), [("Москва, зоопарк", "cp1251"), ("東京都の動物園", "cp932")]
)
def test_other_scripts_are_detected(save, place, encoding):
    text = as_csv([["id", "sire", "dam", "location"], ["1", "", "", place]])
    assert living(save(text.encode(encoding)))[0].animals["location"].tolist() == [place]


def test_a_code_page_can_be_named(save):
    path = save("id,sire,dam\nŁódź,,\n".encode("cp1250"))
    assert "--encoding" in living(path)[1]
    assert living(path, encoding="cp1250")[0].ids == ("Łódź",)
