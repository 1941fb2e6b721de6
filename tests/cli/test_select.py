import itertools
import json

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.api import methods

BOOK = "book.csv --as-of 2010-04-01"


@pytest.fixture
def population():
    return ks.read_studbook("book.csv").population("2010-04-01")


def best(population, d, keeps=lambda group: True):
    """The least objective among the groups that `keeps` accepts, by enumeration."""
    K = pd.DataFrame(population.kinship, population.ids, population.ids)
    values = []
    for ids in map(list, itertools.combinations(population.ids, d)):
        if keeps(population.animals.loc[ids]):
            rest = K.drop(index=ids, columns=ids)
            values.append(K.loc[ids, ids].to_numpy().mean() + rest.to_numpy().mean())
    return min(values)


def test_the_default_is_a_proved_plan(kinsplit, population):
    plan = kinsplit(f"select {BOOK} -d 3 --json").json
    assert (plan["method"], plan["status"]) == ("exact", "optimal")
    assert plan["objective"] == pytest.approx(best(population, 3))


def test_the_text_says_who_moves_and_how_good_that_is(kinsplit):
    plan, result = (kinsplit(f"select {BOOK} -d 3{flag}") for flag in (" --json", ""))
    assert (result.status, result.err) == (0, "")
    first_words = [line.split()[0] for line in result.out.splitlines() if line]
    assert set(plan.json["ids"]) <= set(first_words)
    for name in ("mk_source", "mk_transfer"):
        assert f"{plan.json[name]:.6f}" in result.out
        assert f"{1 - plan.json[name]:.2%}" in result.out
    assert "No better group exists" in result.out


@pytest.mark.parametrize("method", methods.METHODS)
def test_every_method_runs(kinsplit, population, method):
    plan = kinsplit(f"select {BOOK} -d 2 --method {method} --json").json
    assert plan["method"] == method
    assert plan["objective"] == pytest.approx(ks.evaluate(population, plan["ids"]).objective)


def test_the_papers_five_condors(kinsplit, data):
    plan = kinsplit(f"select '{data}/condor150.csv' -d 5 --method lia --json").json
    assert sorted(plan["ids"]) == ["27", "31", "32", "36", "45"]


@pytest.mark.parametrize(
    ("flags", "keeps"),
    [
        ("-d 4 --males 4", lambda group: (group.sex == "M").all()),
        ("-d 4 --females 3-", lambda group: (group.sex == "F").sum() >= 3),
        ("-d 4 --males 0-1", lambda group: (group.sex == "M").sum() <= 1),
        ("--males 3 --females 1", lambda group: (group.sex == "M").sum() == 3),
        ("-d 4 --age 0-9.5", lambda group: (group.age <= 9.5).all()),
        ("-d 4 --age 7.5:", lambda group: (group.age >= 7.5).all()),
        ("-d 4 --move 5,11 --move 6", lambda group: {"5", "6", "11"} <= set(group.index)),
        ("-d 4 --stay 2,3,4,Zoë", lambda group: not {"2", "3", "4", "Zoë"} & set(group.index)),
        (
            "-d 4 --rules rules.toml --move 11",
            lambda group: group.cost.sum() <= 2100 and "11" in group.index,
        ),
    ],
)
@pytest.mark.slow
def test_flags_are_rules(kinsplit, population, rules, flags, keeps):
    rules('[[rules]]\ntotal = "cost"\nat_most = 2100')
    plan = kinsplit(f"select {BOOK} {flags} --json").json
    assert keeps(population.animals.loc[plan["ids"]])
    assert plan["objective"] == pytest.approx(best(population, 4, keeps))


def test_sites_and_weights_come_from_the_file(kinsplit, population, rules):
    site = '[[sites]]\nname = "Wild"\nsize = 2\nresidents = { location = "Wild" }\nweight = 3\n'
    rules(f'weighting = "sex"\nsource_weight = 2\n{site}')
    for flags, size, weighting in (("", 2, "sex"), ("-d 3 --weighting equal", 3, "equal")):
        there = ks.Site("Wild", size, residents=[9, 10], weight=3)
        expected = ks.solve(population, there, weighting=weighting, source_weight=2)
        plan = kinsplit(f"select {BOOK} --rules rules.toml {flags} --json").json
        assert plan["objective"] == pytest.approx(expected.objective)

    rules(f'{site}[[sites]]\nname = "New"\nsize = 3')
    plan = kinsplit(f"select {BOOK} --rules rules.toml --method lia --json").json
    assert {name: len(site["ids"]) for name, site in plan["sites"].items()} == {"Wild": 2, "New": 3}
    assert "take 5 animals" in kinsplit(f"select {BOOK} --rules rules.toml -d 4").err


def test_search_options_reach_the_solver(kinsplit):
    lia = kinsplit(f"select {BOOK} -d 3 --method lia --restarts 7 --seed 4 --threads 1 --json")
    assert lia.json["settings"] == {"restarts": 7, "seed": 4}
    exact = kinsplit(f"select {BOOK} -d 3 --time-limit none --restarts 7 --json")
    assert exact.json["settings"]["time_limit"] is None
    assert exact.err == "warning: --restarts has no effect on exact.\n"


def test_a_matrix_serves_as_well_as_a_pedigree(kinsplit, population):
    np.save("K.npy", population.kinship)
    assert kinsplit("select K.npy -d 3 --json").json["objective"] == pytest.approx(
        best(population, 3)
    )


def test_each_output_is_saved(kinsplit, folder):
    result = kinsplit(f"select {BOOK} -d 3 --json -o p.json -o p.csv -o p.html -o p.xlsx")
    assert json.loads((folder / "p.json").read_text())["ids"] == result.json["ids"]
    sheets = pd.read_excel("p.xlsx", None, dtype=str, engine="calamine").values()
    assert any(set(result.json["ids"]) <= set(sheet.to_numpy().flat) for sheet in sheets)
    assert pd.read_csv("p.csv", dtype=str)["id"].tolist() == result.json["ids"]
    assert f"{result.json['mk_source']:.6f}" in (folder / "p.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o book.csv", "overwrite the input"),
        ("-o ./book.csv -o fine.csv", "overwrite the input"),
        ("--rules rules.csv -o rules.csv", "overwrite the input"),
        ("-o nowhere/plan.csv", "no folder"),
        ("-o plan.docx", "must end in"),
    ],
)
def test_outputs_are_checked_before_solving(kinsplit, folder, monkeypatch, flags, message):
    monkeypatch.setitem(methods.METHODS, "exact", lambda K, d: pytest.fail("it began to solve"))
    (folder / "rules.csv").write_text("format_version = 1")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = kinsplit(f"select {BOOK} -d 3 {flags}")
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_an_output_that_fails_late_costs_no_other(kinsplit, folder, monkeypatch):
    def solve(K, d):
        (folder / "gone").rmdir()
        return ks.solve_lia(K, d)

    (folder / "gone").mkdir()
    monkeypatch.setitem(methods.METHODS, "exact", solve)
    result = kinsplit(f"select {BOOK} -d 3 -o gone/plan.csv -o plan.csv")
    assert result.status == 2
    assert "Move 3 of 11" in result.out
    assert len(pd.read_csv("plan.csv")) == 3


def test_select_never_builds_the_matrix(kinsplit, monkeypatch):
    monkeypatch.setattr(ks.Population, "kinship", property(lambda _: pytest.fail("it was built")))
    assert kinsplit(f"select {BOOK} -d 3 --males 1 -o plan.json -o plan.html").status == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Say how many"),
        ("--males 2 --females 1-", "Say how many"),
        ("-d 0", "from 1 to 10"),
        ("-d 11", "from 1 to 10"),
        ("-d 2.5", "-d"),
        ("-d 3 --method exakt", "Did you mean 'exact'"),
        ("-d 3 --time-limt 5", "Did you mean '--time-limit'"),
        ("-d 3 --time-limit 0", "above 0"),
        ("-d 3 --time-limit soon", "seconds or none"),
        ("-d 3 --method lia --restarts 0", "at least 1"),
        ("-d 3 --males -1", "expected a number"),
        ("-d 3 --age 5", "expected a range"),
        ("-d 3 --age 9-5", "runs backwards"),
        ("-d 3 --move 1", "'1' (died 2005-06-20)"),
        ("-d 3 --stay zoë", "Did you mean 'Zoë'"),
        ("-d 3 --move 5 --exclude 5", "'5' (excluded)"),
        ("-d 3 --rules none.toml", "none.toml"),
        ("-d 3 --rules a.toml --rules b.toml", "once only"),
        ("-d 3 --method metamk --males 1", "cannot honour"),
    ],
)
def test_bad_input_exits_with_2(kinsplit, flags, message):
    result = kinsplit(f"select {BOOK} {flags}")
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_rules_that_conflict_exit_with_3(kinsplit):
    result = kinsplit(f"select {BOOK} -d 4 --males 3 --age 0-9 --stay 4")
    assert (result.status, result.out) == (3, "")
    assert "3 males" in result.err
    assert "aged 0 to 9" in result.err
    assert "must stay" not in result.err
