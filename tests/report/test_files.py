import csv
import os

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit import read_kinship, read_studbook
from kinsplit.report.files import check_output, whole_file
from kinsplit.report.tables import csv_cell, write_csv

STUDBOOK = "id,sire,dam,sex,alive\n1,,,M,1\n2,,,F,1\n3,1,2,F,1\n"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("plan.txt", "must end in .csv"),
        ("plan", "must end in .csv"),
        ("nowhere/plan.csv", "there is no folder"),
        ("folder.csv", "it is a folder"),
        ("in.csv/plan.csv", "Cannot write"),
        ("x" * 300 + ".csv", "Cannot write"),
        ("a\0b.csv", "cannot hold that character"),
        ("loop.csv", "Cannot write"),
        ("in.csv", "overwrite the input"),
        ("folder.csv/../in.csv", "overwrite the input"),
        ("soft.csv", "overwrite the input"),
        ("hard.csv", "overwrite the input"),
    ],
)
def test_a_path_that_must_not_be_written_is_refused(tmp_path, name, cause):
    source = tmp_path / "in.csv"
    source.write_text(STUDBOOK)
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    (tmp_path / "loop.csv").symlink_to(tmp_path / "loop.csv")
    with pytest.raises(ks.InputError, match=cause):
        check_output(tmp_path / name, [tmp_path / "absent.csv", source], [".csv"])


def test_checking_a_path_leaves_nothing_behind(tmp_path):
    assert check_output(str(tmp_path / "PLAN.CSV"), [], [".csv"]) == tmp_path / "PLAN.CSV"
    assert not list(tmp_path.iterdir())


def test_a_read_only_file_is_not_replaced(tmp_path):
    path = tmp_path / "plan.csv"
    path.touch(0o444)
    if os.access(path, os.W_OK):
        pytest.skip("this user may write read-only files")
    with pytest.raises(ks.InputError, match="read-only"):
        check_output(path, [], [".csv"])


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), ks.InputError)],
)
def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, failure, raised):
    path = tmp_path / "plan.csv"
    path.write_text("old")

    def write():
        with whole_file(path) as stream:
            stream.write(b"half")
            raise failure

    with pytest.raises(raised):
        write()
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_replacing_a_file_keeps_its_links_and_permissions(tmp_path):
    path, link = tmp_path / "plan.csv", tmp_path / "latest.csv"
    path.touch(0o600)
    mode = path.stat().st_mode
    link.symlink_to(path)
    with whole_file(link) as stream:
        stream.write(b"new")
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode) == ("new", mode)


def test_a_plan_is_not_saved_over_what_it_was_read_from(tmp_path, monkeypatch):
    (tmp_path / "book.csv").write_text(STUDBOOK)
    (tmp_path / "K.csv").write_text("id,1,2,3\n1,0.5,0,0.25\n2,0,0.5,0.25\n3,0.25,0.25,0.5\n")
    monkeypatch.chdir(tmp_path)
    from_pedigree = ks.evaluate(read_studbook("book.csv").population(), [1])
    from_matrix = ks.evaluate(read_kinship("K.csv", animals="book.csv"), [1])
    monkeypatch.chdir(tmp_path.parent)
    for plan, name in [(from_pedigree, "book"), (from_matrix, "K"), (from_matrix, "book")]:
        with pytest.raises(ks.InputError, match="overwrite the input"):
            plan.save(tmp_path / f"{name}.csv")
    assert (tmp_path / "book.csv").read_text() == STUDBOOK


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        *((text, text) for text in ["-107", "007", "+5", "-1.5e-07", "A-1", "a=b", "<b>", ""]),
        *((text, "'" + text) for text in ["=1+1", "-1+1", "+A1", "@SUM(1)", " =1", '"=1', "-"]),
        ("a;=1+1", "a;'=1+1"),
        ("-1\n=1+1", "'-1\n'=1+1"),
        (np.float64(-0.1), "-0.1"),
        *((missing, "") for missing in [None, np.nan, pd.NA, pd.NaT]),
        (pd.Timestamp("2020-01-02"), "2020-01-02"),
    ],
)
def test_a_csv_cell_cannot_start_a_formula(value, cell):
    assert csv_cell(value) == cell


def test_a_csv_file_has_a_byte_order_mark_only_where_excel_needs_one(tmp_path):
    path = tmp_path / "table.csv"
    write_csv(pd.DataFrame({"id": ["a,b"], "n": [1], "x": [0.5]}), path)
    assert path.read_bytes() == b'id,n,x\r\n"a,b",1,0.5\r\n'
    write_csv(pd.DataFrame({"id": ["Zoë"]}), path)
    assert path.read_bytes() == "\ufeffid\r\nZoë\r\n".encode()


def test_a_plan_as_csv_lists_who_goes_where(awkward_plan, tmp_path):
    awkward_plan.save(tmp_path / "plan.csv")
    with open(tmp_path / "plan.csv", encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["id"] for row in rows[:6]] == ["<b>", "'=1+1", "[red]", "$x$", "007", "-107"]
    assert [row["site"] for row in rows] == ["<u>Site"] * 5 + ["'=Two"] * 5
    assert rows[0]["'=note"].startswith("'=cmd")
    assert float(rows[0]["mean_kinship"]) == pytest.approx(0.1 + 0.4 / 13)
