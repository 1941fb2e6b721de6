import sys

import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.api import methods


@pytest.mark.slow
def test_the_table_is_that_of_the_library(kinsplit, folder):
    command = "compare book.csv -d 2-4 --methods metamk,lia,exact"
    result = kinsplit(f"{command} -o runs.csv")
    population = ks.read_studbook("book.csv").population()
    expected = ks.compare(population, range(2, 5), methods=["metamk", "lia", "exact"])
    assert all(f"{value:.10f}" in result.out for value in expected.objective)
    for table in (pd.read_csv("runs.csv"), pd.DataFrame(kinsplit(f"{command} --json").json)):
        assert list(table.columns) == list(expected.columns)
        assert table.objective.tolist() == pytest.approx(expected.objective.tolist(), rel=1e-14)
    assert (folder / "runs-plots.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "written"),
    [("-o a.svg", {"a.svg", "a-table.csv"}), ("-o a.svg -o b.csv", {"a.svg", "b.csv"})],
)
@pytest.mark.slow
def test_an_output_brings_both_table_and_plots(kinsplit, folder, flags, written):
    assert kinsplit(f"compare book.csv -d 2,3 --methods lia {flags}").status == 0
    assert {path.name for path in folder.iterdir()} == {"book.csv", *written}


@pytest.mark.parametrize(
    ("sizes", "expected"), [("3", [3]), ("2,5-6,2", [2, 5, 6]), ("1-8:3 -d 9", [1, 4, 7, 9])]
)
def test_sizes(kinsplit, sizes, expected):
    rows = kinsplit(f"compare book.csv -d {sizes} --methods lia --json").json
    assert [row["d"] for row in rows] == expected


@pytest.mark.slow
def test_seeds_and_weights_as_a_workbook_with_chosen_plots(kinsplit, folder):
    flags = "--seeds 3-4 --source-weights 0,50 --plots weights,progress -o a.xlsx -o a.svg"
    result = kinsplit(f"compare book.csv -d 3 --methods exact {flags}")
    table, population = (
        pd.read_excel("a.xlsx", engine="openpyxl"),
        ks.read_studbook("book.csv").population(),
    )
    assert (table.source_weight.tolist(), table.seed.tolist()) == ([0, 0, 50, 50], [3, 4, 3, 4])
    plans = [ks.solve(population, 3, source_weight=weight) for weight in table.source_weight]
    assert table.objective.tolist() == pytest.approx([plan.objective for plan in plans])
    assert "source weight" in result.out
    picture = (folder / "a.svg").read_text("utf-8")
    assert "What does the source pay?" in picture
    assert "bound against time" in picture


def test_a_drawn_seed_is_told(kinsplit):
    result = kinsplit("compare book.csv -d 3 --methods lia --seed none --json")
    assert result.err == f"Drew the seed {result.json[0]['seed']}.\n"


def test_a_single_site_takes_each_size(kinsplit, rules):
    rules('[[sites]]\nname = "Wild"\nsize = 1\nresidents = [9, 10]')
    rows = kinsplit("compare book.csv -d 2,3 --methods exact --rules rules.toml --json").json
    population = ks.read_studbook("book.csv").population()
    plans = [ks.solve(population, ks.Site("Wild", d, residents=[9, 10])) for d in (2, 3)]
    assert [row["objective"] for row in rows] == pytest.approx([p.objective for p in plans])


def test_rows_are_on_disk_as_they_come_and_ctrl_c_keeps_them(kinsplit, folder, monkeypatch):
    on_disk = []

    def solve(K, d):
        on_disk.append(len(pd.read_csv("runs.csv")))
        if len(on_disk) == 3:
            raise KeyboardInterrupt
        return ks.solve_lia(K, d)

    monkeypatch.setitem(methods.METHODS, "exact", solve)
    result = kinsplit("compare book.csv -d 2-6 --methods metamk,exact -o runs.csv")
    assert on_disk == [1, 3, 5]
    assert result.status == 130
    assert "after 5 of 10 runs" in result.err
    assert len(result.out.splitlines()) == 1 + 5 == 1 + len(pd.read_csv("runs.csv"))
    assert (folder / "runs-plots.png").exists()


def test_failed_runs_are_explained_below_the_table(kinsplit):
    result = kinsplit("compare book.csv -d 2,3 --methods metamk,lia --males 3")
    assert (result.status, result.err) == (0, "warning: 3 of 4 runs gave no plan.\n")
    assert "metamk, d = 2 and 3: MetaMK picks" in result.out
    assert "lia, d = 2: " in result.out
    assert kinsplit("compare book.csv -d 1,2 --methods lia --males 3").status == 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Say how many"),
        ("-d 5-3", "runs backwards"),
        ("-d 2-5:0", "expected sizes"),
        ("-d 2-99999999999", "from 1 to 9"),
        ("-d 2 --methods lia,tabuu", "Did you mean 'tabu'"),
        ("-d 2 --methods metamk --males 1 -o runs.csv", "cannot honour"),
        ("-d 2 --seeds 0-3 --seed 1", "not both"),
        ("-d 2 --seeds some", "expected seeds"),
        ("-d 2 --source-weights 1,-2", "at least 0"),
        ("-d 2 --plots target", "needs a file"),
        ("-d 2 --plots profil -o a.png", "Did you mean 'profile'"),
        ("-d 2 --plots weights -o a.png", "several --source-weights"),
        ("-d 2 -o book.csv", "overwrite the input"),
        ("-d 2 --scheduler ''", "needs an address"),
    ],
)
def test_bad_input_exits_with_2(kinsplit, folder, flags, message):
    result = kinsplit(f"compare book.csv {flags}")
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert [path.name for path in folder.iterdir()] == ["book.csv"]


def test_a_scheduler_without_dask_says_what_to_install(kinsplit, monkeypatch):
    monkeypatch.setitem(sys.modules, "kinsplit.analysis.parallel.dask_cluster", None)
    result = kinsplit("compare book.csv -d 2 --scheduler unused")
    assert result.status == 2
    assert "dask[distributed]" in result.err
